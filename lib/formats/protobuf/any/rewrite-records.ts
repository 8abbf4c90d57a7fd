import type { Column } from '../../../schema/column';
import { BadRecordError } from '../../../schema/errors';
import type { Transcoded } from '../../../schema/format';
import type { Descriptors } from '../descriptors';
import type { RecordSpans } from '../shred/batch';
import { PayloadMover } from './move-payloads';
import { routeToPayloads } from './routes';
import { movePayloads } from './unpacking';

/** Makes a function that gives records a field for each unpacked column among `columns`, if there are some. */
export function payloadRewriter(
  descriptors: Descriptors,
  columns: readonly Column[],
): ((records: RecordSpans | Transcoded) => Transcoded) | undefined {
  const route = routeToPayloads(descriptors, columns);
  if (!route) return undefined;
  const mover = new PayloadMover(descriptors, route);
  return (records) => {
    const { bytes, starts, ends } = records;
    const flags = 'flags' in records ? records.flags.slice() : new Uint8Array(starts.length);
    const bad = new Map('bad' in records ? records.bad : []);
    const bounds = new Uint32Array(starts.length + 1);
    let moved = Buffer.alloc(0);
    for (let index = 0; index < starts.length; index++) {
      const start = bounds[index];
      bounds[index + 1] = start;
      try {
        flags[index] |= movePayloads(descriptors, mover, bytes, starts[index], ends[index]);
      } catch (error) {
        if (!(error instanceof BadRecordError)) throw error;
        bad.set(index, error.message);
        continue;
      }
      const end = start + mover.length;
      if (end > moved.length) moved = Buffer.concat([moved], 2 * end);
      moved.set(mover.bytes.subarray(0, mover.length), start);
      bounds[index + 1] = end;
    }
    return { bytes: moved, starts: bounds.subarray(0, -1), ends: bounds.subarray(1), flags, bad };
  };
}
