import { isValidMessage } from './check';
import { readJson } from './json';
import { lastValue, openSlot, openValue } from './levels';
import { readPacked } from './packed';
import { readRunFields } from './run-fields';
import { openScalar, valuesEnd } from './runs';
import { readScalar, storeSpan } from './scalars';
import { groupBodyEnd, skipValue } from './skip';
import { Flag, raise } from './state';
import { Field, find, Lookup, Message, Reader } from './table';
import { areUniqueKeys } from './unique-keys';
import { skipUnknown, skipUnlisted } from './unknown';
import { FAILED, lengthEnd, shortVarintEnd, tagValue, Wire } from './varint';
import { readDate, readEmpty, readTimestamp, readWrapper } from './well-known';

/**
 * Reads the fields from `start` to `end` as those of the struct in `slot`, which starts at the repetition level
 * `repetition`. Returns false for a message that is invalid, or in which something overrides something else, or for
 * which there is no room. It recurses no deeper than the column tree goes.
 */
export function readMessage(message: Message, start: usize, end: usize, slot: u32, repetition: u32): bool {
  let firstKnown = start;
  let maps: usize = 0;
  let at = start;
  // May assume that `end` is inside the input. `at` may pass it: see varint.ts.
  while (at < end) {
    let tag: u32 = load<u8>(at);
    let value = at + 1;
    if (tag > 127) {
      value = shortVarintEnd(at);
      tag = tagValue(at, value);
    }
    const found = find(message, tag >> 3);
    if (!found) {
      const next = skipUnknown(changetype<usize>(message), tag, value, end, message.depth);
      if (firstKnown === at) firstKnown = next;
      at = next;
      continue;
    }
    const field = changetype<Field>(found);
    at = slot < field.runLimit && tag === field.tag ? readRunFields(message, field, value, end, slot) : 0;
    if (at) continue;
    if (field.reader === Reader.Entry && field.filled <= slot) {
      field.entries = 0;
      field.nextMap = maps;
      maps = found;
    }
    at = readField(field, tag, value, end, message.depth, slot, repetition);
  }
  if (at !== end || (maps && !haveUniqueKeys(maps))) return false;
  if (firstKnown === end && end > start && message.isRow) raise(Flag.Foreign);
  return !message.required || changetype<Field>(message.required).filled > slot;
}

/** Reads the value at `at` of a field of a message at `depth`. Returns the position after it, or `FAILED`. */
// @inline
function readField(field: Field, tag: u32, at: usize, end: usize, depth: u32, slot: u32, repetition: u32): usize {
  const oneof = field.oneof;
  if (oneof) {
    if (load<u32>(oneof) > slot) return FAILED;
    store<u32>(oneof, slot + 1);
  }
  if (tag !== field.tag) return readOtherWireType(field, tag, at, end, depth, slot, repetition);
  const reader = field.reader;
  if (reader < Reader.Timestamp) {
    const out = openScalar(field, slot, repetition);
    return out ? readScalar(field, at, end, out) : FAILED;
  }

  let start = at;
  let bodyEnd: usize;
  let next: usize;
  if ((tag & 7) === Wire.StartGroup) {
    next = skipValue(tag, at, end, depth);
    bodyEnd = groupBodyEnd();
  } else {
    start = shortVarintEnd(at);
    next = bodyEnd = lengthEnd(at, start, end);
  }
  if (next === FAILED) return FAILED;
  if (reader >= Reader.Struct) return readStruct(field, start, bodyEnd, slot, repetition) ? next : FAILED;
  return openValue(field, slot, repetition) && readAsValue(field, start, bodyEnd, depth + 1) ? next : FAILED;
}

function readOtherWireType(
  field: Field,
  tag: u32,
  at: usize,
  end: usize,
  depth: u32,
  slot: u32,
  repetition: u32,
): usize {
  if (field.reader === Reader.Rival) return skipUnlisted(tag, at, end, depth);
  const isPacked = (tag & 7) === Wire.Length && field.elementSize !== 0 && field.reader < Reader.Text;
  return isPacked ? readPacked(field, at, end, slot, repetition) : FAILED;
}

/** Reads a struct or a map's entry into a new slot. */
// @inline
function readStruct(field: Field, start: usize, end: usize, outerSlot: u32, outerRepetition: u32): bool {
  const leaf = field.leaf;
  const repetition = select(leaf.maxRepetition, outerRepetition, field.filled > outerSlot);
  if (!openSlot(field, outerSlot, outerRepetition)) return false;
  const slot = leaf.slotCount - 1;
  const message = changetype<Message>(field.detail);
  if (!readMessage(message, start, end, slot, repetition)) return false;
  if (field.reader === Reader.Struct) return true;
  field.entries++;
  return completeEntry(message, KEY, slot, repetition) && completeEntry(message, VALUE, slot, repetition);
}

function readAsValue(field: Field, start: usize, end: usize, depth: u32): bool {
  switch (field.reader) {
    case Reader.Timestamp:
      return readTimestamp(field, start, end, depth);
    case Reader.Date:
      return readDate(field, start, end, depth);
    case Reader.Wrapper:
      return readWrapper(field, start, end, depth);
    case Reader.Empty:
      return readEmpty(field, start, end, depth);
    case Reader.Serialized:
      storeSpan(lastValue(field.leaf), start, end);
      return isValidMessage(changetype<Lookup>(field.detail), start, end, depth);
    default:
      return readJson(field, start, end, depth);
  }
}

/** The numbers of an entry's fields. */
const KEY: u32 = 1;
const VALUE: u32 = 2;

/** A tag of one byte, and zeros: in every wire type those are the zero value, or the empty message. */
const BLANK_FIELD = memory.data(48);

/** Gives an entry that lacks its key or its value a blank one. */
// @inline
function completeEntry(entry: Message, number: u32, slot: u32, repetition: u32): bool {
  const part = changetype<Field>(find(entry, number));
  if (part.filled > slot) return true;
  const wireType = part.tag & 7;
  const fixedBytes: usize = wireType === Wire.Fixed64 ? 8 : 4;
  const bytes: usize = wireType === Wire.Varint || wireType === Wire.Length ? 1 : fixedBytes;
  store<u8>(BLANK_FIELD, part.tag);
  return readMessage(entry, BLANK_FIELD, BLANK_FIELD + 1 + bytes, slot, repetition);
}

/** Whether no map of a message that has just been read has a key twice. */
function haveUniqueKeys(first: usize): bool {
  for (let next = first; next; next = changetype<Field>(next).nextMap) {
    const map = changetype<Field>(next);
    const key = changetype<Field>(find(changetype<Message>(map.detail), KEY));
    if (!areUniqueKeys(key.leaf, valuesEnd(key), map.entries)) return false;
  }
  return true;
}
