import { type Column, leavesOf } from '../schema/column';
import type { Vector } from '../schema/row-buffers';
import type { TableShape } from '../schema/table-schema';
import { emptyStream } from './arrow-stream';
import { type Footer, parseFooter } from './footer';
import { joinPages, type WrittenChunk } from './pages';
import { parquetWasm } from './parquet-wasm';
import { constantChunk } from './splice-chunks';
import { type LeafSlots, leafSlots, type WriteOptions, writeLeaves } from './write-leaves';

/** One row group, to be joined with others by `assembleParquet`. */
export interface EncodedRowGroup {
  readonly footer: Footer;
  /** The bytes of each of its chunks. */
  readonly bytes: readonly Uint8Array[];
  /** See `DataFile.decodedSize`. */
  readonly decodedSize: number;
  /** Whether a row is kept in `_raw` for its unknown fields. */
  readonly hasUnknownFields?: boolean;
}

const MIB = 1024 * 1024;

/** Row groups are smaller where rows are sorted, so that a filter on the sort field reads little more than it returns. */
export function rowGroupSize({ sortBy }: TableShape): { bytes: number; records: number } {
  return sortBy.length > 0 ? { bytes: 8 * MIB, records: 16 * 1024 } : { bytes: 16 * MIB, records: 256 * 1024 };
}

/** The options that a file was written with, so that a rewrite can keep to them. */
export function writeOptionsOf({ note = '{}' }: Footer): WriteOptions {
  return { compression: 'zstd', dictionary: 'auto', ...JSON.parse(note) };
}

/** Encodes the first `rows` slots of a vector for each column. `constants` are string columns with one value, in place of their slots. */
export type RowGroupEncoder = (
  vectors: readonly Vector[],
  rows: number,
  constants?: ReadonlyMap<Vector, string>,
) => EncodedRowGroup;

export function rowGroupEncoder(
  columns: readonly Column[],
  { compression, dictionary }: WriteOptions,
): RowGroupEncoder {
  const { Table, writeParquet } = parquetWasm();
  const { schema, createdBy } = parseFooter(writeParquet(Table.fromIPCStream(emptyStream(columns))));
  const note = JSON.stringify({ compression, dictionary });
  const paths = leavesOf(columns).map(({ parquetPath }) => parquetPath);

  return (vectors, rows, constants = new Map()) => {
    const leaves = leafSlots(vectors, rows);
    const written = writeLeaves(
      vectors,
      rows,
      leaves.filter(({ vector }) => !constants.has(vector)),
      { compression, dictionary },
    );
    for (const [vector, text] of constants) written.set(vector, constantChunk(text, rows, compression));

    const inOrder = leaves.map(({ vector }) => joinPages(written.get(vector) as WrittenChunk));
    const chunks = inOrder.map(({ chunk }, index) => ({
      ...chunk,
      path: paths[index],
      // Parquet's bounds leave NaN out, and engines that order NaN above every number would then skip it.
      ...(holdsNaN(leaves[index]) && { min: undefined, max: undefined }),
    }));
    const constantBytes = [...constants.values()].reduce((sum, text) => sum + rows * Buffer.byteLength(text), 0);
    return {
      footer: { schema, createdBy, note, rowGroups: [{ rows, chunks }] },
      bytes: inOrder.map(({ bytes }) => bytes),
      decodedSize: vectors.reduce((sum, vector) => sum + vector.size(rows), constantBytes),
    };
  };
}

function holdsNaN({ vector: { type, words, width, valid }, slots }: LeafSlots): boolean {
  if (type.kind !== 'float' && type.kind !== 'double') return false;
  const values = width === 1 ? new Float32Array(words.buffer, 0, slots) : new Float64Array(words.buffer, 0, slots);
  // The native search is several times quicker than the loop.
  return values.includes(Number.NaN) && values.some((value, slot) => Number.isNaN(value) && valid[slot]);
}
