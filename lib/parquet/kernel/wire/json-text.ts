import { writeInteger } from './digits';
import { writeDouble } from './node';

/* The pieces of JSON, as `JSON.stringify` writes them. Each function returns the position after what it wrote. */

/** Writes up to eight ASCII characters. */
// @inline
export function writeWord(word: string, out: usize): usize {
  const units = v128.load(changetype<usize>(word));
  v128.store64_lane(out, i8x16.narrow_i16x8_u(units, units), 0);
  return out + word.length;
}

/** Assumes a finite number. */
export function writeNumber(number: f64, out: usize): usize {
  if (reinterpret<i64>(number) === i64.MIN_VALUE) return writeWord('-0.0', out);
  const isInteger = trunc(number) === number && abs(number) <= f64.MAX_SAFE_INTEGER;
  return isInteger ? writeInteger(<i64>number, out) : out + writeDouble(number, out);
}

const QUOTE: u8 = 0x22;
const BACKSLASH: u8 = 0x5c;
const SPACE: u8 = 0x20;

/** Assumes room for six bytes for each one, and slack after both the text and that room. */
export function writeString(start: usize, end: usize, first: usize): usize {
  let out = writeWord('"', first);
  for (let at = start; at < end; ) {
    const block = v128.load(at);
    const isMark = v128.or(i8x16.eq(block, i8x16.splat(QUOTE)), i8x16.eq(block, i8x16.splat(BACKSLASH)));
    const escaped = i8x16.bitmask(v128.or(isMark, i8x16.lt_u(block, i8x16.splat(SPACE))));
    const plain = min(<usize>ctz(escaped | (1 << 16)), end - at);
    v128.store(out, block);
    at += plain;
    out += plain;
    if (plain < 16 && at < end) out = writeEscape(load<u8>(at++), out);
  }
  return writeWord('"', out);
}

/** The letter that stands for each of the characters 8 to 13. */
const LETTERS = 'btnufr';
const HEX = '0123456789abcdef';

function writeEscape(byte: u8, out: usize): usize {
  store<u8>(out, BACKSLASH);
  if (byte >= SPACE || (byte >= 8 && byte <= 13 && byte !== 11)) {
    store<u8>(out, byte >= SPACE ? byte : <u8>LETTERS.charCodeAt(byte - 8), 1);
    return out + 2;
  }
  const digits = writeWord('u00', out + 1);
  store<u8>(digits, HEX.charCodeAt(byte >> 4));
  store<u8>(digits, HEX.charCodeAt(byte & 15), 1);
  return digits + 2;
}
