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
  let hasKnown = false;
  let maps: usize = 0;
  let at = start;
  // May assume that `end` is inside the input. `at` may pass it: see varint.ts.
  while (at < end) {
    const other = readRunFields(message, at, end, slot);
    if (other !== at) hasKnown = true;
    at = other;
    if (at >= end) break;
    const value = shortVarintEnd(at);
    const tag = tagValue(at, value);
    const found = find(message, tag >> 3);
    if (!found) {
      at = skipUnknown(changetype<usize>(message), tag, value, end, message.depth);
      continue;
    }
    const field = changetype<Field>(found);
    hasKnown = true;
    if (field.oneof) {
      if (load<u32>(field.oneof) > slot) return false;
      store<u32>(field.oneof, slot + 1);
    }
    if (tag !== field.tag) {
      at = readOtherWireType(field, tag, value, end, message.depth, slot, repetition);
      continue;
    }
    if (field.reader < Reader.Timestamp) {
      const out = openScalar(field, slot, repetition);
      if (!out) return false;
      at = readScalar(field, value, end, out);
      continue;
    }
    if (field.reader === Reader.Entry && field.filled <= slot) {
      field.entries = 0;
      field.nextMap = maps;
      maps = found;
    }
    if (field.hasValues ? !openValue(field, slot, repetition) : !openSlot(field, slot, repetition)) return false;
    at = readFramed(field, value, end, message.depth);
  }
  if (at !== end || (maps && !haveUniqueKeys(maps))) return false;
  if (message.isRow && !hasKnown && end > start) raise(Flag.Foreign);
  return !message.required || changetype<Field>(message.required).filled > slot;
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

/** Reads a message after its length, or before its end tag, into the slot that was opened last. */
// @inline
function readFramed(field: Field, at: usize, end: usize, depth: u32): usize {
  const isGroup = (field.tag & 7) === Wire.StartGroup;
  const start = isGroup ? at : shortVarintEnd(at);
  const next = isGroup ? skipValue(field.tag, at, end, depth) : lengthEnd(at, start, end);
  if (next === FAILED) return FAILED;
  return readBody(field, start, isGroup ? groupBodyEnd() : next, depth + 1) ? next : FAILED;
}

// @inline
function readBody(field: Field, start: usize, end: usize, depth: u32): bool {
  if (field.hasValues) return readAsValue(field, start, end, depth);
  const leaf = field.leaf;
  const slot = leaf.slotCount - 1;
  const repetition: u32 = leaf.maxRepetition ? load<u8>(leaf.repetitions + slot) : 0;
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
