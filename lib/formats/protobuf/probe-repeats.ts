import type { DescMessage } from '@bufbuild/protobuf';
import { BadRecordError } from '../../schema/errors';
import { DECODED } from '../../schema/format';
import { checkMessage } from './canonical';
import type { Descriptors } from './descriptors';
import { WireReader } from './wire';

/*
 * Messages back to back with no lengths are one valid message, in which each singular field keeps its last value. No
 * serializer writes such a field twice, so that is the mark of them.
 */

/** How much of an upload is checked in depth. */
const CHECKED_BYTES = 256 * 1024;

export interface Repeats {
  /** The singular field, or oneof, that occurs most often. */
  readonly name: string;
  readonly times: number;
  /** Whether it is too much for one message that was merged with another to override some of its fields. */
  readonly isSeveral: boolean;
}

/** The singular fields that occur more than once at the top of a message, as far as it can be walked. */
export function findRepeats(descriptors: Descriptors, message: DescMessage, bytes: Uint8Array): Repeats | undefined {
  const fields = descriptors.fieldsOf(message);
  const counts = new Map<string, number>();
  walk(bytes, ({ number }) => {
    const field = fields.get(number);
    if (!field || field.fieldKind === 'list' || field.fieldKind === 'map') return;
    const { name } = field.oneof ?? field;
    counts.set(name, (counts.get(name) ?? 0) + 1);
  });
  const [name, times] = [...counts].reduce((most, entry) => (entry[1] > most[1] ? entry : most), ['', 0]);
  if (times < 2) return undefined;
  const allRepeat = counts.size > 1 && [...counts.values()].every((count) => count > 1);
  return { name, times, isSeveral: times > 2 || allRepeat };
}

/** The repeats in an upload that is the table's records with no lengths, even if it is cut short. */
export function findBareRecords(descriptors: Descriptors, bytes: Uint8Array): Repeats | undefined {
  let checked = 0;
  const walked = walk(bytes, ({ position }) => {
    if (checked < CHECKED_BYTES) checked = position;
  });
  if (walked < 0.8 * bytes.length) return undefined;
  try {
    if (checkMessage(descriptors, descriptors.record, bytes, 0, checked) & DECODED.foreign) return undefined;
  } catch (error) {
    if (error instanceof BadRecordError) return undefined;
    throw error;
  }
  return findRepeats(descriptors, descriptors.record, bytes);
}

/** Visits each whole field, and returns where the last one ends. */
function walk(bytes: Uint8Array, visit: (field: WireReader) => void): number {
  const reader = new WireReader(bytes, 0, bytes.length);
  try {
    while (reader.next()) visit(reader);
    return bytes.length;
  } catch (error) {
    if (error instanceof BadRecordError) return reader.fieldStart;
    throw error;
  }
}
