/** Record `i` is `bytes[starts[i]..ends[i]]`. */
export interface Spans {
  readonly bytes: Uint8Array;
  readonly starts: Uint32Array;
  readonly ends: Uint32Array;
}

/** Records with no more than this between them, such as a length prefix, are copied as one run. */
const GAP_BYTES = 16;
/** Past this size a native copy is worth the view that it needs. */
const NATIVE_COPY_BYTES = 400;
const PREFETCH = 32;
/** Written to so that the reads are not optimised away. */
const touched = new Uint8Array(1);

/** The room that `packRecords` needs. */
export function packedSize({ starts, ends }: Spans): number {
  let size = 0;
  for (let index = 0; index < starts.length; index++) {
    size += ends[index] - (index > 0 && follows(ends[index - 1], starts[index]) ? ends[index - 1] : starts[index]);
  }
  return size;
}

function follows(end: number, nextStart: number): boolean {
  return nextStart >= end && nextStart - end <= GAP_BYTES;
}

/** Copies records to `target` from `at` on, and writes their new places to `newStarts` and `newEnds`. */
export function packRecords(
  records: Spans,
  target: Uint8Array,
  at: number,
  newStarts: Uint32Array,
  newEnds: Uint32Array,
): void {
  const { bytes, starts, ends } = records;
  const from = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
  const to = new DataView(target.buffer, target.byteOffset, target.length);
  let position = at;
  let fetched = 0;
  for (let index = 0; index < starts.length; ) {
    const first = index;
    const start = starts[first];
    const shift = position - start;
    do {
      newStarts[index] = starts[index] + shift;
      newEnds[index] = ends[index] + shift;
      index++;
    } while (index < starts.length && follows(ends[index - 1], starts[index]));
    const end = ends[index - 1];
    if (end - start > NATIVE_COPY_BYTES) copyBytes(bytes.subarray(start, end), target, position);
    else {
      if (first >= fetched) fetched = prefetch(records, first);
      copyWords(from, start, end, to, position);
    }
    position += end - start;
  }
}

/** Like `target.set`, which copies to or from shared memory a byte at a time unless both sides happen to be aligned. */
export function copyBytes(source: Uint8Array, target: Uint8Array, at: number): void {
  if (source.length > 0) Buffer.from(target.buffer, target.byteOffset + at, source.length).fill(source);
}

function copyWords(from: DataView, start: number, end: number, to: DataView, position: number): void {
  const shift = position - start;
  let at = start;
  for (; at + 8 <= end; at += 8) to.setBigInt64(at + shift, from.getBigInt64(at, true), true);
  for (; at < end; at++) to.setUint8(at + shift, from.getUint8(at));
}

/** Sorted records lie far apart. Touched in one tight loop, they are fetched from memory side by side. */
function prefetch({ bytes, starts, ends }: Spans, from: number): number {
  const until = Math.min(starts.length, from + PREFETCH);
  let sum = 0;
  for (let index = from; index < until; index++) {
    const start = starts[index];
    const end = ends[index];
    if (end > start) sum += bytes[start] + bytes[(start + end) >>> 1] + bytes[end - 1];
  }
  touched[0] = sum;
  return until;
}
