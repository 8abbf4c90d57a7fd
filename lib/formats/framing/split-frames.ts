import { unzipSync } from 'node:zlib';
import { LIMITS } from '../../schema/limits';
import type { Framing } from '../../schema/table-schema';
import { maskedCrc32c } from '../compression/checksum';
import { unsnappyBlock } from '../compression/snappy-block';
import { splitBase64Lines } from './base64-lines';
import type { RunBuilder } from './run-builder';
import { hasMagic, holdsCompressed, unpackRecords } from './unpack-records';
import { type Stop, TOO_LONG, type Window } from './window';

export type { Stop, Window };

export interface Layout {
  readonly framing: Framing;
  readonly envelope?: 'confluent';
  /** Whether each record is raw Snappy. No setting says so: the probe finds it out. */
  readonly rawSnappy?: boolean;
  /** Is shown each header that is stripped, `bytes[start..end]`, with its record's offset. */
  onHeader?(bytes: Buffer, start: number, end: number, offset: number): void;
}

/** Fills `run` with the records at the start of a window. */
export async function splitFrames(
  { framing, envelope, onHeader, rawSnappy = false }: Layout,
  window: Window,
  run: RunBuilder,
): Promise<Stop> {
  run.reset(window.bytes);
  let stop = SPLITTERS[framing](window, run);
  // Under `single`, a magic number was the upload's own, and has been dealt with.
  if (rawSnappy ? run.count > 0 : framing !== 'single' && holdsCompressed(run)) {
    const rest = await unpackRecords(run, rawSnappy);
    if (rest !== undefined) stop = { at: rest - window.offset };
  }
  if (envelope) stripConfluentHeaders(run, onHeader);
  return stop;
}

type Splitter = (window: Window, run: RunBuilder) => Stop;

const SPLITTERS: Record<Framing, Splitter> = {
  none: () => ({ at: 0, broken: 'the records need a framing' }),
  varint: (window, run) => splitVarint(window, run, 0),
  'varint-newline': (window, run) => splitVarint(window, run, 1),
  single: splitSingle,
  u16be: fixedWidth(2, (view, at) => view.getUint16(at)),
  u16le: fixedWidth(2, (view, at) => view.getUint16(at, true)),
  u32be: fixedWidth(4, (view, at) => view.getUint32(at)),
  u32le: fixedWidth(4, (view, at) => view.getUint32(at, true)),
  u64be: fixedWidth(8, (view, at) => view.getUint32(at) * 2 ** 32 + view.getUint32(at + 4)),
  u64le: fixedWidth(8, readUint64Le),
  grpc: splitGrpc,
  tfrecord: splitTfrecord,
  'base64-lines': splitBase64Lines,
};

/** The stop at a frame whose record has `length` bytes, and that is too long or not all in the window. */
function stopAt(at: number, overhead: number, length: number): Stop {
  if (length <= LIMITS.recordBytes) return { at, need: overhead + length };
  return { at, broken: `a length prefix says ${length} bytes, and the limit for a record is ${LIMITS.recordBytes}` };
}

function viewOf(bytes: Buffer): DataView {
  return new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
}

function readUint64Le(view: DataView, at: number): number {
  return view.getUint32(at, true) + view.getUint32(at + 4, true) * 2 ** 32;
}

/** `lineFeeds` follow each record, but the last one may lack its own. */
function splitVarint({ bytes, offset, last }: Window, run: RunBuilder, lineFeeds: 0 | 1): Stop {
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
    const end = start + length;
    const next = last && end === size ? end : end + lineFeeds;
    if (next > size || length > limit) return stopAt(at, start - at + lineFeeds, length);
    if (next > end && bytes[end] !== 10) return { at, broken: 'no line feed follows a record' };
    run.add(start, end, offset + at);
    at = next;
  }
  return { at };
}

function splitSingle({ bytes, offset, last }: Window, run: RunBuilder): Stop {
  if (bytes.length > LIMITS.recordBytes) return { at: 0, broken: `the upload ${TOO_LONG}` };
  if (!last) return { at: 0, need: LIMITS.recordBytes + 1 };
  if (bytes.length > 0) run.add(0, bytes.length, offset);
  return { at: bytes.length };
}

function fixedWidth(width: number, readLength: (view: DataView, at: number) => number): Splitter {
  return ({ bytes, offset }, run) => {
    const view = viewOf(bytes);
    let at = 0;
    while (at < bytes.length && !run.full) {
      if (at + width > bytes.length) return { at, need: width };
      const length = readLength(view, at);
      const end = at + width + length;
      if (end > bytes.length || length > LIMITS.recordBytes) return stopAt(at, width, length);
      run.add(at + width, end, offset + at);
      at = end;
    }
    return { at };
  };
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
  const payload = frame.subarray(5);
  let record: Buffer;
  try {
    // Other codecs with a magic number are left to `unpackRecords`.
    if (payload[0] !== 0x1f && hasMagic(payload)) record = payload;
    else record = unsnappyBlock(payload) ?? unzipSync(payload, { maxOutputLength: LIMITS.recordBytes });
  } catch (error) {
    const { code, message } = error as NodeJS.ErrnoException;
    const cause = code === 'ERR_BUFFER_TOO_LARGE' ? TOO_LONG : `is not readable as gzip or deflate: ${message}`;
    run.addBad(offset, `a compressed gRPC frame ${cause}`, frame);
    return;
  }
  run.addCopy(record, offset);
}

function checksumFollows(view: DataView, start: number, end: number): boolean {
  return maskedCrc32c(view, start, end) === view.getInt32(end, true);
}

function splitTfrecord({ bytes, offset }: Window, run: RunBuilder): Stop {
  const view = viewOf(bytes);
  let at = 0;
  while (at < bytes.length && !run.full) {
    if (at + 12 > bytes.length) return { at, need: 12 };
    if (!checksumFollows(view, at, at + 8)) return { at, broken: 'a TFRecord length does not match its checksum' };
    const length = readUint64Le(view, at);
    const end = at + 12 + length;
    if (end + 4 > bytes.length || length > LIMITS.recordBytes) return stopAt(at, 16, length);
    if (checksumFollows(view, at + 12, end)) run.add(at + 12, end, offset + at);
    else run.addBad(offset + at, 'the record does not match its TFRecord checksum', bytes.subarray(at, end + 4));
    at = end + 4;
  }
  return { at };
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
