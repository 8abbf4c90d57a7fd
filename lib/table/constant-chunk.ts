import { RowBuffers } from '../schema/row-buffers';
import { dictionaryPageSize, resizeChunk } from './footer';
import { type Codec, type WrittenChunk, writeChunks } from './write-chunks';

/*
 * A top-level string column with one value, as `_source` is, would cost the writer a hash and two comparisons a row.
 * Its data pages only say "entry 0 of the dictionary", whatever that is, so they are written once and used again.
 */

const PAGE_ROWS = 8192;

interface Page {
  readonly bytes: Uint8Array;
  readonly uncompressedSize: number;
}

/** By codec and row count. */
const dataPages = new Map<string, Page>();
let last: { readonly key: string; readonly oneRow: WrittenChunk } | undefined;

export function constantChunk(text: string, rows: number, codec: Codec): WrittenChunk {
  const key = `${codec} ${text}`;
  if (last?.key !== key) last = { key, oneRow: writeRepeated(text, 1, codec) };
  const { chunk, bytes } = last.oneRow;
  const dictionary = {
    bytes: bytes.subarray(0, dictionaryPageSize(chunk)),
    uncompressedSize: chunk.uncompressedSize - dataPage(1, codec).uncompressedSize,
  };
  const pages = [dictionary];
  for (let left = rows, size = PAGE_ROWS; left > 0; size /= 2) {
    for (; left >= size; left -= size) pages.push(dataPage(size, codec));
  }
  // Not a slice of Node's pool, which could not be handed to another thread.
  const joined = new Uint8Array(Buffer.concat(pages.map((page) => page.bytes)));
  const uncompressedSize = pages.reduce((sum, page) => sum + page.uncompressedSize, 0);
  return { chunk: resizeChunk(chunk, rows, joined.length, uncompressedSize), bytes: joined };
}

function dataPage(rows: number, codec: Codec): Page {
  const key = `${codec} ${rows}`;
  let page = dataPages.get(key);
  if (!page) {
    const { chunk, bytes } = writeRepeated('', rows, codec);
    const plain = writeRepeated('', rows, 'none').chunk;
    page = { bytes: bytes.slice(dictionaryPageSize(chunk)), uncompressedSize: plain.size - dictionaryPageSize(plain) };
    dataPages.set(key, page);
  }
  return page;
}

function writeRepeated(text: string, rows: number, codec: Codec): WrittenChunk {
  const { root } = new RowBuffers([{ name: 'text', type: { kind: 'string' } }]);
  const bytes = Buffer.from(text);
  root.reserve(rows);
  for (let row = 0; row < rows; row++) root.children[0].setBytes(row, bytes);
  return writeChunks(root.children, new Set(root.children), rows, 'dictionary', codec)[0];
}
