import { LIMITS } from '../../schema/limits';
import type { RunBuilder } from './run-builder';
import { type Stop, TOO_LONG, type Window } from './window';

/** The longest record in base64, with room for a byte-order mark and a line end. */
const MAX_LINE_BYTES = Math.ceil(LIMITS.recordBytes / 3) * 4 + 5;
const BASE64 = /^[\w+/-]*={0,2}$/;

export function splitBase64Lines({ bytes, offset, last }: Window, run: RunBuilder): Stop {
  let at = 0;
  while (at < bytes.length && !run.full) {
    const newline = bytes.indexOf(10, at);
    const end = newline < 0 ? bytes.length : newline;
    if (end - at >= MAX_LINE_BYTES) return { at, broken: `a line ${TOO_LONG}` };
    // Growing by a factor keeps the search for the end of a long line linear.
    if (newline < 0 && !last) return { at, need: Math.min(MAX_LINE_BYTES, 2 * (end - at) + 256) };
    addBase64(run, bytes, at, end, offset + at);
    at = newline < 0 ? end : end + 1;
  }
  return { at };
}

function addBase64(run: RunBuilder, bytes: Buffer, from: number, to: number, offset: number): void {
  // Files that were joined have a byte-order mark at the start of each part.
  let first = bytes[from] === 0xef && bytes[from + 1] === 0xbb && bytes[from + 2] === 0xbf ? from + 3 : from;
  let end = to;
  while (first < end && isBlank(bytes[first])) first++;
  while (first < end && isBlank(bytes[end - 1])) end--;
  if (first === end) return;
  const text = bytes.toString('latin1', first, end);
  // Node's decoder skips what it does not understand, which would turn damage into other bytes.
  if (!BASE64.test(text) || (text.endsWith('=') ? text.length % 4 !== 0 : text.length % 4 === 1)) {
    run.addBad(offset, 'the line is not base64', bytes.subarray(from, to));
    return;
  }
  const start = run.reserve(Buffer.byteLength(text, 'base64'));
  run.add(start, start + run.bytes.write(text, start, 'base64'), offset);
}

function isBlank(byte: number): boolean {
  return byte === 32 || byte === 13 || byte === 9;
}
