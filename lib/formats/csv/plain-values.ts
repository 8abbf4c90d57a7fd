import type { JsonOut } from './json-out';

/* The commonest spellings, as `Spellings` gives them. Each function writes nothing and returns false for any other. */

const [QUOTE, MINUS, POINT, ZERO, UPPER_T, UPPER_Z] = Buffer.from('"-.0TZ');

function digitsEnd(bytes: Buffer, start: number, end: number): number {
  let at = start;
  while (at < end && (bytes[at] - ZERO) >>> 0 <= 9) at++;
  return at;
}

/** Digits, with a fraction only once the file's decimal `mark` is known. */
export function putPlainNumber(out: JsonOut, bytes: Buffer, start: number, end: number, mark: number): boolean {
  const first = bytes[start] === MINUS ? start + 1 : start;
  const whole = digitsEnd(bytes, first, end);
  if (whole === first || (bytes[first] === ZERO && whole > first + 1)) return false;
  if (whole < end && (bytes[whole] !== mark || digitsEnd(bytes, whole + 1, end) < end || whole + 1 === end))
    return false;
  let last = end;
  while (last > whole && bytes[last - 1] === ZERO) last--;
  out.putByte(QUOTE);
  out.putBytes(bytes, start, whole);
  if (last > whole + 1) {
    out.putByte(POINT);
    out.putBytes(bytes, whole + 1, last);
  }
  out.putByte(QUOTE);
  return true;
}

/** `#n/a` is the longest word for no value. */
const LONGEST_NO_VALUE = 4;
const isVisible = (byte: number): boolean => byte > 0x20 && byte < 0x7f;

/** Text that is a value, and has no space to trim. */
export function putPlainWord(out: JsonOut, bytes: Buffer, start: number, end: number): boolean {
  if (end - start <= LONGEST_NO_VALUE || !isVisible(bytes[start]) || !isVisible(bytes[end - 1])) return false;
  out.putString(bytes, start, end);
  return true;
}

/** The 29th of February is left to the calendar. */
const DAY = /(?!0000)\d{4}-(?!02-(?:29|3)|(?:0[469]|11)-31)(?:0[1-9]|1[0-2])-(?:0[1-9]|[12]\d|3[01])/;
const CLOCK = /(?:[01]\d|2[0-3]):[0-5]\d:[0-5]\d(?:\.\d{1,9})?/;
const PLAIN_TIME = new RegExp(String.raw`^${DAY.source}[T ]${CLOCK.source}(?:Z|[+-]\d\d:\d\d)?$`);
const DAY_LENGTH = 10;
const ZONE_LENGTH = 6;

/** RFC 3339, where a space may stand for the T, and UTC may go unsaid. */
export function putPlainTime(out: JsonOut, bytes: Buffer, start: number, end: number): boolean {
  const text = bytes.toString('latin1', start, end);
  if (!PLAIN_TIME.test(text)) return false;
  out.putByte(QUOTE);
  out.putBytes(bytes, start, start + DAY_LENGTH);
  out.putByte(UPPER_T);
  out.putBytes(bytes, start + DAY_LENGTH + 1, end);
  const sign = text[text.length - ZONE_LENGTH];
  if (bytes[end - 1] !== UPPER_Z && sign !== '+' && sign !== '-') out.putByte(UPPER_Z);
  out.putByte(QUOTE);
  return true;
}
