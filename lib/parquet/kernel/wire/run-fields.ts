import { Span } from '../leaves/leaf';
import { COPIED_BYTES, isNeverNull } from './runs';
import { readFixed } from './scalars';
import { state } from './state';
import { Field, Lookup, Message, Reader } from './table';
import { isAscii } from './utf8';
import { FAILED, stopBits, unzigzag, wordValue } from './varint';

/*
 * The short way for the commonest fields: those that go on with a run (see runs.ts), and hold nothing odd. It calls
 * nothing, and judges nothing: `readMessage` reads what it declines.
 */

/**
 * Reads the value of `first` at `start`, and the fields after it. Returns where the first one starts that it declines,
 * or a position from `end` on; or 0 if it declines `first`. Assumes that the run of `first` has room for `slot`.
 */
// @inline
export function readRunFields(message: Message, first: Field, start: usize, end: usize, slot: u32): usize {
  const denseCount = message.denseCount;
  const dense = message.dense;
  let field = first;
  let value = start;
  let at: usize = 0;
  while (true) {
    if (slot !== field.filled) {
      if (slot < field.filled || !isNeverNull(field)) return at;
      addZeros(field, slot);
    }
    const next = readValue(field, value, end, slot);
    if (next === FAILED) return at;
    field.filled = slot + 1;
    at = next;
    if (at >= end) return at;

    let tag: u32 = load<u8>(at);
    value = at + 1;
    if (tag > 127) {
      const high: u32 = load<u8>(value++);
      if (high > 127) return at;
      tag += (high << 7) - 128;
    }
    if (tag >> 3 >= denseCount) return at;
    field = changetype<Field>(load<usize>(dense + 4 * (tag >> 3)));
    // Apart, each test is one instruction and a jump.
    if (!changetype<usize>(field)) return at;
    if (slot >= field.runLimit) return at;
    if (tag !== field.tag) return at;
  }
}

/** For the rows before `slot` that lacked the field. */
// @inline
function addZeros(field: Field, slot: u32): void {
  const width = field.leaf.width;
  const zeros = field.zero ? v128.load64_splat(field.zero) : i8x16.splat(0);
  const values = field.runValues + field.filled * width;
  const bytes = (slot - field.filled) * width;
  for (let done: u32 = 0; done < bytes; done += 16) v128.store(values + done, zeros);
  field.filled = slot;
}

/** Returns the position after the value, or `FAILED` to decline it. */
// @inline
function readValue(field: Field, at: usize, end: usize, slot: u32): usize {
  const reader = field.reader;
  const values = field.runValues;
  if (reader >= Reader.Text) return readSpan(field, reader, at, end, values + 8 * slot);
  if (reader < Reader.Bits32) return readVarint(field, reader, at, values, slot);
  if (reader === Reader.Bits64) {
    store<u64>(values + 8 * slot, load<u64>(at));
    return at + 8;
  }
  return readFixed(reader, at, values + slot * field.leaf.width);
}

/** Of less than 16 KiB, and if it is text, ASCII. */
// @inline
function readSpan(field: Field, reader: Reader, at: usize, end: usize, out: usize): usize {
  let length: u32 = load<u8>(at);
  let start = at + 1;
  if (length > 127) {
    const high: u32 = load<u8>(start++);
    if (high > 127) return FAILED;
    length += (high << 7) - 128;
  }
  if (start + length > end) return FAILED;
  if (length > COPIED_BYTES) {
    if (reader === Reader.Text && !isAscii(start, length)) return FAILED;
    changetype<Span>(out).start = start;
  } else {
    const first = v128.load(start);
    const second = v128.load(start, 16);
    const beyondAscii = i8x16.bitmask(first) | (i8x16.bitmask(second) << 16);
    if (<u32>ctz(beyondAscii) < select<u32>(length, 0, reader === Reader.Text)) return FAILED;
    const copy = field.copyAt;
    if (copy >= field.copyLimit) return FAILED;
    v128.store(copy, first);
    v128.store(copy, second, 16);
    field.copyAt = copy + length;
    changetype<Span>(out).start = copy;
  }
  changetype<Span>(out).length = length;
  state().size += length;
  return start + length;
}

/** Of up to eight bytes, that fits its field. */
// @inline
function readVarint(field: Field, reader: Reader, at: usize, values: usize, slot: u32): usize {
  const word = load<u64>(at);
  const stops = stopBits(word);
  if (!stops) return FAILED;
  const number = wordValue(word, stops);
  if (reader === Reader.Int64) store<u64>(values + 8 * slot, number);
  else if (reader === Reader.Int32) {
    if (number >> 31) return FAILED;
    store<u32>(values + 4 * slot, <u32>number);
  } else if (reader === Reader.EnumName) {
    const names = changetype<Lookup>(field.detail);
    if (number >= <u64>names.denseCount) return FAILED;
    const name = load<usize>(names.dense + 4 * <usize>number);
    if (!name) return FAILED;
    store<u64>(values + 8 * slot, load<u64>(name));
    state().size += changetype<Span>(name).length;
  } else if (reader === Reader.Bool) {
    if (number > 1) return FAILED;
    store<u8>(values + slot, <u32>number);
  } else if (reader === Reader.Uint64) v128.store(values + 16 * slot, i64x2(number, 0));
  else if (reader === Reader.Sint64) store<u64>(values + 8 * slot, unzigzag(number));
  else if (number >> 32) return FAILED;
  else if (reader === Reader.Uint32) store<u64>(values + 8 * slot, number);
  else store<u32>(values + 4 * slot, <u32>unzigzag(number));
  return at + 1 + <usize>(ctz(stops) >> 3);
}
