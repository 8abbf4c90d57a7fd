import { type Column, leavesOf } from '../schema/column';
import type { Vector } from '../schema/row-buffers';
import type { IngestOptions } from '../schema/table-schema';
import { emptyStream } from './arrow-stream';
import { chooseEncoding, type LeafEncoding } from './choose-encoding';
import { constantChunk } from './constant-chunk';
import { type Footer, parseFooter } from './footer';
import { parquetWasm } from './parquet-wasm';
import { type WrittenChunk, writeChunks } from './write-chunks';

export type WriteOptions = Pick<IngestOptions, 'compression' | 'dictionary'>;

/** One row group, to be joined with others by `assembleParquet`. */
export interface EncodedRowGroup {
  readonly footer: Footer;
  /** The bytes of each of its chunks. */
  readonly bytes: readonly Uint8Array[];
}

/** Encodes the first `rows` slots of a vector for each column. `constants` are string columns with one value, in place of their slots. */
export type RowGroupEncoder = (
  vectors: readonly Vector[],
  rows: number,
  constants?: ReadonlyMap<Vector, string>,
) => EncodedRowGroup;

/** With fewer values than this, the choice of an encoding costs more than it can save. */
const FEW_VALUES = 256;

export function rowGroupEncoder(
  columns: readonly Column[],
  { compression, dictionary }: WriteOptions,
): RowGroupEncoder {
  const { Table, writeParquet } = parquetWasm();
  const { schema, createdBy } = parseFooter(writeParquet(Table.fromIPCStream(emptyStream(columns))));
  const paths = leavesOf(columns).map(({ parquetPath }) => parquetPath);
  const encodingOf = (vector: Vector, slots: number): LeafEncoding => {
    if (dictionary !== 'auto') return dictionary ? 'dictionary' : 'plain';
    return slots < FEW_VALUES ? 'plain' : chooseEncoding(vector, slots);
  };

  return (vectors, rows, constants = new Map()) => {
    const leaves = vectors.flatMap((vector) => leafVectors(vector, rows));
    const written = new Map<Vector, WrittenChunk>();
    const byEncoding = new Map<LeafEncoding, Set<Vector>>();
    for (const [vector, slots] of leaves) {
      const constant = constants.get(vector);
      if (constant !== undefined) {
        written.set(vector, constantChunk(constant, rows, compression));
        continue;
      }
      const encoding = encodingOf(vector, slots);
      byEncoding.set(encoding, (byEncoding.get(encoding) ?? new Set()).add(vector));
    }
    for (const [encoding, members] of byEncoding) {
      const chunks = writeChunks(vectors, members, rows, encoding, compression);
      for (const [index, vector] of [...members].entries()) written.set(vector, chunks[index]);
    }

    const inOrder = leaves.map(([vector]) => written.get(vector) as WrittenChunk);
    const chunks = inOrder.map(({ chunk }, index) => ({
      ...chunk,
      path: paths[index],
      // Parquet's bounds leave NaN out, and engines that order NaN above every number would then skip it.
      ...(holdsNaN(...leaves[index]) && { min: undefined, max: undefined }),
    }));
    return { footer: { schema, createdBy, rowGroups: [{ rows, chunks }] }, bytes: inOrder.map(({ bytes }) => bytes) };
  };
}

function leafVectors(vector: Vector, slots: number): [Vector, number][] {
  if (vector.children.length === 0) return [[vector, slots]];
  return vector.children.flatMap((child) => leafVectors(child, vector.hasOffsets ? vector.words[slots] : slots));
}

function holdsNaN({ type, words, valid }: Vector, slots: number): boolean {
  if (type.kind !== 'float' && type.kind !== 'double') return false;
  const values =
    type.kind === 'float' ? new Float32Array(words.buffer, 0, slots) : new Float64Array(words.buffer, 0, slots);
  for (let slot = 0; slot < slots; slot++) if (Number.isNaN(values[slot]) && valid[slot]) return true;
  return false;
}
