import type { Vector } from '../schema/row-buffers';
import type { IngestOptions } from '../schema/table-schema';
import { type LeafValues, leafStream } from './arrow-stream';
import type { LeafEncoding } from './choose-encoding';
import { type Chunk, parseFooter } from './footer';
import { parquetWasm } from './parquet-wasm';

export type Codec = IngestOptions['compression'];

export interface WrittenChunk {
  readonly chunk: Chunk;
  readonly bytes: Uint8Array;
}

/**
 * The column chunks of some of the leaves below `vectors`, in the tree's order. parquet-wasm takes an encoding for a
 * whole file or a top-level column, never for a nested leaf, so leaves that share one are written together.
 */
export function writeChunks(
  vectors: readonly Vector[],
  leaves: ReadonlyMap<Vector, LeafValues>,
  rows: number,
  encoding: LeafEncoding,
  codec: Codec,
): WrittenChunk[] {
  const { Compression, EnabledStatistics, Encoding, Table, WriterPropertiesBuilder, writeParquet } = parquetWasm();
  const codecs = {
    zstd: Compression.ZSTD,
    snappy: Compression.SNAPPY,
    gzip: Compression.GZIP,
    none: Compression.UNCOMPRESSED,
  };
  const encodings = {
    dictionary: Encoding.PLAIN,
    plain: Encoding.PLAIN,
    integerDeltas: Encoding.DELTA_BINARY_PACKED,
    lengthDeltas: Encoding.DELTA_LENGTH_BYTE_ARRAY,
  };
  const table = Table.fromIPCStream(leafStream(vectors, leaves, rows));
  // Each of these calls takes over, and frees, the objects that it is given.
  const properties = new WriterPropertiesBuilder()
    .setCompression(codecs[codec])
    .setMaxRowGroupSize(rows)
    .setWriteBatchSize(4096)
    .setStatisticsEnabled(EnabledStatistics.Chunk)
    .setDictionaryEnabled(encoding === 'dictionary')
    .setEncoding(encodings[encoding])
    .build();
  const file = writeParquet(table, properties);

  const { rowGroups } = parseFooter(file);
  if (rowGroups.length !== 1 || rowGroups[0].rows !== rows) {
    throw new Error(`The Parquet writer was given ${rows} rows and wrote ${rowGroups[0]?.rows ?? 0}.`);
  }
  return rowGroups[0].chunks.map((chunk) => ({ chunk, bytes: file.subarray(chunk.start, chunk.start + chunk.size) }));
}
