import { deserializeTCompactProtocol } from 'hyparquet/src/thrift.js';
import { ByteWriter } from 'hyparquet-writer/src/bytewriter.js';
import { serializeTCompactProtocol } from 'hyparquet-writer/src/thrift.js';
import type { Chunk } from './footer';

/* The pages of a column chunk, with the field numbers of parquet.thrift. */

export interface Page {
  /** Its header, then its content. */
  readonly parts: readonly [header: Uint8Array, content: Uint8Array];
  /** Of both parts. */
  readonly uncompressedSize: number;
  readonly isDictionary: boolean;
}

/** A chunk that is not yet part of a file, so that its `start` means nothing. */
export interface WrittenChunk {
  readonly chunk: Chunk;
  readonly pages: readonly Page[];
}

const headerWriter = new ByteWriter();

/** Splits a chunk's bytes into pages. With `compress`, each one's content is replaced by what that makes of it. */
export function readPages(bytes: Uint8Array, compress?: (content: Uint8Array) => Uint8Array): Page[] {
  const reader = { view: new DataView(bytes.buffer, bytes.byteOffset, bytes.length), offset: 0 };
  const pages: Page[] = [];
  while (reader.offset < bytes.length) {
    const start = reader.offset;
    const fields = deserializeTCompactProtocol(reader);
    let header = bytes.subarray(start, reader.offset);
    let content = bytes.subarray(reader.offset, reader.offset + fields.field_3);
    reader.offset += content.length;
    if (compress) {
      content = compress(content);
      headerWriter.offset = headerWriter.index = 0;
      serializeTCompactProtocol(headerWriter, { ...fields, field_3: content.length });
      header = new Uint8Array(headerWriter.getBuffer());
    }
    pages.push({
      parts: [header, content],
      uncompressedSize: header.length + fields.field_2,
      isDictionary: fields.field_7 !== undefined,
    });
  }
  return pages;
}

/** A chunk's bytes, and its metadata made to agree with them. */
export function joinPages({ chunk, pages }: WrittenChunk): { chunk: Chunk; bytes: Uint8Array } {
  const sizeOf = ({ parts: [header, content] }: Page): number => header.length + content.length;
  const size = pages.reduce((sum, page) => sum + sizeOf(page), 0);
  const uncompressedSize = pages.reduce((sum, page) => sum + page.uncompressedSize, 0);
  const bytes = new Uint8Array(size);
  let position = 0;
  for (const part of pages.flatMap(({ parts }) => parts)) {
    bytes.set(part, position);
    position += part.length;
  }
  const firstData = chunk.start + (pages[0].isDictionary ? sizeOf(pages[0]) : 0);
  const sizes = {
    field_5: BigInt(chunk.values),
    field_6: BigInt(uncompressedSize),
    field_7: BigInt(size),
    field_9: BigInt(firstData),
  };
  return { bytes, chunk: { ...chunk, size, uncompressedSize, metadata: { ...chunk.metadata, ...sizes } } };
}
