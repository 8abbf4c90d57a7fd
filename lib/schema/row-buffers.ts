import type { Column, ColumnType } from './column';

/** Thrown when buffers would grow past their limit. The rows before the one being written are intact. */
export class BuffersFullError extends Error {}

const WORDS = { int64: 2, double: 2, timestamp: 2, decimal: 4, struct: 0 } as Partial<
  Record<ColumnType['kind'], number>
>;
const NO_BYTES = new Uint8Array(0);

/**
 * The values of one node of the column tree, laid out as Arrow has them, except that booleans and validity are not yet
 * packed into bits. A vector keeps no length: slot `i` is written by whoever writes its parent's slot, and variable-size
 * data for slot `i` starts at offset `i`. Writing a slot again therefore replaces it whole.
 */
export class Vector {
  /** 32-bit words in one fixed-size value. */
  readonly width: number;
  /** A struct's fields, a list's element, or a map's key and value. */
  readonly children: readonly Vector[];
  capacity = 0;
  /** 0 for a null slot. It starts as all ones, so a column that is never null need not write it. */
  valid: Uint8Array = NO_BYTES;
  /** Fixed-size values, little-endian; or the offsets of a string, binary, list or map, one more than its slots. */
  words: Int32Array = new Int32Array(1);
  /** The bytes of strings and binaries. */
  data: Uint8Array = NO_BYTES;
  view: DataView = new DataView(NO_BYTES.buffer);

  constructor(
    readonly type: ColumnType,
    private readonly owner: RowBuffers,
  ) {
    this.width = WORDS[type.kind] ?? 1;
    this.children = childTypes(type).map((child) => new Vector(child, owner));
  }

  /** Makes room for `slots` slots here and in the fields of a struct. */
  reserve(slots: number): void {
    if (slots <= this.capacity) return;
    const capacity = Math.max(slots, Math.ceil(this.capacity * 1.5), 16);
    // Fields first: if the limit stops one, this vector does not claim room that it lacks.
    if (this.type.kind === 'struct') for (const child of this.children) child.reserve(capacity);
    this.owner.charge((capacity - this.capacity) * (1 + 4 * this.width));
    const valid = new Uint8Array(capacity).fill(1, this.capacity);
    const words = new Int32Array(capacity * this.width + 1);
    valid.set(this.valid);
    words.set(this.words);
    [this.valid, this.words, this.capacity] = [valid, words, capacity];
  }

  /** Makes room for `slots` elements of a list, or entries of a map. */
  reserveElements(slots: number): void {
    // Last child first: writers check the first one's capacity alone.
    for (let index = this.children.length - 1; index >= 0; index--) this.children[index].reserve(slots);
  }

  reserveData(bytes: number): void {
    if (bytes <= this.data.length) return;
    const size = Math.max(bytes, this.data.length * 2, 256);
    this.owner.charge(size - this.data.length);
    const data = new Uint8Array(size);
    data.set(this.data);
    this.data = data;
    this.view = new DataView(data.buffer);
  }

  /** Writes a string's or a binary's bytes to a slot. */
  setBytes(slot: number, bytes: Uint8Array): void {
    const start = this.words[slot];
    this.reserveData(start + bytes.length);
    this.data.set(bytes, start);
    this.words[slot + 1] = start + bytes.length;
  }

  bytesAt(slot: number): Uint8Array {
    return this.data.subarray(this.words[slot], this.words[slot + 1]);
  }

  /** The bytes that the first `slots` slots take, with everything below them. */
  size(slots: number): number {
    const inner = this.hasOffsets ? this.words[slots] : slots;
    const below = this.children.reduce((sum, child) => sum + child.size(inner), 0);
    return slots * (1 + 4 * this.width) + (this.hasOffsets && this.children.length === 0 ? inner : below);
  }

  get hasOffsets(): boolean {
    const { kind } = this.type;
    return kind === 'string' || kind === 'binary' || kind === 'list' || kind === 'map';
  }
}

function childTypes(type: ColumnType): ColumnType[] {
  if (type.kind === 'struct') return type.fields.map((field) => field.type);
  if (type.kind === 'list') return [type.element];
  return type.kind === 'map' ? [type.key, type.value] : [];
}

/** Reusable column buffers for a run of rows: what every input format decodes into. */
export class RowBuffers {
  /** A struct with one child for each column. Reserve rows here before they are written. */
  readonly root: Vector;
  /** The bytes that the buffers may take. */
  limit = Number.POSITIVE_INFINITY;
  allocated = 0;
  /** Those of the last record that decoded as `DECODED.cutNanoseconds`, from a decoder that can tell. See cut-digits.ts. */
  cutDigits?: Uint8Array;

  constructor(readonly columns: readonly Column[]) {
    this.root = new Vector({ kind: 'struct', fields: columns }, this);
  }

  /** The vector of a top-level column. */
  vector(name: string): Vector | undefined {
    return this.root.children[this.columns.findIndex((column) => column.name === name)];
  }

  charge(bytes: number): void {
    if (this.allocated + bytes > this.limit) throw new BuffersFullError();
    this.allocated += bytes;
  }
}
