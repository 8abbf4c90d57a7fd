import { deserializeTCompactProtocol } from 'hyparquet/src/thrift.js';
import { ByteWriter } from 'hyparquet-writer/src/bytewriter.js';
import { serializeTCompactProtocol } from 'hyparquet-writer/src/thrift.js';
import type { Chunk, Thrift } from './footer';

/* The pages of a column chunk, with the field numbers of parquet.thrift. */

export interface Page {
  /** Its header, then its content. */
  readonly parts: readonly [header: Uint8Array, content: Uint8Array];
  /** Of both parts. */
  readonly uncompressedSize: number;
  /** The values and nulls in a data page. */
  readonly values: number;
  /** The values in a dictionary page. */
  readonly entries?: number;
}

/** A chunk that is not yet part of a file, so that its `start` means nothing. */
export interface WrittenChunk {
  readonly chunk: Chunk;
  readonly pages: readonly Page[];
}

const headerWriter = new ByteWriter();

/** A page as the writer made it. */
export interface RawPage {
  readonly fields: Thrift;
  readonly content: Uint8Array;
}

export interface RawChunk {
  readonly chunk: Chunk;
  readonly pages: readonly RawPage[];
}

export function splitPages(bytes: Uint8Array): RawPage[] {
  const reader = { view: new DataView(bytes.buffer, bytes.byteOffset, bytes.length), offset: 0 };
  const pages: RawPage[] = [];
  while (reader.offset < bytes.length) {
    const fields = deserializeTCompactProtocol(reader);
    pages.push({ fields, content: bytes.subarray(reader.offset, reader.offset + fields.field_3) });
    reader.offset += fields.field_3;
  }
  return pages;
}

/** A page with its content replaced by what `compress` makes of it. */
export function compressPage({ fields, content }: RawPage, compress: (content: Uint8Array) => Uint8Array): Page {
  const compressed = compress(content);
  headerWriter.offset = headerWriter.index = 0;
  serializeTCompactProtocol(headerWriter, { ...fields, field_2: content.length, field_3: compressed.length });
  const header = new Uint8Array(headerWriter.getBuffer());
  return {
    parts: [header, compressed],
    uncompressedSize: header.length + content.length,
    values: ((fields.field_5 as Thrift | undefined)?.field_1 as number | undefined) ?? 0,
    entries: (fields.field_7 as Thrift | undefined)?.field_1 as number | undefined,
  };
}

/** A chunk's bytes, and its metadata made to agree with them. */
export function joinPages({ chunk, pages }: WrittenChunk): { chunk: Chunk; bytes: Uint8Array } {
  const values = pages.reduce((sum, page) => sum + page.values, 0);
  if (values !== chunk.values) throw new Error(`The pages of a chunk of ${chunk.values} values hold ${values}.`);
  const sizeOf = ({ parts: [header, content] }: Page): number => header.length + content.length;
  const size = pages.reduce((sum, page) => sum + sizeOf(page), 0);
  const uncompressedSize = pages.reduce((sum, page) => sum + page.uncompressedSize, 0);
  const bytes = new Uint8Array(size);
  let position = 0;
  for (const part of pages.flatMap(({ parts }) => parts)) {
    bytes.set(part, position);
    position += part.length;
  }
  const firstData = chunk.start + (pages[0].entries === undefined ? 0 : sizeOf(pages[0]));
  const sizes = {
    field_5: BigInt(chunk.values),
    field_6: BigInt(uncompressedSize),
    field_7: BigInt(size),
    field_9: BigInt(firstData),
  };
  return { bytes, chunk: { ...chunk, size, uncompressedSize, metadata: { ...chunk.metadata, ...sizes } } };
}
