/*
 * A data page of plain 32-bit codes, as the data page of a dictionary-encoded chunk. Its levels stay as they are, and
 * the codes lose their unused bits: Parquet's "RLE/bit-packing hybrid".
 */

/** The longest bit-packed run with a one-byte header, which is also the longest that parquet-java writes. */
const RUN = 63 * 8;

/** `levels` is how many length-prefixed sections precede the codes, each of which is below `entries`. */
export function packCodes(page: Uint8Array, levels: number, entries: number): { content: Uint8Array; count: number } {
  const view = new DataView(page.buffer, page.byteOffset, page.length);
  let start = 0;
  for (let section = 0; section < levels; section++) start += 4 + view.getUint32(start, true);
  const count = (page.length - start) / 4;
  const width = Math.max(1, 32 - Math.clz32(entries - 1));
  const out = new Uint8Array(start + 1 + Math.ceil(count / RUN) * (4 + (RUN / 8) * width));
  out.set(page.subarray(0, start));
  out[start] = width;
  let at = start + 1;
  for (let from = start; from < page.length; from += 4 * RUN) {
    at = writeRun(view, from, Math.min(from + 4 * RUN, page.length), width, out, at);
  }
  return { content: out.subarray(0, at), count };
}

function writeRun(codes: DataView, from: number, to: number, width: number, out: Uint8Array, start: number): number {
  const count = (to - from) >> 2;
  const first = codes.getInt32(from, true);
  let at = start;
  let same = from;
  while (same < to && codes.getInt32(same, true) === first) same += 4;
  if (same === to) {
    if (count >= 64) out[at++] = (count << 1) | 128;
    out[at++] = count >= 64 ? count >> 6 : count << 1;
    for (let shift = 0; shift < width; shift += 8) out[at++] = first >> shift;
    return at;
  }
  // Groups of eight, of which the last is padded with the zeros that `out` starts as.
  const groups = (count + 7) >> 3;
  out[at++] = (groups << 1) | 1;
  let pending = 0;
  let bits = 0;
  for (let next = from; next < to; next += 4) {
    pending |= codes.getInt32(next, true) << bits;
    bits += width;
    if (bits >= 16) {
      out[at++] = pending;
      out[at++] = pending >> 8;
      pending >>>= 16;
      bits -= 16;
    }
  }
  if (bits > 0) out[at++] = pending;
  if (bits > 8) out[at] = pending >> 8;
  return start + 1 + groups * width;
}
