import type { DescMessage } from '@bufbuild/protobuf';
import type { Descriptors, Field } from '../../../formats/protobuf/descriptors';

/** A field, or the value of a map's entry, which has no descriptor of its own. */
export type Part = Field | { readonly fieldKind: 'entry value'; readonly message: DescMessage; readonly oneof?: never };

/** The parts of one message on the wire, by number. */
export type Level = (number: number) => Part | undefined;

export function levelOf(descriptors: Descriptors, message: DescMessage): Level {
  return (number) => descriptors.fieldsOf(message).get(number);
}

/** What lies inside one occurrence of a part, where that leads to a message. */
export function levelIn(descriptors: Descriptors, part: Part | undefined): Level | undefined {
  const message = part?.message;
  if (!message) return undefined;
  if (part.fieldKind !== 'map') return levelOf(descriptors, message);
  return (number) => (number === 2 ? { fieldKind: 'entry value', message } : undefined);
}
