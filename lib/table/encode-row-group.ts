import { type Column, type ColumnType, leavesOf } from '../schema/column';
import type { Vector } from '../schema/row-buffers';
import type { IngestOptions, TableShape } from '../schema/table-schema';
import { emptyStream, type LeafValues } from './arrow-stream';
import { chooseEncoding, encodingWithoutRepeats, type LeafEncoding } from './choose-encoding';
import { type Footer, parseFooter } from './footer';
import { internValues } from './intern-values';
import { joinPages, type WrittenChunk } from './pages';
import { parquetWasm } from './parquet-wasm';
import { constantChunk, spliceChunks, writeDictionaries } from './splice-chunks';
import { writeChunks } from './write-chunks';

export type WriteOptions = Pick<IngestOptions, 'compression' | 'dictionary'>;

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

/** With fewer values than this, the choice of an encoding costs more than it can save. */
const FEW_VALUES = 256;

export function rowGroupEncoder(
  columns: readonly Column[],
  { compression, dictionary }: WriteOptions,
): RowGroupEncoder {
  const { Table, writeParquet } = parquetWasm();
  const { schema, createdBy } = parseFooter(writeParquet(Table.fromIPCStream(emptyStream(columns))));
  const note = JSON.stringify({ compression, dictionary });
  const paths = leavesOf(columns).map(({ parquetPath }) => parquetPath);

  return (vectors, rows, constants = new Map()) => {
    const leaves = vectors.flatMap((vector) => leafSlots(vector, rows, []));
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

interface LeafSlots {
  readonly vector: Vector;
  readonly slots: number;
  /** The validity of the leaf and of the structs whose slots it shares, where those have nulls. */
  readonly masks: readonly Uint8Array[];
}

function leafSlots(vector: Vector, slots: number, above: readonly Uint8Array[]): LeafSlots[] {
  const { children, hasOffsets, words, valid } = vector;
  if (hasOffsets && children.length > 0) return children.flatMap((child) => leafSlots(child, words[slots], []));
  const masks = Buffer.from(valid.buffer, 0, slots).includes(0) ? [...above, valid] : above;
  return children.length > 0 ? children.flatMap((child) => leafSlots(child, slots, masks)) : [{ vector, slots, masks }];
}

/** Each leaf's codes, reused from one row group to the next. */
const codeBuffers = new WeakMap<Vector, Int32Array>();

function writeLeaves(
  vectors: readonly Vector[],
  rows: number,
  leaves: readonly LeafSlots[],
  { compression, dictionary }: WriteOptions,
): Map<Vector, WrittenChunk> {
  const byEncoding = new Map<LeafEncoding | 'codes', Map<Vector, LeafValues>>();
  const interned: { vector: Vector; type: ColumnType; values: Uint8Array[] }[] = [];
  for (const { vector, slots, masks } of leaves) {
    let encoding: LeafEncoding | 'codes' = dictionary === true ? 'dictionary' : 'plain';
    let source: LeafValues = vector;
    if (dictionary === 'auto' && slots >= FEW_VALUES) encoding = chooseEncoding(vector, slots);
    if (dictionary === 'auto' && encoding === 'dictionary' && vector.type.kind !== 'decimal') {
      if ((codeBuffers.get(vector)?.length ?? 0) < slots) codeBuffers.set(vector, new Int32Array(vector.capacity));
      const words = codeBuffers.get(vector) as Int32Array;
      const values = internValues(vector, slots, masks, words);
      if (values?.length) {
        interned.push({ vector, type: vector.type, values });
        source = {
          type: { kind: 'int32' },
          words,
          width: 1,
          data: vector.data,
          hasOffsets: false,
          children: [],
          entries: values.length,
        };
        encoding = 'codes';
      } else encoding = values ? 'plain' : encodingWithoutRepeats(vector);
    }
    byEncoding.set(encoding, (byEncoding.get(encoding) ?? new Map()).set(vector, source));
  }

  const written = new Map<Vector, WrittenChunk>();
  for (const [encoding, members] of byEncoding) {
    const chunks = writeChunks(vectors, members, rows, encoding, compression);
    for (const [index, vector] of [...members.keys()].entries()) written.set(vector, chunks[index]);
  }
  const dictionaries = interned.length > 0 ? writeDictionaries(interned, compression) : [];
  for (const [index, { vector }] of interned.entries()) {
    written.set(vector, spliceChunks(dictionaries[index], written.get(vector) as WrittenChunk));
  }
  return written;
}

function holdsNaN({ vector: { type, words, width, valid }, slots }: LeafSlots): boolean {
  if (type.kind !== 'float' && type.kind !== 'double') return false;
  const values = width === 1 ? new Float32Array(words.buffer, 0, slots) : new Float64Array(words.buffer, 0, slots);
  // The native search is several times quicker than the loop.
  return values.includes(Number.NaN) && values.some((value, slot) => Number.isNaN(value) && valid[slot]);
}
