import type { Vector } from '../schema/row-buffers';
import { InexactFileError } from './convert-values';

/** From these on, Spark's two calendars agree. */
const FIRST_DAY = Date.UTC(1582, 9, 15) / 86_400_000;
const FIRST_MICROSECOND = BigInt(Date.UTC(1900, 0, 1)) * 1000n;

/** Refuses the dates and timestamps that mean something else in Spark's Julian calendar. */
export function checkCalendar({ type, valid, words }: Vector, at: number, count: number, name: string): void {
  if (type.kind !== 'date' && type.kind !== 'timestamp') return;
  const view = new DataView(words.buffer);
  for (let slot = at; slot < at + count; slot++) {
    const isOld = type.kind === 'date' ? words[slot] < FIRST_DAY : view.getBigInt64(8 * slot, true) < FIRST_MICROSECOND;
    if (isOld && valid[slot])
      throw new InexactFileError(`${name} holds an early ${type.kind} in Spark's LEGACY calendar`);
  }
}
