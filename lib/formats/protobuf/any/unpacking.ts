import type { Column } from '../../../schema/column';
import { BadRecordError } from '../../../schema/errors';
import { DECODED } from '../../../schema/format';
import { fieldsAhead } from '../ahead';
import { canonicalMessage, checkMessage } from '../canonical';
import type { Descriptors } from '../descriptors';
import { PayloadMover } from './move-payloads';
import { routeToPayloads } from './routes';

/** Leaves a record's copy in `mover`. Returns the `DECODED` bits that the copy no longer shows, or throws `BadRecordError`. */
export function movePayloads(
  descriptors: Descriptors,
  mover: PayloadMover,
  bytes: Uint8Array,
  start: number,
  end: number,
): number {
  const flags = tryMove(mover, bytes, start, end) ? 0 : moveMerged(descriptors, mover, bytes.subarray(start, end));
  return flags | mover.flags;
}

/** Makes `find`, which names fields of a record that has been decoded, look into the unpacked payloads too. */
export function inPayloadsToo<Names extends Iterable<string>>(
  descriptors: Descriptors,
  columns: readonly Column[],
  find: (record: Uint8Array) => Names,
): (record: Uint8Array) => Names | string[] {
  const route = routeToPayloads(descriptors, columns);
  if (!route) return find;
  const mover = new PayloadMover(descriptors, route);
  return (record) => {
    if (!tryMove(mover, record, 0, record.length)) moveMerged(descriptors, mover, record);
    return [...new Set([...find(record), ...find(mover.bytes.subarray(0, mover.length))])];
  };
}

function tryMove(mover: PayloadMover, bytes: Uint8Array, start: number, end: number): boolean {
  try {
    return mover.move(bytes, start, end);
  } catch (error) {
    if (error instanceof BadRecordError) return false;
    throw error;
  }
}

/** The slow way, which names the field of a bad record. Returns the `DECODED` bits of what merging leaves out. */
function moveMerged(descriptors: Descriptors, mover: PayloadMover, record: Uint8Array): number {
  const flags = checkMessage(descriptors, descriptors.record, record, 0, record.length);
  const canonical = canonicalMessage(descriptors, descriptors.record, [record]);
  mover.move(canonical, 0, canonical.length);
  return flags | (fieldsAhead(descriptors, record).length > 0 ? DECODED.ahead : 0);
}
