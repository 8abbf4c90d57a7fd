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

/** Up to this size, a loop finds that text is ASCII sooner than a native call that it is UTF-8. */
const SHORT_TEXT = 64;

/** Checked reads of what Thrift and Avro are made of. */
export class ByteReader {
  bytes: Uint8Array = new Uint8Array(0);
  view: DataView = new DataView(this.bytes.buffer);
  /** Those of `bytes`, whose own getters are slow. */
  private buffer: ArrayBufferLike = this.bytes.buffer;
  private bufferOffset = 0;
  position = 0;
  end = 0;
  /** `DECODED` bits of the record so far. */
  flags = 0;

  open(bytes: Uint8Array, start: number, end: number): this {
    if (bytes !== this.bytes) {
      [this.bytes, this.buffer, this.bufferOffset] = [bytes, bytes.buffer, bytes.byteOffset];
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
    if (this.position >= this.end) throw new PastEndError(1);
    return this.bytes[this.position++];
  }

  take(size: number): Uint8Array {
    const start = this.advance(size);
    return this.bytes.subarray(start, start + size);
  }

  /** A string, as its bytes. */
  text(size: number): Uint8Array {
    const { bytes } = this;
    const start = this.advance(size);
    const view = new Uint8Array(this.buffer, this.bufferOffset + start, size);
    let seen = size > SHORT_TEXT ? 128 : 0;
    if (seen === 0) for (let at = start; at < start + size; at++) seen |= bytes[at];
    if (seen > 127 && !isUtf8(view)) throw new BadRecordError('the string is not UTF-8');
    return view;
  }

  /** An unsigned varint: a number below 2^49, and a bigint from there on. */
  varint(): number | bigint {
    const short = this.shortVarint();
    if (short >= 0) return short;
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

  /** A varint of up to four bytes, in integer arithmetic. For any other it reads nothing, and returns -1. */
  private shortVarint(): number {
    const { bytes, position } = this;
    const last = Math.min(this.end, position + 4);
    for (let at = position, value = 0; at < last; at++) {
      const byte = bytes[at];
      value |= (byte & 127) << (7 * (at - position));
      if (byte < 128) {
        this.position = at + 1;
        return value;
      }
    }
    return -1;
  }

  zigzag(): number | bigint {
    const short = this.shortVarint();
    if (short >= 0) return (short >> 1) ^ -(short & 1);
    const value = this.varint();
    if (typeof value === 'bigint') return (value >> 1n) ^ -(value & 1n);
    const half = Math.floor(value / 2);
    return half * 2 === value ? half : -half - 1;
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
