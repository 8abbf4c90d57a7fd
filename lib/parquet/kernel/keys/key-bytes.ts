import { resize } from '../leaves/memory';
import { isUtf8 } from '../wire/utf8';
import { childOf, EnumValue, Key, Reading, Step } from './plan';

/* Writes keys as bytes that compare as their values do. `convert/routing/key-bytes.ts` says how, and writes the same. */

const PRESENT: u8 = 0;
const NULL: u8 = 1;
const SIGN: u64 = 0x8000000000000000;
/** Enough for a mark and a number. */
const NUMBER_ROOM: u32 = 24;
const MIN_SECONDS: i64 = -62135596800;
const MAX_SECONDS: i64 = 253402300799;

export let keyBytes: usize = 0;
export let keyBytesUsed: u32 = 0;
let capacity: u32 = 0;

/** Begins a new buffer. */
export function startKeys(): void {
  capacity = 1 << 16;
  keyBytes = resize(0, capacity);
  keyBytesUsed = 0;
}

// @inline
function reserve(more: u32): void {
  if (more <= capacity - keyBytesUsed) return;
  capacity = max(2 * capacity, keyBytesUsed + more);
  keyBytes = resize(keyBytes, capacity);
}

/** Appends a key of the record just scanned. False for a value that its column may not hold as it stands. */
export function appendKey(key: Key, serial: u32): bool {
  const step = changetype<Step>(key.step);
  const holder = key.holder;
  const isSeen = step.seenIn === serial;
  const isNull = !isSeen && (holder === null || holder.seenIn !== serial);
  reserve(NUMBER_ROOM);
  store<u8>(keyBytes + keyBytesUsed++, isNull ? NULL : PRESENT);
  if (isNull) return true;

  const bits: u64 = isSeen ? step.bits : 0;
  switch (key.reading) {
    case Reading.Opaque:
      appendBits(bits, 8);
      return step.wireType !== 2 || appendText(step.start, <u32>bits);
    case Reading.Boolean:
      return appendInteger(key, <i64>(bits !== 0));
    case Reading.Int32:
      return appendInteger(key, <i64>(<i32>bits));
    case Reading.Uint32:
      return appendInteger(key, <i64>(bits & 0xffffffff));
    case Reading.Sint32:
      return appendInteger(key, unzigzag(bits & 0xffffffff));
    case Reading.Sint64:
      return appendInteger(key, unzigzag(bits));
    case Reading.Int64:
      return appendInteger(key, <i64>bits);
    case Reading.Uint64:
      if (key.period) return bits < SIGN && appendInteger(key, <i64>bits);
      appendBits(SIGN, 8);
      return appendBits(bits, 8);
    case Reading.Float:
      return appendDouble(<f64>reinterpret<f32>(<u32>bits));
    case Reading.Double:
      return appendDouble(reinterpret<f64>(bits));
    case Reading.Bytes:
      return appendText(step.start, <u32>bits);
    case Reading.Text:
      return isUtf8(step.start, <u32>bits) && appendText(step.start, <u32>bits);
    case Reading.Enum:
      return appendSymbol(key, <i32>bits);
    case Reading.Timestamp:
      return appendTimestamp(key, part(step, 1, serial), part(step, 2, serial));
    default:
      return appendDate(key, part(step, 1, serial), part(step, 2, serial), part(step, 3, serial));
  }
}

function unzigzag(bits: u64): i64 {
  return <i64>(bits >> 1) ^ -(<i64>(bits & 1));
}

function part(message: Step, number: u32, serial: u32): i64 {
  const step = changetype<Step>(childOf(message, number));
  return step.seenIn === serial ? <i64>step.bits : 0;
}

/** The first `width` bytes, from the highest. Assumes room for 8. */
// @inline
function appendBits(bits: u64, width: u32): bool {
  store<u64>(keyBytes + keyBytesUsed, bswap<u64>(bits));
  keyBytesUsed += width;
  return true;
}

function appendInteger(key: Key, value: i64): bool {
  if (key.period) return appendBits(<u64>(value < 0 ? (value + 1) / key.period - 1 : value / key.period), 8);
  return appendBits(((<u64>value) << (<u64>(64 - 8 * key.width))) ^ SIGN, key.width);
}

function appendDouble(value: f64): bool {
  if (F64.isNaN(value)) return appendBits(u64.MAX_VALUE, 8);
  const bits: u64 = value === 0 ? 0 : reinterpret<u64>(value);
  return appendBits(value < 0 ? ~bits : bits | SIGN, 8);
}

function appendText(start: usize, length: u32): bool {
  reserve(2 * length + 1);
  let to = keyBytes + keyBytesUsed;
  for (let at = start; at < start + length; at++) {
    const byte = load<u8>(at);
    if (byte < 2) store<u8>(to++, 1);
    store<u8>(to++, byte);
  }
  store<u8>(to++, 0);
  keyBytesUsed = <u32>(to - keyBytes);
  return true;
}

function appendSymbol(key: Key, number: i32): bool {
  let low: u32 = 0;
  let high = key.symbolCount;
  while (low < high) {
    const middle = (low + high) >> 1;
    const symbol = changetype<EnumValue>(key.symbols + middle * offsetof<EnumValue>());
    if (symbol.number < number) low = middle + 1;
    else if (symbol.number > number) high = middle;
    else return key.width ? appendInteger(key, number) : appendText(key.symbols + symbol.nameOffset, symbol.nameLength);
  }
  return false;
}

function appendTimestamp(key: Key, seconds: i64, nanos: i64): bool {
  if (seconds < MIN_SECONDS || seconds > MAX_SECONDS || nanos < 0 || nanos > 999999999) return false;
  return appendInteger(key, seconds * 1000000 + nanos / 1000);
}

function appendDate(key: Key, year: i64, month: i64, day: i64): bool {
  if (year < 1 || year > 9999 || month < 1 || month > 12 || day < 1 || day > 31) return false;
  const days = monthStart(year, month) + day - 1;
  return days < monthStart(year, month + 1) && appendInteger(key, days);
}

/** Days since 1970. Counted from March, a year ends with its leap day. Month 13 is the next January. */
function monthStart(year: i64, month: i64): i64 {
  const years = month < 3 ? year - 1 : year;
  const months = month < 3 ? month + 9 : month - 3;
  return 365 * years + years / 4 - years / 100 + years / 400 + (153 * months + 2) / 5 - 719468;
}
