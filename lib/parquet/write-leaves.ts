import type { ColumnType } from '../schema/column';
import type { Vector } from '../schema/row-buffers';
import type { IngestOptions } from '../schema/table-schema';
import type { LeafValues } from './arrow-stream';
import { chooseEncoding, encodingWithoutRepeats, type LeafEncoding } from './choose-encoding';
import { type Interned, internValues } from './intern-values';
import { packCodes } from './pack-codes';
import type { RawChunk, WrittenChunk } from './pages';
import { spliceChunks, writeDictionaries } from './splice-chunks';
import { compressChunk, writeChunks } from './write-chunks';

export type WriteOptions = Pick<IngestOptions, 'compression' | 'dictionary'>;

export interface LeafSlots {
  readonly vector: Vector;
  readonly slots: number;
  /** The validity of the leaf and of the structs whose slots it shares, where those have nulls. */
  readonly masks: readonly Uint8Array[];
  /** The same object for leaves with the same Parquet levels: those of one struct that have no nulls of their own. */
  readonly levels: object;
}

/** The leaves below the fields of a struct, in order. */
export function leafSlots(fields: readonly Vector[], slots: number, above: readonly Uint8Array[] = []): LeafSlots[] {
  return fields.flatMap((vector) => {
    const { children, hasOffsets, words, valid } = vector;
    if (hasOffsets && children.length > 0) return children.flatMap((child) => leafSlots([child], words[slots]));
    const hasNulls = Buffer.from(valid.buffer, 0, slots).includes(0);
    const masks = hasNulls ? [...above, valid] : above;
    if (children.length > 0) return leafSlots(children, slots, masks);
    return { vector, slots, masks, levels: hasNulls ? vector : fields };
  });
}

/** With fewer values than this, the choice of an encoding costs more than it can save. */
const FEW_VALUES = 256;

type InternedLeaf = LeafSlots & Interned & { readonly type: ColumnType };

/** The chunk of each of some leaves below `vectors`, in the encoding that suits it. */
export function writeLeaves(
  vectors: readonly Vector[],
  rows: number,
  leaves: readonly LeafSlots[],
  { compression, dictionary }: WriteOptions,
): Map<Vector, WrittenChunk> {
  const byEncoding = new Map<LeafEncoding, Map<Vector, LeafValues>>();
  const interned: InternedLeaf[] = [];
  for (const leaf of leaves) {
    const { vector, slots, masks } = leaf;
    let encoding: LeafEncoding = dictionary === true ? 'dictionary' : 'plain';
    if (dictionary === 'auto' && slots >= FEW_VALUES) encoding = chooseEncoding(vector, slots);
    if (dictionary === 'auto' && encoding === 'dictionary' && vector.type.kind !== 'decimal') {
      const found = internValues(vector, slots, masks);
      if (found?.values.length) {
        interned.push({ ...leaf, ...found, type: vector.type });
        continue;
      }
      encoding = found ? 'plain' : encodingWithoutRepeats(vector);
    }
    byEncoding.set(encoding, (byEncoding.get(encoding) ?? new Map()).set(vector, vector));
  }

  const written = new Map<Vector, WrittenChunk>();
  for (const [encoding, members] of byEncoding) {
    const chunks = writeChunks(vectors, members, rows, encoding);
    for (const [index, vector] of [...members.keys()].entries()) {
      written.set(vector, compressChunk(chunks[index], compression));
    }
  }
  if (interned.length === 0) return written;
  const dictionaries = writeDictionaries(interned, compression);
  const templates = writeLevels(vectors, rows, interned);
  for (const [index, { vector, levels, codes, values }] of interned.entries()) {
    const packed = packCodes(templates.get(levels) as RawChunk, codes, values.length);
    written.set(vector, spliceChunks(dictionaries[index], compressChunk(packed, compression)));
  }
  return written;
}

/** For each of the leaves' `levels`, a chunk of meaningless 32-bit values that has them. */
function writeLevels(vectors: readonly Vector[], rows: number, leaves: readonly LeafSlots[]): Map<object, RawChunk> {
  const firsts = new Map<object, Vector>();
  for (const { levels, vector } of leaves) if (!firsts.has(levels)) firsts.set(levels, vector);
  const standIns = [...firsts.values()].map((vector): [Vector, LeafValues] => [
    vector,
    { type: { kind: 'int32' }, words: vector.words, width: 1, data: vector.data, hasOffsets: false, children: [] },
  ]);
  const chunks = writeChunks(vectors, new Map(standIns), rows, 'levels');
  return new Map([...firsts.keys()].map((levels, index) => [levels, chunks[index]]));
}
