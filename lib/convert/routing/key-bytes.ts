import type { KeyColumn } from './key-column';

/*
 * A row's sort keys as bytes that compare as the row does: ascending, NaN after the numbers, nulls last. Each key is a
 * mark and, unless it is null, a value. An integer is big-endian with its sign bit flipped. A float is a double's bits,
 * flipped likewise, or all flipped if it is negative. Text ends with a 0, and has a 1 before each 0 or 1 of its own.
 * So no row's bytes are the start of another's. The kernel's `keys/key-bytes.ts` writes the same.
 */

const PRESENT = 0;
const NULL = 1;
const SIGN = 0x80000000;
/** Enough for a mark and a number. */
const NUMBER_ROOM = 17;

/** The keys of consecutive rows. */
export interface SortKeys {
  readonly bytes: Uint8Array;
  /** Where each row's keys end, and the next one's start. */
  readonly ends: Uint32Array;
}

export class KeyWriter {
  size: number;
  private view: DataView;

  /** It writes on after `bytes`. */
  constructor(public bytes: Uint8Array = new Uint8Array(0)) {
    this.size = bytes.length;
    this.view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
  }

  write(keys: readonly KeyColumn[], row: number): void {
    for (const key of keys) {
      const isNull = key.isNull(row);
      this.reserve(NUMBER_ROOM);
      this.bytes[this.size++] = isNull ? NULL : PRESENT;
      if (isNull) continue;
      if (key.vector.hasOffsets) this.writeText(key, row);
      else if (key.type.kind === 'float' || key.type.kind === 'double') this.writeFloat(key, row);
      else this.writeInteger(key, row);
    }
  }

  private writeInteger({ vector: { words, width } }: KeyColumn, row: number): void {
    for (let word = width - 1, flip = SIGN; word >= 0; word--, flip = 0) {
      this.view.setInt32(this.size, words[row * width + word] ^ flip);
      this.size += 4;
    }
  }

  private writeFloat({ vector: { words, width } }: KeyColumn, row: number): void {
    const { view, size } = this;
    for (let word = 0; word < width; word++) view.setInt32(size + 4 * word, words[row * width + word], true);
    const value = width === 1 ? view.getFloat32(size, true) : view.getFloat64(size, true);
    // Adding 0 makes -0 into 0.
    view.setFloat64(size, value + 0);
    const isLast = Number.isNaN(value);
    view.setInt32(size, isLast ? -1 : view.getInt32(size) ^ (value < 0 ? -1 : SIGN));
    view.setInt32(size + 4, isLast ? -1 : view.getInt32(size + 4) ^ (value < 0 ? -1 : 0));
    this.size += 8;
  }

  private writeText({ vector: { words, data } }: KeyColumn, row: number): void {
    this.reserve(2 * (words[row + 1] - words[row]) + 1);
    const { bytes } = this;
    let { size } = this;
    for (let at = words[row]; at < words[row + 1]; at++) {
      if (data[at] < 2) bytes[size++] = 1;
      bytes[size++] = data[at];
    }
    bytes[size++] = 0;
    this.size = size;
  }

  private reserve(more: number): void {
    if (this.size + more <= this.bytes.length) return;
    const grown = new Uint8Array(Math.max(this.size + more, 2 * this.size));
    grown.set(this.bytes);
    this.bytes = grown;
    this.view = new DataView(grown.buffer);
  }
}
