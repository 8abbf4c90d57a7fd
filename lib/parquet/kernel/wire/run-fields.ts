import { Span } from '../leaves/leaf';
import { isNeverNull } from './runs';
import { state } from './state';
import { Field, Lookup, Message, Reader } from './table';
import { isAscii } from './utf8';
import { FAILED, stopBits, wordValue } from './varint';

/*
 * The short way for the commonest fields: those that go on with a run (see runs.ts), and hold nothing odd. It calls
 * nothing, so that all it needs stays in registers. It judges nothing either: `readMessage` reads what it declines.
 */

/** Returns where the first field starts that it declines, or a position from `end` on. */
// @inline
export function readRunFields(message: Message, start: usize, end: usize, slot: u32): usize {
  const numbers = message.denseCount;
  const fields = message.dense;
  let at = start;
  do {
    let tag: u32 = load<u8>(at);
    let value = at + 1;
    if (tag > 127) {
      const high: u32 = load<u8>(value++);
      if (high > 127) break;
      tag += (high << 7) - 128;
    }
    if (tag >> 3 >= numbers) break;
    const found = load<usize>(fields + 4 * (tag >> 3));
    if (!found) break;
    const field = changetype<Field>(found);
    if (slot >= field.runLimit) break;
    if (tag !== field.tag) break;
    if (slot !== field.filled) {
      if (slot < field.filled || !isNeverNull(field)) break;
      addZeros(field, slot);
    }
    const next = readValue(field, value, end, slot);
    if (next === FAILED) break;
    field.filled = slot + 1;
    at = next;
  } while (at < end);
  return at;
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

/** These return the position after the value, or `FAILED` to decline it. */
// @inline
function readValue(field: Field, at: usize, end: usize, slot: u32): usize {
  const reader = field.reader;
  const values = field.runValues;
  if (reader >= Reader.Text) return readSpan(reader, at, end, values + 8 * slot);
  if (reader < Reader.Bits32) return readVarint(field, reader, at, values, slot);
  if (reader === Reader.Bits64) {
    store<u64>(values + 8 * slot, load<u64>(at));
    return at + 8;
  }
  if (reader !== Reader.Bits32) return FAILED;
  store<u32>(values + 4 * slot, load<u32>(at));
  return at + 4;
}

/** Of less than 16 KiB, and if it is text, ASCII. */
// @inline
function readSpan(reader: Reader, at: usize, end: usize, out: usize): usize {
  let length: u32 = load<u8>(at);
  let start = at + 1;
  if (length > 127) {
    const high: u32 = load<u8>(start++);
    if (high > 127) return FAILED;
    length += (high << 7) - 128;
  }
  if (start + length > end) return FAILED;
  if (reader === Reader.Text && !isAscii(start, length)) return FAILED;
  changetype<Span>(out).start = start;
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
  } else if (reader === Reader.Uint32) {
    if (number >> 32) return FAILED;
    store<u64>(values + 8 * slot, number);
  } else return FAILED;
  return at + 1 + <usize>(ctz(stops) >> 3);
}
