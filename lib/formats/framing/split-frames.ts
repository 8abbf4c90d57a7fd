import { unzipSync } from 'node:zlib';
import { LIMITS } from '../../schema/limits';
import type { Framing } from '../../schema/table-schema';
import { checksumFollows } from './checksum';
import type { RunBuilder } from './run-builder';

export interface Layout {
  readonly framing: Framing;
  readonly envelope?: 'confluent';
  /** Is shown each header that is stripped, `bytes[start..end]`, with its record's offset. */
  onHeader?(bytes: Buffer, start: number, end: number, offset: number): void;
}

/** Bytes of an upload that start at a frame. */
export interface Window {
  readonly bytes: Buffer;
  readonly offset: number;
  /** Whether the upload ends, whole, where they do. */
  readonly last: boolean;
}

/** Where splitting stopped. With neither `need` nor `broken`, it can go on from there. */
export interface Stop {
  readonly at: number;
  /** How many bytes from `at` to show next time, because the frame there is not all in the window. */
  readonly need?: number;
  /** Why no frame can start at `at`. */
  readonly broken?: string;
}

/** Fills `run` with the records at the start of a window. */
export function splitFrames({ framing, envelope, onHeader }: Layout, window: Window, run: RunBuilder): Stop {
  run.reset(window.bytes);
  const stop = SPLITTERS[framing](window, run);
  if (envelope) stripConfluentHeaders(run, onHeader);
  return stop;
}

type Splitter = (window: Window, run: RunBuilder) => Stop;

const SPLITTERS: Record<Framing, Splitter> = {
  none: () => ({ at: 0, broken: 'the records need a framing' }),
  varint: splitVarint,
  single: splitSingle,
  u32be: (window, run) => splitUint32(window, run, false),
  u32le: (window, run) => splitUint32(window, run, true),
  grpc: splitGrpc,
  tfrecord: splitTfrecord,
  'base64-lines': splitBase64Lines,
};

const TOO_LONG = `holds more than ${LIMITS.recordBytes} bytes, the limit for a record`;

/** The stop at a frame whose record has `length` bytes, and that is too long or not all in the window. */
function stopAt(at: number, overhead: number, length: number): Stop {
  if (length <= LIMITS.recordBytes) return { at, need: overhead + length };
  return { at, broken: `a length prefix says ${length} bytes, and the limit for a record is ${LIMITS.recordBytes}` };
}

function viewOf(bytes: Buffer): DataView {
  return new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
}

function splitVarint({ bytes, offset }: Window, run: RunBuilder): Stop {
  const size = bytes.length;
  const limit = LIMITS.recordBytes;
  let at = 0;
  while (at < size && !run.full) {
    let start = at;
    let length = bytes[start++];
    if (length > 127) {
      length &= 127;
      for (let scale = 128, byte = 128; byte > 127; scale *= 128) {
        if (start - at === 10) return { at, broken: 'a length prefix is longer than ten bytes' };
        if (start === size) return { at, need: start - at + 1 };
        byte = bytes[start++];
        length += (byte & 127) * scale;
      }
    }
    if (length > size - start || length > limit) return stopAt(at, start - at, length);
    run.add(start, start + length, offset + at);
    at = start + length;
  }
  return { at };
}

function splitSingle({ bytes, offset, last }: Window, run: RunBuilder): Stop {
  if (bytes.length > LIMITS.recordBytes) return { at: 0, broken: `the upload ${TOO_LONG}` };
  if (!last) return { at: 0, need: LIMITS.recordBytes + 1 };
  if (bytes.length > 0) run.add(0, bytes.length, offset);
  return { at: bytes.length };
}

function splitUint32({ bytes, offset }: Window, run: RunBuilder, littleEndian: boolean): Stop {
  const view = viewOf(bytes);
  let at = 0;
  while (at < bytes.length && !run.full) {
    if (at + 4 > bytes.length) return { at, need: 4 };
    const length = view.getUint32(at, littleEndian);
    const end = at + 4 + length;
    if (end > bytes.length || length > LIMITS.recordBytes) return stopAt(at, 4, length);
    run.add(at + 4, end, offset + at);
    at = end;
  }
  return { at };
}

function splitGrpc({ bytes, offset }: Window, run: RunBuilder): Stop {
  let at = 0;
  while (at < bytes.length && !run.full) {
    const compressed = bytes[at];
    if (compressed > 1) return { at, broken: `a gRPC frame starts with ${compressed}, where 0 or 1 belongs` };
    // A run holds either views on the input or inflated records.
    if (compressed !== bytes[0]) break;
    if (at + 5 > bytes.length) return { at, need: 5 };
    const length = bytes.readUInt32BE(at + 1);
    const end = at + 5 + length;
    if (end > bytes.length || length > LIMITS.recordBytes) return stopAt(at, 5, length);
    if (compressed) addInflated(run, bytes.subarray(at, end), offset + at);
    else run.add(at + 5, end, offset + at);
    at = end;
  }
  return { at };
}

function addInflated(run: RunBuilder, frame: Buffer, offset: number): void {
  let record: Buffer;
  try {
    record = unzipSync(frame.subarray(5), { maxOutputLength: LIMITS.recordBytes });
  } catch (error) {
    const { code, message } = error as NodeJS.ErrnoException;
    const cause = code === 'ERR_BUFFER_TOO_LARGE' ? TOO_LONG : `is not readable as gzip or deflate: ${message}`;
    run.addBad(offset, `a compressed gRPC frame ${cause}`, frame);
    return;
  }
  run.addCopy(record, offset);
}

function splitTfrecord({ bytes, offset }: Window, run: RunBuilder): Stop {
  const view = viewOf(bytes);
  let at = 0;
  while (at < bytes.length && !run.full) {
    if (at + 12 > bytes.length) return { at, need: 12 };
    if (!checksumFollows(view, at, at + 8)) return { at, broken: 'a TFRecord length does not match its checksum' };
    const length = view.getUint32(at, true) + view.getUint32(at + 4, true) * 2 ** 32;
    const end = at + 12 + length;
    if (end + 4 > bytes.length || length > LIMITS.recordBytes) return stopAt(at, 16, length);
    if (checksumFollows(view, at + 12, end)) run.add(at + 12, end, offset + at);
    else run.addBad(offset + at, 'the record does not match its TFRecord checksum', bytes.subarray(at, end + 4));
    at = end + 4;
  }
  return { at };
}

/** The longest record in base64, with room for a byte-order mark and a line end. */
const MAX_LINE_BYTES = Math.ceil(LIMITS.recordBytes / 3) * 4 + 5;
const BASE64 = /^[\w+/-]*={0,2}$/;

function splitBase64Lines({ bytes, offset, last }: Window, run: RunBuilder): Stop {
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

function stripConfluentHeaders(run: RunBuilder, onHeader: Layout['onHeader']): void {
  const { bytes, count, starts, ends, offsets } = run;
  run.count = 0;
  for (let index = 0; index < count; index++) {
    const start = confluentHeaderEnd(bytes, starts[index], ends[index]);
    if (start >= 0) {
      onHeader?.(bytes, starts[index], start, offsets[index]);
      run.add(start, ends[index], offsets[index]);
    } else run.addBad(offsets[index], 'the record has no Confluent header', bytes.subarray(starts[index], ends[index]));
  }
}

/**
 * The header is a zero, a schema id of four bytes, and a count and that many message indexes as zigzag varints.
 * Returns -1 where there is none.
 */
function confluentHeaderEnd(bytes: Buffer, start: number, end: number): number {
  let at = start + 5;
  if (at >= end || bytes[start] !== 0) return -1;
  // Messages do not nest 64 deep, so the count is one byte; an odd one would be negative.
  const count = bytes[at++];
  if (count > 127 || count & 1) return -1;
  for (let left = count >> 1; left > 0; at++) {
    if (at === end) return -1;
    if (bytes[at] < 128) left--;
  }
  return at;
}
