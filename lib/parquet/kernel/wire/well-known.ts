import { reserveValues, Span } from '../leaves/leaf';
import { copyBytes } from './arena';
import { lastValue, makeNull } from './levels';
import { readScalar } from './scalars';
import { charge, Flag, noRoom, raise, state } from './state';
import { Field } from './table';
import { skipUnknown } from './unknown';
import { FAILED, shortVarintEnd, tagValue, varintEnd, varintValue, Wire } from './varint';

/*
 * Messages that are one value in their column. Each function reads the fields from `start` to `end`, which lie at
 * `depth`, into the slot that was opened last, and returns false to give up.
 */

/** Fields 1 to 3 of a Timestamp or a Date, by number. */
const PARTS = memory.data(4 * 8, 16);

// @inline
function part(number: u32): i64 {
  return load<i64>(PARTS + 8 * number);
}

// @inline
function readParts(field: Field, start: usize, end: usize, depth: u32, count: u32): bool {
  v128.store(PARTS, i8x16.splat(0));
  v128.store(PARTS, i8x16.splat(0), 16);
  let at = start;
  while (at < end) {
    const value = shortVarintEnd(at);
    const tag = tagValue(at, value);
    if ((tag >> 3) - 1 >= count) {
      at = skipUnknown(changetype<usize>(field), tag, value, end, depth);
      continue;
    }
    if ((tag & 7) !== Wire.Varint) return false;
    at = varintEnd(value);
    store<u64>(PARTS + 8 * (tag >> 3), varintValue(value, at));
  }
  return at === end;
}

/** A value that its column cannot hold is null there, and its record is kept whole. */
function storeUnfit(field: Field): bool {
  makeNull(field.leaf);
  raise(Flag.Inexact);
  return true;
}

/** The years 1 to 9999. */
const MIN_SECONDS: i64 = -62_135_596_800;
const MAX_SECONDS: i64 = 253_402_300_799;

export function readTimestamp(field: Field, start: usize, end: usize, depth: u32): bool {
  if (!readParts(field, start, end, depth, 2)) return false;
  const seconds = part(1);
  const nanos = <u32>part(2);
  if (seconds < MIN_SECONDS || seconds > MAX_SECONDS || nanos > 999_999_999) return storeUnfit(field);
  const micros = seconds * 1_000_000 + nanos / 1000;
  store<i64>(lastValue(field.leaf), micros);
  return noteDigits(changetype<Span>(field.detail), micros, nanos % 1000);
}

/** These and the form of an entry are described in lib/schema/cut-digits.ts. */
const CHECK_PRIME: u64 = 16_763;
const CODE_BYTES: u32 = 3;

// @inline
function noteDigits(label: Span, micros: u64, digits: u32): bool {
  const entries = state().table.digits;
  const size = label.length + CODE_BYTES;
  if (!charge(size)) return false;
  if (size > entries.valueCapacity - entries.valueCount && !reserveValues(entries, size)) return noRoom();
  const out = entries.values + entries.valueCount;
  entries.valueCount += size;
  copyBytes(out, label.start, label.length);
  // The fourth byte may lie in the slack.
  store<u32>(out + label.length, digits ? digits + 1000 * <u32>(micros % CHECK_PRIME) : 0);
  if (digits) raise(Flag.CutNanoseconds);
  return true;
}

export function readDate(field: Field, start: usize, end: usize, depth: u32): bool {
  if (!readParts(field, start, end, depth, 3)) return false;
  const year = <i32>part(1);
  const month = <i32>part(2);
  const day = <i32>part(3);
  if (year < 1 || year > 9999 || month < 1 || month > 12 || day < 1) return storeUnfit(field);
  const first = firstOfMonth(year, month);
  if (day > firstOfMonth(year, month + 1) - first) return storeUnfit(field);
  store<i32>(lastValue(field.leaf), first + day - 1);
  return true;
}

/** From March 1 of the year 0 to the epoch. */
const EPOCH_DAYS = 719_468;

/** Days since the epoch, for a month from 1 to 13. Years are counted from March, which puts the leap day last. */
function firstOfMonth(year: i32, month: i32): i32 {
  const years = month > 2 ? year : year - 1;
  const months = month > 2 ? month - 3 : month + 9;
  return 365 * years + years / 4 - years / 100 + years / 400 + (153 * months + 2) / 5 - EPOCH_DAYS;
}

export function readWrapper(field: Field, start: usize, end: usize, depth: u32): bool {
  const inner = changetype<Field>(field.detail);
  const out = lastValue(field.leaf);
  // Zero, whatever the width. It may reach into the slack.
  v128.store(out, i8x16.splat(0));
  let isSet = false;
  let at = start;
  while (at < end) {
    const value = shortVarintEnd(at);
    const tag = tagValue(at, value);
    if (tag >> 3 === 1) {
      at = isSet || tag !== inner.tag ? FAILED : readScalar(inner, value, end, out);
      isSet = true;
    } else at = skipUnknown(changetype<usize>(field), tag, value, end, depth);
  }
  return at === end;
}

export function readEmpty(field: Field, start: usize, end: usize, depth: u32): bool {
  store<u8>(lastValue(field.leaf), 1);
  return readParts(field, start, end, depth, 0);
}
