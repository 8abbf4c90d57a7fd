import { type ChunkPages, RLE_DICTIONARY } from './chunk-pages';

/* The pages of a leaf that is the same in every row. They cost nothing for each row. */

export function addNullPage(pages: ChunkPages, rows: number, isRepeated: boolean): void {
  const zeros = levels(rows, 0);
  pages.addNulls(Uint8Array.from(isRepeated ? [...zeros, ...zeros] : zeros), rows);
}

/** Assumes a top-level string column. */
export function addConstantPages(pages: ChunkPages, rows: number, value: Uint8Array): void {
  const entry = Buffer.alloc(4 + value.length);
  entry.set(value, entry.writeUInt32LE(value.length));
  pages.addDictionary(entry, 1);
  const codeBits = 1;
  pages.addData(Uint8Array.of(...levels(rows, 1), codeBits, ...run(rows, 0)), rows, RLE_DICTIONARY);
}

function levels(count: number, level: number): number[] {
  const bytes = run(count, level);
  return [bytes.length, 0, 0, 0, ...bytes];
}

function run(count: number, value: number): number[] {
  const bytes: number[] = [];
  let header = 2 * count;
  for (; header >= 0x80; header >>>= 7) bytes.push((header & 0x7f) | 0x80);
  return [...bytes, header, value];
}
