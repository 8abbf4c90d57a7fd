import { Char, cursor, digitAt, peek, putFixed, take } from './cursor';

/** How many of 16 bytes come before a quote, a backslash, a control character or a byte beyond ASCII. */
// @inline
function plainBytes(bytes: v128): usize {
  const marks = v128.or(i8x16.eq(bytes, i8x16.splat(0x22)), i8x16.eq(bytes, i8x16.splat(0x5c)));
  return ctz(i8x16.bitmask(v128.or(marks, i8x16.lt_s(bytes, i8x16.splat(0x20)))) | 0x10000);
}

/** Moves over a string without escapes. */
// @inline
export function skipName(): bool {
  if (!take(Char.Quote)) return false;
  while (true) {
    const plain = plainBytes(v128.load(cursor.at));
    cursor.at += plain;
    if (plain === 16) continue;
    if (peek() < 0x80) break;
    const length = sequenceLength(cursor.at);
    if (length === 0) return false;
    cursor.at += length;
  }
  return take(Char.Quote);
}

/** Writes the UTF-8 of a string. */
export function putString(): bool {
  if (!take(Char.Quote)) return false;
  while (true) {
    const bytes = v128.load(cursor.at);
    const plain = plainBytes(bytes);
    v128.store(cursor.out, bytes);
    cursor.at += plain;
    cursor.out += plain;
    if (plain === 16) continue;
    if (take(Char.Quote)) break;
    if (!(take(Char.Backslash) ? putEscape() : putSequences())) return false;
  }
  return true;
}

function putSequences(): bool {
  do {
    const length = sequenceLength(cursor.at);
    if (length === 0) return false;
    store<u32>(cursor.out, load<u32>(cursor.at));
    cursor.at += length;
    cursor.out += length;
  } while (peek() >= 0x80);
  return true;
}

/** The bytes in a character beyond ASCII, or 0 if it is none, overlong, a surrogate or past Unicode's end. */
function sequenceLength(at: usize): usize {
  const bytes = load<u32>(at);
  const firstTwo = bswap<u32>(bytes) >> 16;
  if ((bytes & 0xc0e0) === 0x80c0) return firstTwo >= 0xc280 ? 2 : 0;
  if ((bytes & 0xc0c0f0) === 0x8080e0) return firstTwo >= 0xe0a0 && (firstTwo < 0xeda0 || firstTwo >= 0xee80) ? 3 : 0;
  return (bytes & 0xc0c0c0f8) === 0x808080f0 && firstTwo >= 0xf090 && firstTwo < 0xf490 ? 4 : 0;
}

/** Pairs of the letter after a backslash and the byte that it stands for. */
const ESCAPES = memory.data<u8>([0x22, 0x22, 0x5c, 0x5c, 0x2f, 0x2f, 0x6e, 10, 0x74, 9, 0x72, 13, 0x62, 8, 0x66, 12]);

function putEscape(): bool {
  for (let pair = ESCAPES; pair < ESCAPES + 16; pair += 2) {
    if (!take(load<u8>(pair))) continue;
    putFixed<u8>(load<u8>(pair, 1));
    return true;
  }
  let point = takeCodeUnit();
  if (point >> 10 === 0xd800 >> 10) {
    const low = take(Char.Backslash) ? takeCodeUnit() : -1;
    if (low >> 10 !== 0xdc00 >> 10) return false;
    point = 0x10000 + ((point & 0x3ff) << 10) + (low & 0x3ff);
  } else if (point < 0 || point >> 10 === 0xdc00 >> 10) return false;

  const following = i32(point >= 0x80) + i32(point >= 0x800) + i32(point >= 0x10000);
  putFixed<u8>(u8(following ? (0xff80 >> following) | (point >> (6 * following)) : point));
  for (let shift = 6 * (following - 1); shift >= 0; shift -= 6) putFixed<u8>(u8(0x80 | ((point >> shift) & 0x3f)));
  return true;
}

/** The value of `uXXXX`, or -1. */
function takeCodeUnit(): i32 {
  if (!take(Char.LowerU)) return -1;
  let unit = 0;
  for (let count = 0; count < 4; count++, cursor.at++) {
    const digit = digitAt(cursor.at);
    const letter = u32((peek() | 0x20) - 0x61);
    if (digit > 9 && letter > 5) return -1;
    unit = (unit << 4) | i32(digit <= 9 ? digit : letter + 10);
  }
  return unit;
}

/** Writes the bytes of a string in standard base64, with its padding. */
export function putBase64(): bool {
  if (!take(Char.Quote)) return false;
  let bits = 0;
  let count = 0;
  for (let sextet = sextetOf(peek()); sextet >= 0; sextet = sextetOf(peek())) {
    cursor.at++;
    bits = (bits << 6) | sextet;
    if ((++count & 3) === 1) continue;
    putFixed<u8>(u8(bits >> ((-2 * count) & 6)));
  }
  if ((count & 3) === 1) return false;
  for (; count & 3; count++) if (!take(Char.Equals)) return false;
  return take(Char.Quote);
}

// @inline
function sextetOf(char: i32): i32 {
  if (u32(char - 0x41) < 26) return char - 0x41;
  if (u32(char - 0x61) < 26) return char - 0x61 + 26;
  if (u32(char - Char.Zero) < 10) return char - Char.Zero + 52;
  if (char === Char.Plus) return 62;
  return char === 0x2f ? 63 : -1;
}
