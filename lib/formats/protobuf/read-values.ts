import { isUtf8 } from 'node:buffer';
import { digitsCode } from '../../schema/cut-digits';
import { DECODED } from '../../schema/format';
import type { Vector } from '../../schema/row-buffers';
import { MAX_SECONDS, MIN_SECONDS, MS_PER_DAY } from '../../schema/scalar-text';
import { WIRE, WireReader } from './wire';

/*
 * What generated decoders call. A reader takes the position of a value, writes it to a slot of a vector and returns
 * the position after it, and makes no object, string or BigInt. Fixed-size reads are not checked against the end of
 * their message: the caller checks that it stopped exactly there.
 */

/** Thrown for a record that is invalid, or valid but not as serializers write it. The slow path finds out which. */
export const GIVE_UP = new Error('The generated decoder gave up on a record.');

class Cursor {
  bytes: Uint8Array = new Uint8Array(0);
  view: DataView = new DataView(this.bytes.buffer);
  /** `DECODED` bits of the record so far. */
  flags = 0;
  /** The halves of the varint read last. */
  low = 0;
  high = 0;
  digits: number[] = [];
}

/** The record being decoded. Decoding is synchronous, so one cursor serves every decoder. */
export const cursor = new Cursor();

export function varint(at: number): number {
  const bytes = cursor.bytes;
  let byte = bytes[at];
  let low = byte & 127;
  cursor.high = 0;
  if (byte < 128) {
    cursor.low = low;
    return at + 1;
  }
  for (let index = 1; index < 4; index++) {
    byte = bytes[at + index];
    low |= (byte & 127) << (7 * index);
    if (byte < 128) {
      cursor.low = low;
      return at + index + 1;
    }
  }
  byte = bytes[at + 4];
  cursor.low = low | (byte << 28);
  let high = (byte & 127) >> 4;
  let next = at + 5;
  for (let shift = 3; !(byte < 128); shift += 7) {
    if (shift > 31) throw GIVE_UP;
    byte = bytes[next++];
    high |= (byte & 127) << shift;
  }
  cursor.high = high;
  return next;
}

/** Reads a tag of several bytes into `cursor.low`. */
export function longTag(at: number): number {
  const next = varint(at);
  if (next - at > 5 || cursor.high !== 0) throw GIVE_UP;
  return next;
}

/** Reads a length into `cursor.low`, and checks that so many bytes follow before `end`. */
export function length(at: number, end: number): number {
  const first = cursor.bytes[at];
  if (first < 128 && first < end - at) {
    cursor.low = first;
    return at + 1;
  }
  const next = varint(at);
  // A tenth byte may hold bits past the 64th, which `varint` drops.
  if (next - at > 9 || cursor.high !== 0 || cursor.low < 0 || cursor.low > end - next) throw GIVE_UP;
  return next;
}

/** Finds the end of the group whose body starts at `at`: its body ends at `cursor.low`, and its end tag at the result. */
export function group(at: number, end: number, number: number, depth: number): number {
  const reader = new WireReader(cursor.bytes, at, end, depth);
  reader.number = number;
  reader.skipValue(WIRE.startGroup);
  cursor.low = reader.valueEnd;
  return reader.position;
}

/** Moves over a field that has no column. */
export function skip(at: number, end: number, tag: number, depth: number): number {
  if (tag >>> 3 === 0) throw GIVE_UP;
  cursor.flags |= DECODED.unknownFields;
  switch (tag & 7) {
    case WIRE.varint:
      return varint(at);
    case WIRE.fixed64:
      return at + 8;
    case WIRE.length:
      return length(at, end) + cursor.low;
    case WIRE.startGroup:
      return group(at, end, tag >>> 3, depth);
    case WIRE.fixed32:
      return at + 4;
    default:
      throw GIVE_UP;
  }
}

export function bool(at: number, vector: Vector, slot: number): number {
  const next = varint(at);
  if (((cursor.low >>> 1) | cursor.high) !== 0) cursor.flags |= DECODED.ahead;
  vector.words[slot] = (cursor.low | cursor.high) === 0 ? 0 : 1;
  return next;
}

export function int32(at: number, vector: Vector, slot: number): number {
  const next = varint(at);
  if (cursor.high !== cursor.low >> 31) cursor.flags |= DECODED.ahead;
  vector.words[slot] = cursor.low;
  return next;
}

export function sint32(at: number, vector: Vector, slot: number): number {
  const next = varint(at);
  if (cursor.high !== 0) cursor.flags |= DECODED.ahead;
  vector.words[slot] = (cursor.low >>> 1) ^ -(cursor.low & 1);
  return next;
}

export function uint32(at: number, vector: Vector, slot: number): number {
  const next = varint(at);
  if (cursor.high !== 0) cursor.flags |= DECODED.ahead;
  vector.words[2 * slot] = cursor.low;
  vector.words[2 * slot + 1] = 0;
  return next;
}

export function int64(at: number, vector: Vector, slot: number): number {
  const next = varint(at);
  vector.words[2 * slot] = cursor.low;
  vector.words[2 * slot + 1] = cursor.high;
  return next;
}

export function sint64(at: number, vector: Vector, slot: number): number {
  const next = varint(at);
  const { low, high } = cursor;
  const sign = (low << 31) >> 31;
  vector.words[2 * slot] = ((low >>> 1) | (high << 31)) ^ sign;
  vector.words[2 * slot + 1] = (high >>> 1) ^ sign;
  return next;
}

/** The upper half of a decimal's 128 bits stays the zero that it starts as. */
export function uint64(at: number, vector: Vector, slot: number): number {
  const next = varint(at);
  vector.words[4 * slot] = cursor.low;
  vector.words[4 * slot + 1] = cursor.high;
  return next;
}

/** Floats are copied as bits, which keeps -0.0 and every NaN. */
export function bits32(at: number, vector: Vector, slot: number): number {
  vector.words[slot] = cursor.view.getInt32(at, true);
  return at + 4;
}

export function bits64(at: number, vector: Vector, slot: number): number {
  vector.words[2 * slot] = cursor.view.getInt32(at, true);
  vector.words[2 * slot + 1] = cursor.view.getInt32(at + 4, true);
  return at + 8;
}

export function fixed32(at: number, vector: Vector, slot: number): number {
  vector.words[2 * slot] = cursor.view.getInt32(at, true);
  vector.words[2 * slot + 1] = 0;
  return at + 4;
}

export function fixed64(at: number, vector: Vector, slot: number): number {
  vector.words[4 * slot] = cursor.view.getInt32(at, true);
  vector.words[4 * slot + 1] = cursor.view.getInt32(at + 4, true);
  return at + 8;
}

/** Past this size a native copy is worth the view that it needs. */
const NATIVE_COPY_BYTES = 160;

/** Copies bytes to a slot. Returns false only if they are all ASCII. */
function copy(source: DataView, at: number, size: number, vector: Vector, slot: number): boolean {
  const start = vector.words[slot];
  if (start + size > vector.data.length) vector.reserveData(start + size);
  vector.words[slot + 1] = start + size;
  const target = vector.view;
  let seen = 0;
  if (size < 4) {
    for (let index = 0; index < size; index++) {
      const byte = source.getUint8(at + index);
      seen |= byte;
      target.setUint8(start + index, byte);
    }
  } else if (size <= NATIVE_COPY_BYTES) {
    // Two words from each end, which overlap in a short value, so that up to 16 bytes need no loop.
    const last = size - 4;
    const step = ((7 - size) >> 31) & 4;
    const a = source.getInt32(at, true);
    const b = source.getInt32(at + step, true);
    const c = source.getInt32(at + last - step, true);
    const d = source.getInt32(at + last, true);
    target.setInt32(start, a, true);
    target.setInt32(start + step, b, true);
    target.setInt32(start + last - step, c, true);
    target.setInt32(start + last, d, true);
    seen = a | b | c | d;
    for (let index = 8; index < size - 8; index += 4) {
      const word = source.getInt32(at + index, true);
      seen |= word;
      target.setInt32(start + index, word, true);
    }
  } else {
    vector.data.set(new Uint8Array(source.buffer, source.byteOffset + at, size), start);
    return true;
  }
  return (seen & 0x80808080) !== 0;
}

export function bytes(at: number, end: number, vector: Vector, slot: number): number {
  const start = length(at, end);
  const size = cursor.low;
  copy(cursor.view, start, size, vector, slot);
  return start + size;
}

export function string(at: number, end: number, vector: Vector, slot: number): number {
  const start = length(at, end);
  const size = cursor.low;
  if (copy(cursor.view, start, size, vector, slot) && !isUtf8(vector.bytesAt(slot))) throw GIVE_UP;
  return start + size;
}

/** An enum's names as bytes. */
export class EnumNames {
  private readonly spans = new Map<number, readonly [start: number, size: number]>();
  /** The spans of small numbers, which need no hashing. */
  private readonly starts = new Int32Array(256);
  private readonly sizes = new Int32Array(256);
  private readonly text: DataView;

  constructor(symbols: readonly (readonly [number, string])[]) {
    const names = symbols.map(([, name]) => Buffer.from(name));
    let start = 0;
    symbols.forEach(([number], index) => {
      this.spans.set(number, [start, names[index].length]);
      if (number >>> 8 === 0) [this.starts[number], this.sizes[number]] = [start, names[index].length];
      start += names[index].length;
    });
    this.text = new DataView(new Uint8Array(Buffer.concat(names)).buffer);
  }

  read(at: number, vector: Vector, slot: number): number {
    const next = varint(at);
    if (cursor.high !== cursor.low >> 31) cursor.flags |= DECODED.ahead;
    this.put(cursor.low, vector, slot);
    return next;
  }

  put(number: number, vector: Vector, slot: number): void {
    if (number >>> 8 === 0 && this.sizes[number] !== 0) {
      copy(this.text, this.starts[number], this.sizes[number], vector, slot);
      return;
    }
    const span = this.spans.get(number);
    if (span) copy(this.text, span[0], span[1], vector, slot);
    else vector.setBytes(slot, Buffer.from(String(number)));
  }
}

/** The low and high halves of fields 1 to 3 of a Timestamp or a Date, at twice the field's number. */
const parts = new Int32Array(8);

function readParts(start: number, end: number, count: number, depth: number): void {
  parts[2] = parts[3] = parts[4] = parts[6] = 0;
  let at = start;
  while (at < end) {
    at = cursor.bytes[at] < 128 ? varint(at) : longTag(at);
    const tag = cursor.low;
    const number = tag >>> 3;
    if (number === 0 || number > count) at = skip(at, end, tag, depth);
    else if ((tag & 7) === WIRE.varint) {
      at = varint(at);
      parts[2 * number] = cursor.low;
      parts[2 * number + 1] = cursor.high;
    } else throw GIVE_UP;
  }
  if (at !== end) throw GIVE_UP;
}

/** A value that its column cannot hold is null there, and its record is kept whole. */
function putUnfit(vector: Vector, slot: number): void {
  vector.valid[slot] = 0;
  cursor.flags |= DECODED.inexact;
}

export function timestamp(
  start: number,
  end: number,
  vector: Vector,
  slot: number,
  depth: number,
  label: Uint8Array,
): void {
  readParts(start, end, 2, depth);
  const seconds = parts[3] * 2 ** 32 + (parts[2] >>> 0);
  const nanos = parts[4];
  if (seconds < MIN_SECONDS || seconds > MAX_SECONDS || nanos < 0 || nanos > 999_999_999) {
    putUnfit(vector, slot);
    return;
  }
  const micros = (nanos / 1000) | 0;
  if (micros * 1000 !== nanos) cursor.flags |= DECODED.cutNanoseconds;
  // The product passes 2^53. Its low half is exact in 32-bit arithmetic, and the high half then rounds to the truth.
  const low = (Math.imul(parts[2], 1e6) + micros) | 0;
  vector.words[2 * slot] = low;
  vector.words[2 * slot + 1] = Math.round((seconds * 1e6 + micros - (low >>> 0)) / 2 ** 32);
  vector.valid[slot] = 1;
  const code = nanos % 1000 && digitsCode(BigInt(seconds) * 1_000_000n + BigInt(micros), nanos % 1000);
  for (const byte of label) cursor.digits.push(byte);
  cursor.digits.push(code & 255, (code >> 8) & 255, code >> 16);
}

const DAYS_IN_400_YEARS = 146_097;

export function date(start: number, end: number, vector: Vector, slot: number, depth: number): void {
  readParts(start, end, 3, depth);
  const year = parts[2];
  const month = parts[4];
  const day = parts[6];
  // Date.UTC reads the years 0 to 99 as 1900 to 1999; the calendar repeats every 400 years.
  const ms = Date.UTC(year + 400, month - 1, day);
  if (year < 1 || year > 9999 || month < 1 || month > 12 || day < 1 || !(ms < Date.UTC(year + 400, month, 1))) {
    putUnfit(vector, slot);
    return;
  }
  vector.words[slot] = ms / MS_PER_DAY - DAYS_IN_400_YEARS;
  vector.valid[slot] = 1;
}

/** Up to this many keys, comparing each pair is quicker than hashing. */
const PAIRWISE_KEYS = 24;

/** Gives up on a map that has a key twice. */
export function uniqueKeys(keys: Vector, start: number, end: number): void {
  const isText = keys.type.kind === 'string';
  if (end - start > PAIRWISE_KEYS) {
    const { words, width } = keys;
    const all = Buffer.from(isText ? keys.data.buffer : words.buffer);
    const offset = (slot: number): number => (isText ? words[slot] : slot * width * 4);
    const seen = new Set<string>();
    for (let slot = start; slot < end; slot++) seen.add(all.toString('latin1', offset(slot), offset(slot + 1)));
    if (seen.size < end - start) throw GIVE_UP;
    return;
  }
  for (let a = start + 1; a < end; a++) {
    for (let b = start; b < a; b++) if (isText ? sameText(keys, a, b) : sameWords(keys, a, b)) throw GIVE_UP;
  }
}

function sameText({ words, data }: Vector, a: number, b: number): boolean {
  let size = words[a + 1] - words[a];
  if (size !== words[b + 1] - words[b]) return false;
  // Keys tend to share their start.
  while (size-- > 0) if (data[words[a] + size] !== data[words[b] + size]) return false;
  return true;
}

function sameWords({ words, width }: Vector, a: number, b: number): boolean {
  return words[a * width] === words[b * width] && (width === 1 || words[a * width + 1] === words[b * width + 1]);
}
