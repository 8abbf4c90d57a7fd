import type { Vector } from '../schema/row-buffers';
import { type LeafValues, leafStream } from './arrow-stream';
import type { LeafEncoding } from './choose-encoding';
import { type Codec, pageCompressor } from './codecs';
import { parseFooter } from './footer';
import { compressPage, type RawChunk, splitPages, type WrittenChunk } from './pages';
import { parquetWasm } from './parquet-wasm';

/**
 * The column chunks of some of the leaves below `vectors`, in the tree's order. parquet-wasm takes an encoding for a
 * whole file or a top-level column, never for a nested leaf, so leaves that share one are written together.
 * `levels` is plain without statistics, for pages whose values will be replaced.
 */
export function writeChunks(
  vectors: readonly Vector[],
  leaves: ReadonlyMap<Vector, LeafValues>,
  rows: number,
  encoding: LeafEncoding | 'levels',
): RawChunk[] {
  const { Compression, EnabledStatistics, Encoding, Table, WriterPropertiesBuilder, writeParquet } = parquetWasm();
  const encodings = {
    dictionary: Encoding.PLAIN,
    levels: Encoding.PLAIN,
    plain: Encoding.PLAIN,
    integerDeltas: Encoding.DELTA_BINARY_PACKED,
    lengthDeltas: Encoding.DELTA_LENGTH_BYTE_ARRAY,
  };
  const table = Table.fromIPCStream(leafStream(vectors, leaves, rows));
  // Each of these calls takes over, and frees, the objects that it is given.
  const properties = new WriterPropertiesBuilder()
    .setCompression(Compression.UNCOMPRESSED)
    .setMaxRowGroupSize(rows)
    .setWriteBatchSize(4096)
    .setStatisticsEnabled(encoding === 'levels' ? EnabledStatistics.None : EnabledStatistics.Chunk)
    .setDictionaryEnabled(encoding === 'dictionary')
    .setEncoding(encodings[encoding])
    .build();
  const file = writeParquet(table, properties);

  const { rowGroups } = parseFooter(file);
  if (rowGroups.length !== 1 || rowGroups[0].rows !== rows) {
    throw new Error(`The Parquet writer was given ${rows} rows and wrote ${rowGroups[0]?.rows ?? 0}.`);
  }
  return rowGroups[0].chunks.map((chunk) => ({
    chunk,
    pages: splitPages(file.subarray(chunk.start, chunk.start + chunk.size)),
  }));
}

export function compressChunk({ chunk, pages }: RawChunk, codec: Codec): WrittenChunk {
  const { id, compress } = pageCompressor(codec);
  return {
    chunk: { ...chunk, metadata: { ...chunk.metadata, field_4: id } },
    pages: pages.map((page) => compressPage(page, compress)),
  };
}
