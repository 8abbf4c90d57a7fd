import type { Thrift } from './footer';
import type { RawChunk } from './pages';

/*
 * The data pages of a dictionary-encoded chunk. Their levels, and where they end, are the Parquet writer's. Their
 * values are codes without the unused bits: Parquet's "RLE/bit-packing hybrid".
 */

const RLE_DICTIONARY = 8;
/** The longest bit-packed run with a one-byte header, which is also the longest that parquet-java writes. */
const RUN = 63 * 8;

/**
 * A chunk of plain 32-bit values with `codes` in their place, one for each value that is not null. Each code is below
 * `entries`, which is at most 2^16.
 */
export function packCodes({ chunk, pages }: RawChunk, codes: Uint16Array, entries: number): RawChunk {
  // Every leaf has definition levels, and one in a list has repetition levels too.
  const sections = chunk.path.includes('list') ? 2 : 1;
  const width = Math.max(1, 32 - Math.clz32(entries - 1));
  let used = 0;
  const packed = pages.map(({ fields, content }) => {
    const levels = content.subarray(0, levelsSize(content, sections));
    const from = used;
    used += (content.length - levels.length) / 4;
    return {
      fields: { ...fields, field_5: { ...(fields.field_5 as Thrift), field_2: RLE_DICTIONARY } },
      content: packPage(levels, codes.subarray(from, used), width),
    };
  });
  if (used !== codes.length) throw new Error(`Pages of ${used} values were given ${codes.length} codes.`);
  return { chunk: { ...chunk, nulls: chunk.values - used }, pages: packed };
}

function levelsSize(page: Uint8Array, sections: number): number {
  const view = new DataView(page.buffer, page.byteOffset, page.length);
  let size = 0;
  for (let section = 0; section < sections; section++) size += 4 + view.getUint32(size, true);
  return size;
}

function packPage(levels: Uint8Array, codes: Uint16Array, width: number): Uint8Array {
  const out = new Uint8Array(levels.length + 1 + Math.ceil(codes.length / RUN) * (4 + (RUN / 8) * width));
  out.set(levels);
  out[levels.length] = width;
  let at = levels.length + 1;
  for (let from = 0; from < codes.length; from += RUN) {
    at = writeRun(codes, from, Math.min(from + RUN, codes.length), width, out, at);
  }
  return out.subarray(0, at);
}

function writeRun(codes: Uint16Array, from: number, to: number, width: number, out: Uint8Array, start: number): number {
  const count = to - from;
  const first = codes[from];
  let at = start;
  let same = from;
  while (same < to && codes[same] === first) same++;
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
  for (let next = from; next < to; next++) {
    pending |= codes[next] << bits;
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
