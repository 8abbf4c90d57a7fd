import { type DescMessage, ScalarType } from '@bufbuild/protobuf';
import { BadRecordError } from '../../schema/errors';
import { type BadRecord, DECODED } from '../../schema/format';
import type { ByteQueue } from '../byte-queue';
import type { RunBuilder } from '../framing/run-builder';
import { type Layout, splitFrames } from '../framing/split-frames';
import { checkMessage } from './canonical';
import type { Descriptors } from './descriptors';
import { findRepeats, type Repeats } from './probe-repeats';
import { WireReader } from './wire';

export const HEAD_BYTES = 256 * 1024;
/** Long records are read on past the head until there are this many, within `LONG_HEAD_BYTES`. */
const FEW_RECORDS = 4;
const LONG_HEAD_BYTES = 4 * 1024 * 1024;
const HOPELESS_RECORDS = 64;

/** One way to read an upload. */
export interface Attempt {
  readonly descriptors: Descriptors;
  readonly message: DescMessage;
  readonly layout: Layout;
  /** How many records are enough. */
  readonly records: number;
  /** Whether to stop once many records, and most, are bad. */
  readonly givesUp?: boolean;
}

/** How the head of an upload fares in one attempt. */
export interface Reading {
  /** Whole frames, whatever they hold. */
  records: number;
  /** Valid messages with at least one field that the schema has. */
  good: number;
  /** The good ones that have no other field, and no singular one twice. */
  exact: number;
  /** The exact ones that prove little: they hold only `bytes`, or a value that needs a wider field. */
  loose: number;
  empty: number;
  /** Frames with a wrong checksum, encoding or envelope. */
  unframed: number;
  /** Set where the frames stop before the bytes do. */
  tail?: 'cut' | 'broken';
  /** Under `single`, the sign that the one record is several. */
  repeats?: Repeats;
  /** The first thing that speaks against this attempt. */
  fault?: Omit<BadRecord, 'bytes'>;
}

const badRecords = ({ records, good, empty }: Reading): number => records - good - empty;

/** A few bad records and, after several good ones, a cut tail do not count against a reading. */
export function isClean(reading: Reading): boolean {
  const { good, tail } = reading;
  return good > 0 && good >= 9 * badRecords(reading) && (!tail || (tail === 'cut' && good >= 3));
}

export function isFlawless({ records, exact, empty, tail }: Reading): boolean {
  return !tail && exact > 0 && exact + empty === records;
}

/** From 0 to 1. Empty records lower it, because they are what the zeros of a wider length prefix read as. */
export function score({ records, good, exact, tail }: Reading): number {
  return good === 0 ? 0 : (good + exact) / 2 / (records + (tail ? 1 : 0));
}

function isDone({ records, givesUp }: Attempt, reading: Reading): boolean {
  const isHopeless = badRecords(reading) > Math.max(HOPELESS_RECORDS, reading.good);
  return reading.records >= records || (givesUp === true && isHopeless);
}

/** Reads the frames in the first `HEAD_BYTES`, or the first few if they are longer, without consuming them. */
export async function readHead(attempt: Attempt, queue: ByteQueue, run: RunBuilder): Promise<Reading> {
  const reading: Reading = { records: 0, good: 0, exact: 0, loose: 0, empty: 0, unframed: 0 };
  let size = HEAD_BYTES;
  let head = (await queue.peek(size)).subarray(0, size);
  let inflated = 0;
  const hasFew = (at: number): boolean =>
    reading.good < FEW_RECORDS && badRecords(reading) === 0 && Math.max(at, inflated) < LONG_HEAD_BYTES;
  for (let at = 0; !isDone(attempt, reading) && (inflated < HEAD_BYTES || hasFew(at)); ) {
    const ended = head.length < size;
    if (ended && at === head.length) break;
    const stop = await splitFrames(
      attempt.layout,
      { bytes: head.subarray(at), offset: at, last: ended && !queue.cut },
      run,
    );
    inflated += tally(attempt, run, reading);
    at += stop.at;
    if (stop.broken || (stop.need && ended)) {
      reading.tail = stop.broken ? 'broken' : 'cut';
      blame(reading, at, stop.broken ?? queue.cut?.message ?? 'the upload ends inside a record');
      break;
    }
    if (stop.need || at === size) {
      if (at > 0 && !hasFew(at)) break;
      size = Math.max(at + (stop.need ?? 1), size + HEAD_BYTES);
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
  for (let index = 0; index < run.count && !isDone(attempt, reading); index++) {
    const record = run.bytes.subarray(run.starts[index], run.ends[index]);
    const fault = judge(attempt, record, reading);
    if (fault) blame(reading, run.offsets[index], fault);
    reading.records++;
    bytes += record.length;
  }
  return bytes;
}

/** Counts one record, and returns what speaks against it. */
function judge({ descriptors, message, layout }: Attempt, record: Uint8Array, reading: Reading): string | undefined {
  if (record.length === 0) {
    reading.empty++;
    return 'a record is empty';
  }
  try {
    const flags = checkMessage(descriptors, message, record, 0, checkedLength(record));
    if (flags & DECODED.foreign) return 'a record has none of its fields';
    const repeats = findRepeats(descriptors, message, record);
    if (layout.framing === 'single') reading.repeats = repeats;
    if (!reading.repeats?.isSeveral) reading.good++;
    if (repeats) return `the singular field ${repeats.name} occurs ${repeats.times} times in one record`;
    if (flags & DECODED.unknownFields) return 'a record has fields that the schema lacks';
    reading.exact++;
    if (flags & DECODED.ahead || isOnlyBytes(descriptors, message, record)) reading.loose++;
    return undefined;
  } catch (error) {
    if (error instanceof BadRecordError) return error.message;
    throw error;
  }
}

function isOnlyBytes(descriptors: Descriptors, message: DescMessage, record: Uint8Array): boolean {
  const fields = descriptors.fieldsOf(message);
  const reader = new WireReader(record, 0, record.length);
  while (reader.next()) if (fields.get(reader.number)?.scalar !== ScalarType.BYTES) return false;
  return true;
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
