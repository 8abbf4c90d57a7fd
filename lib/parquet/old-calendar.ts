import { deserializeTCompactProtocol } from 'hyparquet/src/thrift.js';
import type { Vector } from '../schema/row-buffers';
import { InexactFileError } from './convert-values';
import { footerSize, type Thrift } from './footer';

/** From these on, Spark's two calendars agree. */
const FIRST_DAY = Date.UTC(1582, 9, 15) / 86_400_000;
const FIRST_MICROSECOND = BigInt(Date.UTC(1900, 0, 1)) * 1000n;

/** Whether Spark wrote a file in its Julian calendar: in `LEGACY` mode, or before 3.1, which has no other for INT96. */
export function usesOldCalendar(file: Uint8Array): boolean {
  const view = new DataView(file.buffer, file.byteOffset, file.byteLength);
  const footer: Thrift = deserializeTCompactProtocol({ view, offset: file.length - footerSize(file) });
  return ((footer.field_5 ?? []) as Thrift[]).some((entry) => {
    const [key, value] = [entry.field_1, entry.field_2 ?? []].map((bytes) => `${Buffer.from(bytes as Uint8Array)}`);
    return (
      key.startsWith('org.apache.spark.legacy') || (key === 'org.apache.spark.version' && /^([12]|3\.0)\./.test(value))
    );
  });
}

/** Refuses the dates and timestamps that mean something else in that calendar. */
export function checkCalendar({ type, valid, words }: Vector, at: number, count: number, name: string): void {
  if (type.kind !== 'date' && type.kind !== 'timestamp') return;
  const view = new DataView(words.buffer);
  for (let slot = at; slot < at + count; slot++) {
    const isOld = type.kind === 'date' ? words[slot] < FIRST_DAY : view.getBigInt64(8 * slot, true) < FIRST_MICROSECOND;
    if (isOld && valid[slot])
      throw new InexactFileError(`${name} holds an early ${type.kind} in Spark's LEGACY calendar`);
  }
}
