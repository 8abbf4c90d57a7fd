import { type Column, leavesOf } from '../schema/column';
import type { Vector } from '../schema/row-buffers';
import type { TableShape } from '../schema/table-schema';
import type { Chunk, Footer } from './footer';
import { type EncodedChunk, encodeChunk, type WriteOptions } from './writer/encode-chunks';
import { fileSchema } from './writer/file-schema';
import { LeafBuffers } from './writer/leaf-buffers';
import { shredVector } from './writer/shred-vectors';

/** One row group, to be joined with others by `assembleParquet`. */
export interface EncodedRowGroup {
  readonly footer: Footer;
  /** The bytes of each of its chunks. */
  readonly bytes: readonly Uint8Array[];
  /** See `DataFile.decodedSize`. */
  readonly decodedSize: number;
  /** Whether a row is kept in `_raw` for its unknown fields. */
  readonly hasUnknownFields?: boolean;
  /** Whether a row has only its cut digits in `_raw`. */
  readonly hasCutDigits?: boolean;
}

const MIB = 1024 * 1024;
/** Spark distrusts the bounds of strings unless it has this form. The version is the writer's own. */
const CREATED_BY = 'wirelake version 1.0.0';

/** Row groups are smaller where rows are sorted, so that a filter on the sort field reads little more than it returns. */
export function rowGroupSize({ sortBy }: TableShape): { bytes: number; records: number } {
  return sortBy.length > 0 ? { bytes: 8 * MIB, records: 16 * 1024 } : { bytes: 16 * MIB, records: 256 * 1024 };
}

/** The options that a file was written with, so that a rewrite can keep to them. */
export function writeOptionsOf({ note = '{}' }: Footer): WriteOptions {
  return { compression: 'zstd', dictionary: 'auto', ...JSON.parse(note) };
}

/** Makes the footers of row groups that have `columns`. */
export function footerMaker(
  columns: readonly Column[],
  { compression, dictionary }: WriteOptions,
): (rows: number, chunks: readonly Chunk[]) => Footer {
  const [schema, createdBy] = [fileSchema(columns), new TextEncoder().encode(CREATED_BY)];
  const note = JSON.stringify({ compression, dictionary });
  return (rows, chunks) => ({ schema, createdBy, note, rowGroups: [{ rows, chunks }] });
}

/** Encodes the first `rows` slots of a vector for each column. `constants` are string columns with one value, in place of their slots. */
export type RowGroupEncoder = (
  vectors: readonly Vector[],
  rows: number,
  constants?: ReadonlyMap<Vector, string>,
) => EncodedRowGroup;

export function rowGroupEncoder(columns: readonly Column[], options: WriteOptions): RowGroupEncoder {
  const buffers = new LeafBuffers(columns);
  const footerOf = footerMaker(columns, options);
  const leafCounts = columns.map((column) => leavesOf([column]).length);

  return (vectors, rows, constants = new Map()) => {
    const encoded: EncodedChunk[] = [];
    const encodeLeaf = (index: number, constant?: string): void => {
      encoded.push(encodeChunk(buffers, index, rows, options, constant));
    };
    for (const [column, vector] of vectors.entries()) {
      const first = encoded.length;
      if (constants.has(vector)) encodeLeaf(first, constants.get(vector));
      else if (Buffer.from(vector.valid.buffer, 0, rows).includes(1))
        shredVector(vector, rows, buffers, first, encodeLeaf);
      // A leaf that holds nothing is null in every row.
      else for (let leaf = 0; leaf < leafCounts[column]; leaf++) encodeLeaf(first + leaf);
    }
    const constantBytes = [...constants.values()].reduce((sum, text) => sum + rows * Buffer.byteLength(text), 0);
    const chunks = encoded.map(({ chunk }) => chunk);
    return {
      footer: footerOf(rows, chunks),
      bytes: encoded.map(({ bytes }) => bytes),
      decodedSize: vectors.reduce((sum, vector) => sum + vector.size(rows), constantBytes),
    };
  };
}
