import { isUtf8 } from 'node:buffer';
import { BadRecordError } from '../schema/errors';
import { LIMITS } from '../schema/limits';

/** Thrown when a value goes on past the bytes at hand, which more of the upload may yet supply. */
export class PastEndError extends BadRecordError {
  constructor(
    /** How many more bytes it needs, at least. */
    readonly missing: number,
  ) {
    super('a value runs past the end of the record');
  }
}

/** Checked reads of what Thrift and Avro are made of. */
export class ByteReader {
  bytes: Uint8Array = new Uint8Array(0);
  view: DataView = new DataView(this.bytes.buffer);
  position = 0;
  end = 0;
  /** `DECODED` bits of the record so far. */
  flags = 0;

  open(bytes: Uint8Array, start: number, end: number): this {
    if (bytes !== this.bytes) {
      this.bytes = bytes;
      this.view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
    }
    this.position = start;
    this.end = end;
    this.flags = 0;
    return this;
  }

  /** Moves over `size` bytes, and returns where they start. */
  advance(size: number): number {
    const start = this.position;
    if (size < 0 || size > LIMITS.recordBytes) throw new BadRecordError(`a size of ${size} is impossible`);
    if (size > this.end - start) throw new PastEndError(size - (this.end - start));
    this.position = start + size;
    return start;
  }

  byte(): number {
    return this.bytes[this.advance(1)];
  }

  take(size: number): Uint8Array {
    const start = this.advance(size);
    return this.bytes.subarray(start, start + size);
  }

  /** A string: as its bytes, unless it is short ASCII, for which a view would cost more. */
  text(size: number): string | Uint8Array {
    const { bytes } = this;
    const start = this.advance(size);
    let seen = size > 12 ? 128 : 0;
    let text = '';
    for (let at = start; at < start + size && seen < 128; at++) {
      seen |= bytes[at];
      text += String.fromCharCode(bytes[at]);
    }
    if (seen < 128) return text;
    const view = bytes.subarray(start, start + size);
    if (!isUtf8(view)) throw new BadRecordError('the string is not UTF-8');
    return view;
  }

  /** An unsigned varint: a number below 2^49, and a bigint from there on. */
  varint(): number | bigint {
    let value = 0;
    for (let scale = 1; scale < 2 ** 49; scale *= 128) {
      const byte = this.byte();
      value += (byte & 127) * scale;
      if (byte < 128) return value;
    }
    let long = BigInt(value);
    for (let shift = 49n; shift < 70n; shift += 7n) {
      const byte = this.byte();
      long |= BigInt(byte & 127) << shift;
      if (byte < 128 && long >> 64n === 0n) return long;
    }
    throw new BadRecordError('a varint has more than 64 bits');
  }

  zigzag(): number | bigint {
    const value = this.varint();
    if (typeof value === 'bigint') return (value >> 1n) ^ -(value & 1n);
    return value % 2 === 0 ? value / 2 : -(value + 1) / 2;
  }

  zigzag32(): number {
    const value = Number(this.zigzag());
    if ((value | 0) !== value) throw new BadRecordError(`${value} has more than 32 bits`);
    return value;
  }

  /** Refuses a count of elements that the rest of a record could not hold, before memory is taken for them. */
  count(count: number, leastSize = 1): number {
    if (count < 0 || count > LIMITS.recordElements)
      throw new BadRecordError(`${count} elements are more than a record may have`);
    if (count * leastSize > this.end - this.position)
      throw new PastEndError(count * leastSize - (this.end - this.position));
    return count;
  }
}

export function checkDepth(depth: number): void {
  if (depth > LIMITS.recordNesting)
    throw new BadRecordError(`values are nested more than ${LIMITS.recordNesting} deep, the limit`);
}
