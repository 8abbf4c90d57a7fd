/*
 * JSON is read at `cursor.at`, and wire bytes are written at `cursor.out`. A zero byte ends the text. It is valid
 * nowhere in JSON, so every loop stops at it and needs no other bound. The output has room for the worst case.
 */

@unmanaged
export class Cursor {
  at: usize;
  out: usize;
  /** The `DECODED` bits of the record. */
  flags: i32;
  /** The next free byte of the stack on which each open object notes the keys that it has had. */
  notes: usize;
}

export const cursor = changetype<Cursor>(memory.data(16, 4));

export enum Char {
  Space = 0x20,
  Quote = 0x22,
  Plus = 0x2b,
  Comma = 0x2c,
  Minus = 0x2d,
  Point = 0x2e,
  Zero = 0x30,
  Colon = 0x3a,
  Equals = 0x3d,
  UpperT = 0x54,
  UpperZ = 0x5a,
  OpenList = 0x5b,
  Backslash = 0x5c,
  CloseList = 0x5d,
  LowerE = 0x65,
  LowerS = 0x73,
  LowerU = 0x75,
  OpenObject = 0x7b,
  CloseObject = 0x7d,
}

// @inline
export function peek(): i32 {
  return load<u8>(cursor.at);
}

/** Moves over the next byte if it is `char`. */
// @inline
export function take(char: i32): bool {
  if (peek() !== char) return false;
  cursor.at++;
  return true;
}

// @inline
export function skipSpace(): void {
  for (
    let char = peek();
    char <= Char.Space && (char === 32 || char === 9 || char === 10 || char === 13);
    char = peek()
  )
    cursor.at++;
}

/** Like `take`, with any space before and after. */
// @inline
export function takeMark(char: i32): bool {
  skipSpace();
  if (!take(char)) return false;
  skipSpace();
  return true;
}

const NULL: u32 = 0x6c6c756e;
const TRUE: u32 = 0x65757274;
const FALS: u32 = 0x736c6166;

// @inline
function takeWord(word: u32): bool {
  if (load<u32>(cursor.at) !== word) return false;
  cursor.at += 4;
  return true;
}

// @inline
export function takeNull(): bool {
  return takeWord(NULL);
}

/** 1 for `true`, 0 for `false`, and otherwise -1. */
export function takeBoolean(): i32 {
  if (takeWord(TRUE)) return 1;
  return load<u8>(cursor.at, 4) === Char.LowerE && takeWord(FALS) && take(Char.LowerE) ? 0 : -1;
}

/** The value of the digit at `at`, or more than 9. */
// @inline
export function digitAt(at: usize): u32 {
  return u32(load<u8>(at)) - Char.Zero;
}

// @inline
export function putVarint(value: u64): void {
  let out = cursor.out;
  let rest = value;
  for (; rest > 127; rest >>= 7) store<u8>(out++, u8(rest) | 128);
  store<u8>(out, u8(rest));
  cursor.out = out + 1;
}

// @inline
export function putFixed<T>(value: T): void {
  store<T>(cursor.out, value);
  cursor.out += sizeof<T>();
}

/** Leaves a byte for a length, and returns where the content starts. */
// @inline
export function openLength(): usize {
  return ++cursor.out;
}

// @inline
export function closeLength(start: usize): void {
  const length = cursor.out - start;
  if (length < 128) store<u8>(start - 1, u8(length));
  else widenLength(start, length);
}

function widenLength(start: usize, length: usize): void {
  memory.copy(start + (31 - clz(u32(length))) / 7, start, length);
  cursor.out = start - 1;
  putVarint(length);
  cursor.out += length;
}
