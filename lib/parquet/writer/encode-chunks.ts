import { hasFilter } from '../../schema/lookup';
import type { IngestOptions } from '../../schema/table-schema';
import type { Chunk } from '../footer';
import { bloomFilterOf } from './bloom-filter';
import { ChunkPages, PLAIN, RLE, RLE_DICTIONARY } from './chunk-pages';
import { cutBounds, type StoredBounds } from './cut-bounds';
import { physicalType, storedWidth } from './file-schema';
import type { LeafBuffers, LeveledLeaf } from './leaf-buffers';
import { kernelBytes, threadKernel } from './thread-kernel';
import { addConstantPages, addNullPage } from './uniform-pages';

export type WriteOptions = Pick<IngestOptions, 'compression' | 'dictionary'>;

/** A chunk that is not yet part of a file, so that its `start` means nothing. */
export interface EncodedChunk {
  readonly chunk: Chunk;
  readonly bytes: Uint8Array;
  /** The length of all its strings or binaries. */
  readonly contentBytes: number;
}

interface Contents {
  readonly encoding: number;
  readonly slots: number;
  readonly nulls: number;
  readonly contentBytes: number;
  readonly bounds?: StoredBounds;
  readonly bloomFilter?: Uint8Array;
}

/** The words of the kernel's `Report`. */
enum Report {
  encoding,
  slots,
  nulls,
  contentBytes,
  hasBounds,
  minStart,
  minLength,
  maxStart,
  maxLength,
  pageStart,
  pageLength,
  pageCount,
}

/** The kernel's `Dictionaries`. */
const DICTIONARIES = { false: 0, true: 1, auto: 2 };
/** An offset of 0 would mean that there is no such page. */
const START = 4;

/**
 * A chunk for each leaf, which stays as it is. A leaf holds all `rows`, or else nothing and is null in each.
 * `constants` are top-level string columns with one value, by the index of their leaf.
 */
export function encodeChunks(
  buffers: LeafBuffers,
  rows: number,
  options: WriteOptions,
  constants?: ReadonlyMap<number, string>,
): { chunks: Chunk[]; bytes: Uint8Array[]; decodedSize: number } {
  const encoded = buffers.leaves.map((_, index) => encodeChunk(buffers, index, rows, options, constants?.get(index)));
  return {
    chunks: encoded.map(({ chunk }) => chunk),
    bytes: encoded.map(({ bytes }) => bytes),
    decodedSize: encoded.reduce((sum, { contentBytes }) => sum + contentBytes, buffers.slotBytes(rows)),
  };
}

/** One of `encodeChunks`. */
export function encodeChunk(
  buffers: LeafBuffers,
  index: number,
  rows: number,
  { compression, dictionary }: WriteOptions,
  constant?: string,
): EncodedChunk {
  const leaf = buffers.leaves[index];
  const pages = new ChunkPages(compression);
  if (constant !== undefined) return describe(leaf, pages, addConstant(pages, rows, Buffer.from(constant)));

  const kernel = threadKernel();
  const report = kernel.openChunk(buffers.pointer, index, DICTIONARIES[`${dictionary}`], storedWidth(leaf.type));
  try {
    const contents = addPages(pages, report, leaf);
    const bloomFilter = hasFilter(leaf) ? bloomFilterOf(buffers, index) : undefined;
    if (contents.slots > 0) return describe(leaf, pages, { ...contents, bloomFilter });
    addNullPage(pages, rows, leaf.repeated);
    return describe(leaf, pages, { ...contents, slots: rows, nulls: rows });
  } finally {
    kernel.closeChunk();
  }
}

function addConstant(pages: ChunkPages, rows: number, value: Uint8Array): Contents {
  addConstantPages(pages, rows, value);
  const bounds = cutBounds(value, value, true);
  return { encoding: RLE_DICTIONARY, slots: rows, nulls: 0, contentBytes: rows * value.length, bounds };
}

/** Adds the pages of the kernel's open chunk. */
function addPages(pages: ChunkPages, report: number, { type }: LeveledLeaf): Contents {
  const word = (field: Report): number => kernelBytes().readUInt32LE(report + 4 * field);
  const span = (start: Report, length: Report): Uint8Array =>
    new Uint8Array(kernelBytes().buffer, word(start), word(length));

  const [encoding, slots, nulls] = [Report.encoding, Report.slots, Report.nulls].map(word);
  while (threadKernel().nextPage()) {
    const content = span(Report.pageStart, Report.pageLength);
    if (encoding === RLE_DICTIONARY && !pages.dictionarySize) pages.addDictionary(content, word(Report.pageCount));
    else if (nulls === slots) pages.addNulls(content, word(Report.pageCount));
    else pages.addData(content, word(Report.pageCount), encoding);
  }
  const bounds = word(Report.hasBounds)
    ? cutBounds(
        span(Report.minStart, Report.minLength),
        span(Report.maxStart, Report.maxLength),
        type.kind === 'string',
      )
    : undefined;
  const contentBytes = word(Report.contentBytes);
  return { encoding, slots, nulls, contentBytes, bounds };
}

/** With the field numbers of parquet.thrift's `ColumnMetaData` and `Statistics`. */
function describe(leaf: LeveledLeaf, pages: ChunkPages, contents: Contents): EncodedChunk {
  const { encoding, slots, nulls, contentBytes, bounds, bloomFilter } = contents;
  const { codecId, uncompressedSize, dictionarySize } = pages;
  const bytes = pages.finish();
  const metadata = {
    field_1: physicalType(leaf.type).id,
    field_2: dictionarySize ? [PLAIN, RLE, encoding] : [encoding, RLE],
    field_4: codecId,
    field_5: BigInt(slots),
    field_6: BigInt(uncompressedSize),
    field_7: BigInt(bytes.length),
    field_9: BigInt(START + dictionarySize),
    field_11: dictionarySize ? BigInt(START) : undefined,
    field_12: bounds && { field_7: bounds.maxIsExact, field_8: bounds.minIsExact },
  };
  const chunk = {
    path: leaf.parquetPath,
    start: START,
    size: bytes.length,
    uncompressedSize,
    values: slots,
    nulls,
    min: bounds?.min,
    max: bounds?.max,
    metadata,
    bloomFilter,
  };
  return { chunk, bytes, contentBytes };
}
