import { CutShortError, RejectedUploadError } from '../../schema/errors';
import type { ByteQueue } from '../byte-queue';
import { WRONG_CHECKSUM, ZstdStream } from './libzstd';

const CHUNK_BYTES = 1024 * 1024;
const MAGIC = 0xfd2fb528;
const SKIPPABLE_MAGIC = 0x184d2a50;
/** How far to look behind skippable frames for one with data. */
const MAX_SKIPPED_BYTES = 16 * 1024 * 1024;
/** A frame header and the largest block. */
const TRIAL_BYTES = 129 * 1024;

/**
 * A plain upload can start with either magic number: 28 b5 2f fd is a length of 40 and the tag of field 758. So a
 * frame with data must follow any skippable ones, and its first block must decompress. A fault that early leaves the
 * upload to be read as plain, where it is recognised and rejected.
 */
export async function isZstd(queue: ByteQueue): Promise<boolean> {
  let head = await queue.peek(TRIAL_BYTES);
  let at = 0;
  while (at + 8 <= head.length && (head.readUInt32LE(at) & ~15) === SKIPPABLE_MAGIC) {
    at += 8 + head.readUInt32LE(at + 4);
    if (at > MAX_SKIPPED_BYTES) return false;
    if (at + TRIAL_BYTES > head.length) head = await queue.peek(2 * at + TRIAL_BYTES);
    if (at === head.length) return true;
  }
  if (at + 4 > head.length || head.readUInt32LE(at) !== MAGIC) return false;
  const stream = await ZstdStream.open(CHUNK_BYTES);
  try {
    do at += stream.write(head.subarray(at));
    while (at < head.length && stream.size === 0 && !stream.betweenFrames && !stream.fault);
    return stream.fault ? stream.fault === WRONG_CHECKSUM : stream.size > 0 || stream.betweenFrames;
  } finally {
    stream.close();
  }
}

export async function* unzstd(queue: ByteQueue): AsyncIterable<Uint8Array> {
  const stream = await ZstdStream.open(CHUNK_BYTES);
  try {
    for (;;) {
      const bytes = await queue.peek(1);
      if (bytes.length === 0 && stream.betweenFrames) break;
      const read = stream.write(bytes);
      if (stream.fault) {
        throw new RejectedUploadError(
          `The zstd data cannot be read past compressed byte ${queue.offset}: ${stream.fault}`,
        );
      }
      queue.skip(read);
      if (stream.size === CHUNK_BYTES) yield stream.take();
      else if (bytes.length === 0) break;
    }
    if (stream.size > 0) yield stream.take();
    if (!stream.betweenFrames) {
      throw new CutShortError(`the zstd stream is cut short after ${queue.offset} compressed bytes`);
    }
  } finally {
    stream.close();
  }
}
