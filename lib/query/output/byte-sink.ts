import { SHORT_BYTES, type TextVector } from '../scan/vectors';

const [MINUS, POINT, ZERO] = Buffer.from('-.0');
const MAX_NUMBER_BYTES = 24;
const SHORT_TEXT = 48;
const LONG_TEXT = 65_536;

/** Bytes that are written again and again, padded to whole words. */
export interface Literal {
  readonly words: Int32Array;
  readonly length: number;
}

export function literal(content: string | Uint8Array): Literal {
  const bytes = typeof content === 'string' ? Buffer.from(content) : content;
  const words = new Int32Array(Math.ceil(bytes.length / 4));
  new Uint8Array(words.buffer).set(bytes);
  return { words, length: bytes.length };
}

/** A table for `ByteSink.copy` of the bytes that match. */
export function byteSet(pattern: RegExp): Uint8Array {
  return Uint8Array.from({ length: 256 }, (_, byte) => Number(pattern.test(String.fromCharCode(byte))));
}

/** A growing buffer. A method that returns false has written nothing. */
export class ByteSink {
  bytes = Buffer.allocUnsafeSlow(1024);
  length = 0;
  private view = new DataView(this.bytes.buffer);

  /** A copy of what was written. The sink is then empty. */
  take(): Uint8Array {
    const taken = Buffer.from(this.bytes.subarray(0, this.length));
    this.length = 0;
    return taken;
  }

  private reserve(count: number): void {
    if (this.length + count > this.bytes.length) this.grow(count);
  }

  private grow(count: number): void {
    const larger = Buffer.allocUnsafeSlow(Math.max(this.length + count, 2 * this.bytes.length));
    this.bytes.copy(larger, 0, 0, this.length);
    this.bytes = larger;
    this.view = new DataView(larger.buffer);
  }

  byte(byte: number): void {
    this.reserve(1);
    this.bytes[this.length++] = byte;
  }

  literal({ words, length }: Literal): void {
    this.reserve(length + 4);
    const { view, length: start } = this;
    for (let at = 0; at < words.length; at++) view.setInt32(start + 4 * at, words[at], true);
    this.length = start + length;
  }

  raw(bytes: Uint8Array): void {
    this.reserve(bytes.length);
    this.bytes.set(bytes, this.length);
    this.length += bytes.length;
  }

  /** A safe integer that is not negative. */
  varint(value: number): void {
    this.reserve(8);
    let rest = value;
    for (; rest > 127; rest = Math.floor(rest / 128)) this.bytes[this.length++] = (rest & 127) | 128;
    this.bytes[this.length++] = rest;
  }

  /** Puts before what was written since `start` its length, as a varint. */
  delimit(start: number): void {
    const size = this.length - start;
    this.varint(size);
    const end = this.length;
    this.bytes.copyWithin(end - size, start, start + size);
    // The first varint only made room.
    this.length = start;
    this.varint(size);
    this.length = end;
  }

  ieee(value: number, kind: 'float' | 'double'): void {
    this.reserve(8);
    if (kind === 'float') this.view.setFloat32(this.length, value, true);
    else this.view.setFloat64(this.length, value, true);
    this.length += kind === 'float' ? 4 : 8;
  }

  text(text: string): void {
    if (text.length <= SHORT_TEXT && this.ascii(text)) return;
    this.reserve(text.length < LONG_TEXT ? 3 * text.length : Buffer.byteLength(text));
    this.length += this.bytes.write(text, this.length);
  }

  private ascii(text: string): boolean {
    this.reserve(text.length);
    const { bytes, length } = this;
    for (let at = 0; at < text.length; at++) {
      const code = text.charCodeAt(at);
      if (code > 127) return false;
      bytes[length + at] = code;
    }
    this.length = length + text.length;
    return true;
  }

  item({ view: source, bytes, offsets }: TextVector, index: number): true {
    const from = offsets[index];
    const size = offsets[index + 1] - from;
    this.reserve(size + 4);
    const { view, length } = this;
    if (size > SHORT_BYTES) bytes.copy(this.bytes, length, from, from + size);
    else for (let at = 0; at < size; at += 4) view.setInt32(length + at, source.getInt32(from + at, true), true);
    this.length = length + size;
    return true;
  }

  /** One item as it is, unless it has a byte of `refused`. */
  copy({ bytes: source, offsets }: TextVector, index: number, refused: Uint8Array): boolean {
    const end = offsets[index + 1];
    this.reserve(end - offsets[index]);
    const { bytes } = this;
    let to = this.length;
    for (let from = offsets[index]; from < end; from++) {
      const byte = source[from];
      if (refused[byte] !== 0) return false;
      bytes[to++] = byte;
    }
    this.length = to;
    return true;
  }

  /** As `String` writes it, if it is a safe integer other than -0. */
  integer(value: number): boolean {
    if (!Number.isSafeInteger(value) || Object.is(value, -0)) return false;
    this.reserve(MAX_NUMBER_BYTES);
    if (value < 0) this.bytes[this.length++] = MINUS;
    const size = Math.abs(value);
    if (size < 1e9) {
      this.digits(size | 0, 1);
    } else {
      const low = size % 1e9;
      this.digits(((size - low) / 1e9) | 0, 1);
      this.digits(low | 0, 9);
    }
    return true;
  }

  /** As `String` writes it, if it has at most 6 places and 15 digits: no other such decimal is the same double. */
  double(value: number): boolean {
    const millionths = Math.round(value * 1e6);
    return Math.abs(millionths) < 1e15 && millionths / 1e6 === value && this.decimal(value, millionths);
  }

  /** With the fewest digits, if that is at most 6: no other such decimal is the same float. */
  float(value: number): boolean {
    const size = Math.abs(value);
    const unit = size < 1 ? 1 : size < 100 ? 100 : 10_000;
    const millionths = Math.round((value * 1e6) / unit) * unit;
    return size < 10_000 && Math.fround(millionths / 1e6) === value && this.decimal(value, millionths);
  }

  private decimal(value: number, millionths: number): boolean {
    if (millionths === 0) return this.integer(value);
    this.reserve(MAX_NUMBER_BYTES);
    if (value < 0) this.bytes[this.length++] = MINUS;
    const size = Math.abs(millionths);
    const whole = Math.floor(size / 1e6);
    const fraction = (size - whole * 1e6) | 0;
    this.digits(whole | 0, 1);
    if (fraction === 0) return true;
    this.bytes[this.length++] = POINT;
    this.digits(fraction, 6);
    while (this.bytes[this.length - 1] === ZERO) this.length--;
    return true;
  }

  /** A number from 0 to 999,999,999, for which there is room, with zeros before it up to `width`. */
  private digits(value: number, width: number): void {
    let count = 1;
    for (let power = 10; power <= value; power *= 10) count++;
    const { bytes, length } = this;
    this.length = length + Math.max(count, width);
    for (let at = this.length - 1, rest = value; at >= length; at--) {
      const tenth = (rest / 10) | 0;
      bytes[at] = ZERO + rest - 10 * tenth;
      rest = tenth;
    }
  }
}
