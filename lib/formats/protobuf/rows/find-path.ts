import type { DescMessage } from '@bufbuild/protobuf';
import { ConfigError } from '../../../schema/errors';
import { listNames } from '../../../schema/field-path';
import { LIMITS } from '../../../schema/limits';
import type { SourceSchema } from '../../../schema/table-schema';
import type { Descriptors, Field } from '../descriptors';

/** The `rows` setting, as a stored schema has it. */
export function findRowsPath(descriptors: Descriptors, setting: string): SourceSchema['rows'] {
  const names = setting.split('.');
  if (names.length >= LIMITS.columnNesting) {
    throw new ConfigError(`rows has more than ${LIMITS.columnNesting - 1} levels, the limit. Shorten it.`);
  }
  const path: Field[] = [];
  let message = descriptors.record;
  for (const name of names) {
    const isLast = path.length === names.length - 1;
    const field = [...descriptors.fieldsOf(message).values()].find((each) => each.name === name);
    const isList = field?.fieldKind === 'list';
    const repeats = isList || path.some(({ fieldKind }) => fieldKind === 'list');
    if (!field?.message || !(isLast ? isList || (repeats && isLevel(field)) : isLevel(field))) {
      const above = path.map((level) => `${level.name}.`).join('');
      const choices = pathsToLists(descriptors, message).map((choice) => above + choice);
      const subject = names.length === 1 ? `rows "${setting}"` : `In rows "${setting}", "${name}"`;
      const kind = isLast ? 'a repeated message field' : 'a message field';
      const none = path.length === 0 ? 'leave rows out' : 'end the path before it';
      const fix = choices.length > 0 ? `Choose from: ${listNames(choices)}.` : `It has none, so ${none}.`;
      throw new ConfigError(`${subject} is not ${kind} of ${message.typeName}. ${fix}`);
    }
    path.push(field);
    message = field.message;
  }
  return path.length === 1 ? path[0].number : path.map(({ number }) => number);
}

/** A well-known type is one value, in columns and in JSON, so no path leads through it. */
function isLevel({ fieldKind, message }: Field): boolean {
  return fieldKind !== 'map' && message !== undefined && !message.typeName.startsWith('google.protobuf.');
}

/** The repeated message fields of a message, and of the singular messages directly in it. */
function pathsToLists({ fieldsOf }: Descriptors, message: DescMessage): string[] {
  const lists = (type: DescMessage): string[] =>
    [...fieldsOf(type).values()].flatMap((field) => (field.fieldKind === 'list' && field.message ? field.name : []));
  const deeper = [...fieldsOf(message).values()].flatMap((field) =>
    field.fieldKind === 'message' && isLevel(field) ? lists(field.message).map((name) => `${field.name}.${name}`) : [],
  );
  return [...lists(message), ...deeper];
}
