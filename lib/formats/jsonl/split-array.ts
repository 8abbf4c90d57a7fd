import { LIMITS } from '../../schema/limits';
import type { Framer } from '../framing/framed-runs';

const [QUOTE, BACKSLASH, COMMA, NEWLINE, OPEN_LIST, CLOSE_LIST, OPEN_OBJECT, CLOSE_OBJECT] = Buffer.from('"\\,\n[]{}');
const NOT_ENDED = -1;
const CUT_SHORT = 'the JSON array is cut short: the upload ends before its "]"';

/** Whether text that starts so is a JSON array or indented objects, and not one record for each line. */
export function isJsonDocument(head: string): boolean {
  if (/^\s*(\[\s*[{\]]|\[[ \t]*[\r\n]|\{[ \t]*[\r\n]\s*")/.test(head)) return true;
  // A first line such as `[1]` or `[INFO] Started` is one bad record.
  return /^\s*\[/.test(head) && !/^\s*\[.*[^,\s]\s*\n\s*\{/.test(head);
}

/** Makes a splitter that gives each element of an array as a record, and each value that stands outside one. */
export function arraySplitter(): Framer['split'] {
  let isInArray = false;
  return ({ bytes, offset, last }, run) => {
    run.reset(bytes);
    // `at` stays before the space that leads to a value, since that shows its indentation.
    let at = 0;
    while (!run.full) {
      let start = at;
      while (start < bytes.length && (bytes[start] <= 32 || bytes[start] === COMMA)) start++;
      if (start === bytes.length && last) return isInArray ? { at, broken: CUT_SHORT } : { at: start };
      const isBracket = bytes[start] === (isInArray ? CLOSE_LIST : OPEN_LIST);
      const end = isBracket ? start + 1 : endOfValue(bytes, at, start, last);
      if ((end === NOT_ENDED ? bytes.length : end) - at >= LIMITS.recordBytes)
        return { at, broken: `an element has more than ${LIMITS.recordBytes} bytes, the limit` };
      // Something is always left for the next window, so that the end of the upload is seen here.
      if (!last && (end === NOT_ENDED || end === bytes.length))
        return { at, need: Math.min(LIMITS.recordBytes, 2 * (bytes.length - at) + 256) };
      if (end === NOT_ENDED) return { at: start, broken: isInArray ? CUT_SHORT : 'the last object is cut short' };
      if (isBracket) isInArray = !isInArray;
      else run.add(start, end, offset + start);
      at = end;
      if (at === bytes.length) return isInArray ? { at, broken: CUT_SHORT } : { at };
    }
    return { at };
  };
}

/** Where the value at `start` ends. It need not be valid: the decoder judges that. */
function endOfValue(bytes: Buffer, lead: number, start: number, last: boolean): number {
  let depth = 0;
  let previous = 0;
  let isInString = false;
  for (let at = start; at < bytes.length; at++) {
    const byte = bytes[at];
    if (isInString) {
      if (byte === BACKSLASH) at++;
      else if (byte === QUOTE) isInString = false;
      else if (byte === NEWLINE) {
        const end = endOfDamaged(bytes, lead, start, last);
        if (end !== undefined) return end;
      }
      continue;
    }
    if (byte === QUOTE) isInString = true;
    else if (byte === OPEN_OBJECT || byte === OPEN_LIST) {
      // An object where a key should be: the one before it has lost its brace.
      const isMisplaced = byte === OPEN_OBJECT && depth === 1 && previous === COMMA && bytes[start] === OPEN_OBJECT;
      const end = isMisplaced ? endOfDamaged(bytes, lead, start, last) : undefined;
      if (end !== undefined) return end;
      depth++;
    } else if (byte === CLOSE_OBJECT || byte === CLOSE_LIST) {
      if (depth === 0) return Math.max(at, start + 1);
      if (--depth === 0) return at + 1;
    } else if (depth === 0 && (byte === COMMA || byte === NEWLINE)) return at;
    if (byte > 32) previous = byte;
  }
  return last && depth === 0 && !isInString ? bytes.length : NOT_ENDED;
}

/**
 * Once quotes or braces cannot be trusted, an element that starts a line ends before the next line that is indented
 * alike and opens an object, or before the array's own last line. Undefined where the layout does not help.
 */
function endOfDamaged(bytes: Buffer, lead: number, start: number, last: boolean): number | undefined {
  const indent = /\n([ \t]*)$/.exec(bytes.toString('latin1', lead, start))?.[1];
  // Without any indentation, the objects inside an element start lines too.
  if (indent === undefined || (indent === '' && bytes[start + 1] <= 13)) return undefined;
  const next = bytes.indexOf(`\n${indent}{`, start);
  const end = next < 0 && last ? bytes.lastIndexOf('\n]') : next;
  return end > start ? end : NOT_ENDED;
}
