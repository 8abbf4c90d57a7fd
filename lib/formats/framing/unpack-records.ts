import { gunzipSync } from 'node:zlib';
import { RejectedUploadError, WirelakeError } from '../../schema/errors';
import { LIMITS } from '../../schema/limits';
import { queueOf, signedCodec, TooLargeError, unpackBlock } from '../compression/codecs';
import { scanSnappy, unsnappyBlock } from '../compression/snappy-block';
import { isZstd, unzstd } from '../compression/zstd';
import type { RunBuilder } from './run-builder';

/** The first two bytes of gzip, zstd, LZ4, framed Snappy, snappy-java, bzip2 and xz. */
const MAGIC_STARTS = new Uint8Array(65_536);
for (const start of [0x1f8b, 0x28b5, 0x0422, 0xff06, 0x8253, 0x425a, 0xfd37]) MAGIC_STARTS[start] = 1;
/** A run ends after so many failures, so that trying raw Snappy on plain records costs little. */
const MAX_FAILURES = 32;

const isGzipRecord = (record: Buffer): boolean => record[0] === 0x1f && record[1] === 0x8b;
const isZstdRecord = (record: Buffer): boolean => record.length > 4 && record.readUInt32BE(0) === 0x28b52ffd;

/** Whether a record starts with the magic number of a codec. */
export function hasMagic(record: Buffer): boolean {
  return isGzipRecord(record) || isZstdRecord(record) || signedCodec(record) !== undefined;
}

/** Whether any record of a run has a magic number. Plain records cost one look-up each. */
export function holdsCompressed({ bytes, count, starts, ends }: RunBuilder): boolean {
  for (let index = 0; index < count; index++) {
    const start = starts[index];
    const mayBe = MAGIC_STARTS[(bytes[start] << 8) | bytes[start + 1]] === 1;
    if (mayBe && hasMagic(bytes.subarray(start, ends[index]))) return true;
  }
  return false;
}

/**
 * Replaces each compressed record of a run by what it holds. Where that fills the run, the rest is dropped, and the
 * offset from which to split again is returned.
 */
export async function unpackRecords(run: RunBuilder, rawSnappy: boolean): Promise<number | undefined> {
  const { count, starts, ends, offsets, bad } = run;
  const source = run.ownsBytes ? Buffer.from(run.bytes.subarray(0, ends[count - 1])) : run.bytes;
  run.reset();
  let index = 0;
  let sawCodec = false;
  for (; index < count && !run.full && run.bad.length < MAX_FAILURES; index++) {
    const record = source.subarray(starts[index], ends[index]);
    const content = await unpack(record, offsets[index], rawSnappy);
    if (typeof content !== 'string') run.addCopy(content, offsets[index]);
    else if (!sawCodec && (await startsLikeZstdByChance(record))) run.addCopy(record, offsets[index]);
    else run.addBad(offsets[index], content, record);
    sawCodec ||= typeof content !== 'string' && content !== record;
  }
  const rest = index < count ? offsets[index] : undefined;
  run.bad.push(...bad.filter(({ offset }) => offset < (rest ?? Infinity)));
  return rest;
}

/** What a record holds, or why it is bad. One past the limit rejects the upload, so that a bomb costs one record. */
async function unpack(record: Buffer, offset: number, rawSnappy: boolean): Promise<Buffer | string> {
  try {
    if (rawSnappy) return record.length === 0 ? record : unsnappy(record);
    if (isGzipRecord(record)) return gunzipSync(record, { maxOutputLength: LIMITS.recordBytes });
    const read = isZstdRecord(record) ? unzstd : signedCodec(record);
    return read ? await unpackBlock(read, record) : record;
  } catch (error) {
    const { code, message } = error as NodeJS.ErrnoException;
    if (error instanceof TooLargeError || code === 'ERR_BUFFER_TOO_LARGE') {
      throw new RejectedUploadError(
        `The compressed record at offset ${offset} holds more than ${LIMITS.recordBytes} bytes, the limit for a ` +
          'record. Write smaller records.',
      );
    }
    if (!(error instanceof WirelakeError) && !code?.startsWith('Z_')) throw error;
    return `the record does not decompress: ${message}`;
  }
}

/** zstd's magic number is also the start of a message: field 5 with the value 6069. */
async function startsLikeZstdByChance(record: Buffer): Promise<boolean> {
  return isZstdRecord(record) && !(await isZstd(queueOf(record)));
}

function unsnappy(record: Buffer): Buffer | string {
  const content = unsnappyBlock(record);
  if (!content && scanSnappy(record).state === 'whole') throw new TooLargeError();
  return content ?? 'the record is not valid Snappy, as the first ones are';
}
