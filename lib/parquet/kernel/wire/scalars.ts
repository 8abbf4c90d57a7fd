import { Span } from '../leaves/leaf';
import { takeBytes } from './arena';
import { MAX_INTEGER_DIGITS, writeInteger } from './digits';
import { Flag, raise, state } from './state';
import { Field, find, Lookup, Reader } from './table';
import { isUtf8 } from './utf8';
import { FAILED, lengthEnd, shortVarintEnd, unzigzag, varintEnd, varintValue } from './varint';

/** Reads the value at `at` of a field that is no message to `out`. Returns the position after it, or `FAILED`. */
// @inline
export function readScalar(field: Field, at: usize, end: usize, out: usize): usize {
  const reader = field.reader;
  if (reader >= Reader.Text) {
    const start = shortVarintEnd(at);
    const next = lengthEnd(at, start, end);
    if (next === FAILED || (reader === Reader.Text && !isUtf8(start, <u32>(next - start)))) return FAILED;
    storeSpan(out, start, next);
    return next;
  }
  if (reader >= Reader.Bits32) return readFixed(reader, at, out);
  const next = varintEnd(at);
  storeVarint(field, reader, varintValue(at, next), out);
  return next;
}

// @inline
export function storeSpan(out: usize, start: usize, end: usize): void {
  changetype<Span>(out).start = start;
  changetype<Span>(out).length = <u32>(end - start);
  state().size += end - start;
}

// @inline
export function readFixed(reader: Reader, at: usize, out: usize): usize {
  if (reader === Reader.Bits64) {
    store<u64>(out, load<u64>(at));
    return at + 8;
  }
  if (reader === Reader.Fixed64) {
    v128.store(out, v128.load64_zero(at));
    return at + 8;
  }
  if (reader === Reader.Bits32) store<u32>(out, load<u32>(at));
  else store<u64>(out, load<u32>(at));
  return at + 4;
}

/** A number that is too large for its field is cut down, as protobuf has it, and flagged. */
// @inline
export function storeVarint(field: Field, reader: Reader, value: u64, out: usize): void {
  const low = <u32>value;
  switch (reader) {
    case Reader.Bool:
      if (value > 1) raise(Flag.Ahead);
      store<u8>(out, value !== 0);
      break;
    case Reader.Int32:
      if (<i64>value !== <i64>(<i32>low)) raise(Flag.Ahead);
      store<u32>(out, low);
      break;
    case Reader.Sint32:
      if (value >> 32) raise(Flag.Ahead);
      store<u32>(out, <u32>unzigzag(low));
      break;
    case Reader.Uint32:
      if (value >> 32) raise(Flag.Ahead);
      store<u64>(out, low);
      break;
    case Reader.Int64:
      store<u64>(out, value);
      break;
    case Reader.Sint64:
      store<u64>(out, unzigzag(value));
      break;
    case Reader.Uint64:
      store<u64>(out, value);
      store<u64>(out, 0, 8);
      break;
    default:
      if (<i64>value !== <i64>(<i32>low)) raise(Flag.Ahead);
      storeName(field, <i32>low, out);
  }
}

/** A name is a span of the table. A number without one is stored as its digits. */
// @inline
function storeName(field: Field, number: i32, out: usize): void {
  const name = find(changetype<Lookup>(field.detail), number);
  if (name) {
    store<u64>(out, load<u64>(name));
    state().size += changetype<Span>(name).length;
  } else storeDigits(number, out);
}

function storeDigits(number: i32, out: usize): void {
  const start = takeBytes(state().table.arena, MAX_INTEGER_DIGITS);
  storeSpan(out, start, writeInteger(number, start));
}
