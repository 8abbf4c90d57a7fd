import { BadRecordError } from '../../../schema/errors';

/*
 * Finds the members of a JSON object and the elements of an array as text, so that long numbers keep their digits.
 * It checks the punctuation of that one level. What is inside a value is checked when its row is parsed.
 */

const [QUOTE, BACKSLASH, COMMA, COLON, OPEN_OBJECT, CLOSE_OBJECT, OPEN_ARRAY, CLOSE_ARRAY] = Buffer.from('"\\,:{}[]');

export interface JsonMember {
  readonly key: string;
  readonly value: Buffer;
  /** The key and the value. */
  readonly text: Buffer;
}

export function membersOf(object: Buffer): JsonMember[] {
  if (object[0] !== OPEN_OBJECT) throw new BadRecordError('the value is not a JSON object');
  return Array.from(itemsOf(object, CLOSE_OBJECT), (text) => {
    if (text[0] !== QUOTE) throw notJson('a key has no quotes');
    const keyEnd = stringEnd(text, 0);
    const colon = skipSpace(text, keyEnd);
    if (text[colon] !== COLON) throw notJson('a key has no colon after it');
    return { key: parseKey(text.toString('utf8', 0, keyEnd)), value: text.subarray(skipSpace(text, colon + 1)), text };
  });
}

export function elementsOf(array: Buffer): Iterable<Buffer> {
  if (array[0] !== OPEN_ARRAY) throw new BadRecordError('the value is not a JSON array');
  return itemsOf(array, CLOSE_ARRAY);
}

export function isNull(value: Buffer): boolean {
  return value.length === 4 && value.toString('latin1') === 'null';
}

/** What lies between the outermost commas, without the space around it. */
function* itemsOf(text: Buffer, closer: number): Iterable<Buffer> {
  let at = skipSpace(text, 1);
  if (text[at] !== closer) {
    for (;;) {
      const start = at;
      at = itemEnd(text, start);
      let end = at;
      while (end > start && isSpace(text[end - 1])) end--;
      if (end === start) throw notJson('a value is missing');
      yield text.subarray(start, end);
      if (text[at] !== COMMA) break;
      at = skipSpace(text, at + 1);
    }
  }
  if (text[at] !== closer) throw notJson('its brackets do not match');
  if (skipSpace(text, at + 1) < text.length) throw notJson('text follows a closing bracket');
}

function itemEnd(text: Buffer, start: number): number {
  let depth = 0;
  for (let at = start; at < text.length; at++) {
    const byte = text[at];
    if (byte === QUOTE) at = stringEnd(text, at) - 1;
    else if (byte === OPEN_OBJECT || byte === OPEN_ARRAY) depth++;
    else if (byte === COMMA && depth === 0) return at;
    else if ((byte === CLOSE_OBJECT || byte === CLOSE_ARRAY) && depth-- === 0) return at;
  }
  throw notJson('it is cut short');
}

function stringEnd(text: Buffer, start: number): number {
  for (let at = start + 1; at < text.length; at++) {
    if (text[at] === QUOTE) return at + 1;
    if (text[at] === BACKSLASH) at++;
  }
  throw notJson('a string has no end');
}

function parseKey(text: string): string {
  try {
    return JSON.parse(text);
  } catch {
    throw notJson('a key is not a string');
  }
}

function isSpace(byte: number): boolean {
  return byte === 32 || byte === 10 || byte === 13 || byte === 9;
}

function skipSpace(text: Buffer, start: number): number {
  let at = start;
  while (at < text.length && isSpace(text[at])) at++;
  return at;
}

function notJson(cause: string): BadRecordError {
  return new BadRecordError(`the line is not JSON: ${cause}`);
}
