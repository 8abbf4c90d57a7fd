import type { JsonOut } from './json-out';

const [QUOTE, BACKSLASH, SPACE, COMMA, COLON, MINUS, POINT, ZERO] = Buffer.from('"\\ ,:-.0');
const [OPEN_OBJECT, CLOSE_OBJECT, OPEN_LIST, CLOSE_LIST, LOWER_E] = Buffer.from('{}[]e');
/** The escapes that `JSON.stringify` writes too. */
const SHORT_ESCAPES = Buffer.from('"\\nrt');
/** A double keeps this many digits. */
const LONGEST_NUMBER = 15;
/** With more zeros after its point, a number is printed with an exponent. */
const MOST_ZEROS = 5;

const isDigit = (byte: number): boolean => (byte - ZERO) >>> 0 <= 9;

/**
 * Copies a cell that is one object or array as parsing and printing it would leave it, provided that it is JSON and has
 * no key twice, which the caller must find out. Writes nothing and returns false where that is not certain.
 */
export function putEmbeddedJson(out: JsonOut, from: Buffer, start: number, end: number): boolean {
  const before = out.size;
  let depth = 0;
  let at = start;
  do {
    const byte = from[at];
    if (byte === QUOTE) at = copyString(out, from, at + 2, end);
    else if (byte === MINUS || isDigit(byte)) at = copyNumber(out, from, at, end);
    else {
      if (byte === OPEN_OBJECT || byte === OPEN_LIST) depth++;
      else if (byte === CLOSE_OBJECT || byte === CLOSE_LIST) depth--;
      out.putByte(byte);
      at += (byte === COMMA || byte === COLON) && from[at + 1] === SPACE ? 2 : 1;
      if (byte <= SPACE) at = -1;
    }
  } while (at > 0 && at < end && depth > 0);
  if (at === end && depth === 0) return true;
  out.size = before;
  return false;
}

/** From after its opening quote. In a cell, each quote stands twice. Returns where it ends, or -1. */
function copyString(out: JsonOut, from: Buffer, start: number, end: number): number {
  const { bytes } = out;
  let { size } = out;
  let at = start;
  bytes[size++] = QUOTE;
  for (; at < end && from[at] !== QUOTE; at++) {
    bytes[size++] = from[at];
    if (from[at] !== BACKSLASH) continue;
    if (!SHORT_ESCAPES.includes(from[++at])) return -1;
    bytes[size++] = from[at];
    if (from[at] === QUOTE) at++;
  }
  bytes[size++] = QUOTE;
  out.size = size;
  // Keys that are numbers change places.
  return from[at + 2] === COLON && isDigit(from[start]) ? -1 : at + 2;
}

/** Without trailing zeros. Returns where it ends, or -1. */
function copyNumber(out: JsonOut, from: Buffer, start: number, end: number): number {
  const first = from[start] === MINUS ? start + 1 : start;
  let at = first;
  while (at < end && isDigit(from[at])) at++;
  const point = at;
  let last = at;
  let zeros = 0;
  if (from[at] === POINT) {
    for (at++; at < end && isDigit(from[at]); at++) {
      if (from[at] !== ZERO) last = at + 1;
      else if (last === point) zeros++;
    }
  }
  const isZero = last === point && from[first] === ZERO;
  const goesOn = (from[at] | 0x20) === LOWER_E || from[at] === POINT;
  if (goesOn || at === point + 1 || at - first > LONGEST_NUMBER || zeros > MOST_ZEROS || (isZero && first > start))
    return -1;
  out.putBytes(from, start, last);
  return at;
}
