import type { DescMessage } from '@bufbuild/protobuf';
import { BadRecordError } from '../../schema/errors';
import { type BadRecord, DECODED } from '../../schema/format';
import type { ByteQueue } from '../byte-queue';
import type { RunBuilder } from '../framing/run-builder';
import { type Layout, splitFrames } from '../framing/split-frames';
import { checkMessage } from './canonical';
import type { Descriptors } from './descriptors';
import { WireReader } from './wire';

export const HEAD_BYTES = 256 * 1024;

/** One way to read an upload. */
export interface Attempt {
  readonly descriptors: Descriptors;
  readonly message: DescMessage;
  readonly layout: Layout;
  /** How many records are enough. */
  readonly records: number;
}

/** How the head of an upload fares in one attempt. */
export interface Reading {
  /** Whole frames, whatever they hold. */
  records: number;
  /** Valid messages with at least one field that the schema has. */
  good: number;
  /** The good ones that have no other field. */
  exact: number;
  empty: number;
  /** Frames with a wrong checksum, encoding or envelope. */
  unframed: number;
  /** Set where the frames stop before the bytes do. */
  tail?: 'cut' | 'broken';
  /** The first thing that speaks against this attempt. */
  fault?: Omit<BadRecord, 'bytes'>;
}

/** Reads the frames in the first `HEAD_BYTES`, or the first frame if it is longer, without consuming them. */
export async function readHead(attempt: Attempt, queue: ByteQueue, run: RunBuilder): Promise<Reading> {
  const reading: Reading = { records: 0, good: 0, exact: 0, empty: 0, unframed: 0 };
  let size = HEAD_BYTES;
  let head = (await queue.peek(size)).subarray(0, size);
  let inflated = 0;
  for (let at = 0; at < head.length && reading.records < attempt.records && inflated < HEAD_BYTES; ) {
    const ended = head.length < size;
    const stop = splitFrames(attempt.layout, { bytes: head.subarray(at), offset: at, last: ended && !queue.cut }, run);
    inflated += tally(attempt, run, reading);
    at += stop.at;
    if (stop.broken || (stop.need && ended)) {
      reading.tail = stop.broken ? 'broken' : 'cut';
      blame(reading, at, stop.broken ?? queue.cut?.message ?? 'the upload ends inside a record');
      break;
    }
    if (stop.need) {
      if (at > 0) break;
      size = stop.need;
      head = (await queue.peek(size)).subarray(0, size);
    }
  }
  return reading;
}

/** Returns the number of bytes in the records. */
function tally(attempt: Attempt, run: RunBuilder, reading: Reading): number {
  let bytes = 0;
  for (const { offset, reason } of run.bad) blame(reading, offset, reason);
  reading.unframed += run.bad.length;
  reading.records += run.bad.length;
  for (let index = 0; index < run.count && reading.records < attempt.records; index++) {
    const record = run.bytes.subarray(run.starts[index], run.ends[index]);
    const fault = judge(attempt, record, reading);
    if (fault) blame(reading, run.offsets[index], fault);
    reading.records++;
    bytes += record.length;
  }
  return bytes;
}

/** Counts one record, and returns what speaks against it. */
function judge({ descriptors, message }: Attempt, record: Uint8Array, reading: Reading): string | undefined {
  if (record.length === 0) {
    reading.empty++;
    return 'a record is empty';
  }
  try {
    const flags = checkMessage(descriptors, message, record, 0, checkedLength(record));
    if (flags & DECODED.foreign) return 'a record has none of its fields';
    reading.good++;
    if (flags & DECODED.unknownFields) return 'a record has fields that the schema lacks';
    reading.exact++;
    return undefined;
  } catch (error) {
    if (error instanceof BadRecordError) return error.message;
    throw error;
  }
}

/** Of a long record only the first fields are checked in depth; the others must just be whole. */
function checkedLength(record: Uint8Array): number {
  if (record.length <= HEAD_BYTES) return record.length;
  const reader = new WireReader(record, 0, record.length);
  let length = 0;
  while (reader.next()) if (length < HEAD_BYTES) length = reader.position;
  return length;
}

function blame(reading: Reading, offset: number, reason: string): void {
  if (offset < (reading.fault?.offset ?? Infinity)) reading.fault = { offset, reason };
}
