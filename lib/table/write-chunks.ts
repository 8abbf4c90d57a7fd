import type { Vector } from '../schema/row-buffers';
import { type LeafValues, leafStream } from './arrow-stream';
import type { LeafEncoding } from './choose-encoding';
import { type Codec, pageCompressor } from './codecs';
import { type Chunk, parseFooter, type Thrift } from './footer';
import { packCodes } from './pack-codes';
import { compressPage, type RawPage, splitPages, type WrittenChunk } from './pages';
import { parquetWasm } from './parquet-wasm';

const RLE_DICTIONARY = 8;

/**
 * The column chunks of some of the leaves below `vectors`, in the tree's order. parquet-wasm takes an encoding for a
 * whole file or a top-level column, never for a nested leaf, so leaves that share one are written together. `codes`
 * gives the data pages of a dictionary that is written apart.
 */
export function writeChunks(
  vectors: readonly Vector[],
  leaves: ReadonlyMap<Vector, LeafValues>,
  rows: number,
  encoding: LeafEncoding | 'codes',
  codec: Codec,
): WrittenChunk[] {
  const { Compression, EnabledStatistics, Encoding, Table, WriterPropertiesBuilder, writeParquet } = parquetWasm();
  const encodings = {
    dictionary: Encoding.PLAIN,
    codes: Encoding.PLAIN,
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
    .setStatisticsEnabled(encoding === 'codes' ? EnabledStatistics.None : EnabledStatistics.Chunk)
    .setDictionaryEnabled(encoding === 'dictionary')
    .setEncoding(encodings[encoding])
    .build();
  const file = writeParquet(table, properties);

  const { rowGroups } = parseFooter(file);
  if (rowGroups.length !== 1 || rowGroups[0].rows !== rows) {
    throw new Error(`The Parquet writer was given ${rows} rows and wrote ${rowGroups[0]?.rows ?? 0}.`);
  }
  const { id, compress } = pageCompressor(codec);
  const values = [...leaves.values()];
  return rowGroups[0].chunks.map((written, index) => {
    const plain = { chunk: written, pages: splitPages(file.subarray(written.start, written.start + written.size)) };
    const { chunk, pages } = encoding === 'codes' ? packed(plain, values[index].entries as number) : plain;
    return {
      chunk: { ...chunk, metadata: { ...chunk.metadata, field_4: id } },
      pages: pages.map((page) => compressPage(page, compress)),
    };
  });
}

interface RawChunk {
  readonly chunk: Chunk;
  readonly pages: readonly RawPage[];
}

function packed({ chunk, pages }: RawChunk, entries: number): RawChunk {
  // Every leaf has definition levels, and one in a list has repetition levels too.
  const levels = chunk.path.includes('list') ? 2 : 1;
  const contents = pages.map(({ content }) => packCodes(content, levels, entries));
  return {
    chunk: { ...chunk, nulls: contents.reduce((left, { count }) => left - count, chunk.values) },
    pages: pages.map(({ fields }, index) => ({
      fields: { ...fields, field_5: { ...(fields.field_5 as Thrift), field_2: RLE_DICTIONARY } },
      content: contents[index].content,
    })),
  };
}
