import { KeyWriter, type SortKeys } from './key-bytes';
import type { KeyColumn } from './key-column';
import { Scratch } from './scratch';

/** Sorts rows of column buffers by `keys`: ascending, NaN after the numbers, nulls last, ties as they stand. */
export function sortRows(rows: Uint32Array, keys: readonly KeyColumn[]): void {
  if (keys.length === 0) return;
  const writer = new KeyWriter();
  const ends = new Uint32Array(rows.length);
  for (let at = 0; at < rows.length; at++) {
    writer.write(keys, rows[at]);
    ends[at] = writer.size;
  }
  sortByKeys(rows, [{ bytes: writer.bytes.subarray(0, writer.size), ends }]);
}

/** The same, for rows whose keys are those of `parts`, one part after another. */
export function sortByKeys(rows: Uint32Array, parts: readonly SortKeys[]): void {
  const order = Scratch.during((scratch) => {
    const keys = scratch.room(parts.reduce((sum, { bytes }) => sum + bytes.length, 0));
    const bounds = new Uint32Array(rows.length + 1);
    let count = 0;
    for (const { bytes, ends } of parts) {
      const start = bounds[count];
      scratch.bytes(keys + start, bytes.length).set(bytes);
      for (let at = 0; at < ends.length; at++) bounds[++count] = start + ends[at];
    }
    const sorted = scratch.room(4 * count);
    scratch.kernel.sortByKeys(keys, scratch.put(bounds), count, sorted);
    return scratch.words(sorted, count);
  });
  for (let at = 0; at < order.length; at++) order[at] = rows[order[at]];
  rows.set(order);
}
