import type { Vector } from '../../schema/row-buffers';
import type { LeafBuffers } from './leaf-buffers';
import { kernelBytes, threadKernel } from './thread-kernel';

/** Writes all that the leaves hold of a vector, from its slot `first` on, for which it has room. */
type Assemble = (first: number) => void;

/** Where a vector lies in the column tree, as levels. */
interface Place {
  /** From this definition level on, a slot of a leaf is a slot of the vector. */
  readonly exists: number;
  /** From this one on, that slot is not null. */
  readonly present: number;
  /** A greater repetition level goes on inside the slot before. */
  readonly repetition: number;
}

/** The indexes of some 32-bit members of the kernel's `Leaf`. */
const LEAF = { slotCount: 4, definitions: 6, repetitions: 7, values: 10 } as const;
/** Longer text is quicker to copy by a native call. */
const SHORT_TEXT = 48;

let bytes: Uint8Array = new Uint8Array(0);
let words: Uint32Array = new Uint32Array(0);

/** The levels of one leaf. A leaf without slots is one row of nulls. */
class Levels {
  count = 0;
  private definitions = 0;
  private repetitions = 0;

  constructor(readonly at: number) {}

  load(): void {
    const slots = words[this.at + LEAF.slotCount];
    this.count = slots || 1;
    this.definitions = slots && words[this.at + LEAF.definitions];
    this.repetitions = slots && words[this.at + LEAF.repetitions];
  }

  definition(index: number): number {
    return this.definitions && bytes[this.definitions + index];
  }

  repetition(index: number): number {
    return this.repetitions && bytes[this.repetitions + index];
  }
}

/**
 * Makes a function that copies the one row of `buffers` to a row of `vectors`, which are its top-level columns. A struct
 * gets its levels from the first leaf below it, so where its vector has no fields, `buffers` has one leaf in their place.
 */
export function rowAssembler(buffers: LeafBuffers, vectors: readonly Vector[]): (row: number) => void {
  const kernel = threadKernel<{ leafAt(leaves: number, index: number): number }>();
  let nextLeaf = 0;

  const assembler = (vector: Vector, place: Place): Assemble => {
    const { type, children } = vector;
    const levels = new Levels(kernel.leafAt(buffers.pointer, nextLeaf) >>> 2);
    if (children.length === 0) nextLeaf++;
    if (type.kind === 'struct') {
      const fields = children.map((field) => assembler(field, { ...place, present: place.present + 1 }));
      return structAssembler(vector, levels, place, fields);
    }
    if (children.length === 0) return scalarAssembler(vector, levels, place);
    const exists = place.present + 1;
    const parts = children.map((part, index) => {
      const isKey = type.kind === 'map' && index === 0;
      return assembler(part, { exists, present: isKey ? exists : exists + 1, repetition: place.repetition + 1 });
    });
    return listAssembler(vector, levels, place, parts);
  };

  const columns = vectors.map((vector) => assembler(vector, { exists: 0, present: 1, repetition: 0 }));
  return (row) => {
    if (bytes.length === 0) {
      bytes = new Uint8Array(kernelBytes().buffer);
      words = new Uint32Array(bytes.buffer);
    }
    for (const assemble of columns) assemble(row);
  };
}

function structAssembler(vector: Vector, levels: Levels, place: Place, fields: readonly Assemble[]): Assemble {
  const { exists, present, repetition } = place;
  return (first) => {
    levels.load();
    for (let index = 0, slot = first; index < levels.count; index++) {
      const definition = levels.definition(index);
      if (definition < exists || levels.repetition(index) > repetition) continue;
      vector.valid[slot++] = definition >= present ? 1 : 0;
    }
    for (const assemble of fields) assemble(first);
  };
}

/** A map is a list of two parts. */
function listAssembler(vector: Vector, levels: Levels, place: Place, parts: readonly Assemble[]): Assemble {
  const { exists, present, repetition } = place;
  return (first) => {
    const { valid, words: offsets } = vector;
    let end = offsets[first];
    levels.load();
    for (let index = 0, slot = first; index < levels.count; index++) {
      const definition = levels.definition(index);
      const repeatsAt = levels.repetition(index);
      if (definition < exists || repeatsAt > repetition + 1) continue;
      if (repeatsAt <= repetition) valid[slot++] = definition >= present ? 1 : 0;
      if (definition > present) end++;
      offsets[slot] = end;
    }
    if (end === offsets[first]) return;
    vector.reserveElements(end);
    for (const assemble of parts) assemble(offsets[first]);
  };
}

function scalarAssembler(vector: Vector, levels: Levels, { exists, present }: Place): Assemble {
  const { hasOffsets, width } = vector;
  const isBoolean = vector.type.kind === 'boolean';
  return (first) => {
    const { valid, words: out } = vector;
    let value = words[levels.at + LEAF.values];
    levels.load();
    for (let index = 0, slot = first - 1; index < levels.count; index++) {
      const definition = levels.definition(index);
      if (definition < exists) continue;
      valid[++slot] = definition === present ? 1 : 0;
      if (definition < present) {
        if (hasOffsets) out[slot + 1] = out[slot];
      } else if (hasOffsets) {
        copyText(vector, slot, words[value >>> 2], words[(value >>> 2) + 1]);
        value += 8;
      } else if (isBoolean) {
        out[slot] = bytes[value++];
      } else {
        for (let word = 0; word < width; word++, value += 4) out[slot * width + word] = words[value >>> 2];
      }
    }
  };
}

function copyText(vector: Vector, slot: number, start: number, length: number): void {
  const to = vector.words[slot];
  vector.reserveData(to + length);
  vector.words[slot + 1] = to + length;
  const { data } = vector;
  if (length > SHORT_TEXT) data.set(bytes.subarray(start, start + length), to);
  else for (let index = 0; index < length; index++) data[to + index] = bytes[start + index];
}
