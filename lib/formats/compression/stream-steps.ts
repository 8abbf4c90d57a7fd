import { CutShortError, RejectedUploadError } from '../../schema/errors';
import type { ByteQueue } from '../byte-queue';

export function damaged(codec: string, offset: number, cause: string): RejectedUploadError {
  return new RejectedUploadError(
    `The ${codec} data is damaged at or before compressed byte ${offset}: ${cause}. Compress and upload it again.`,
  );
}

export function cutShort(codec: string, offset: number): CutShortError {
  return new CutShortError(`the ${codec} stream is cut short after ${offset} compressed bytes`);
}

/** Consumes exactly `length` bytes, which the caller has bounded. */
export async function take(codec: string, queue: ByteQueue, length: number): Promise<Buffer> {
  if (length === 0) return Buffer.alloc(0);
  const bytes = await queue.peek(length);
  if (bytes.length < length) throw cutShort(codec, queue.offset + bytes.length);
  queue.skip(length);
  return bytes.subarray(0, length);
}

/** Whether any byte is left. */
export async function hasMore(queue: ByteQueue): Promise<boolean> {
  return (await queue.peek(1)).length > 0;
}

/** Moves over zeros, which pad a file to a size, and says whether anything follows them. */
export async function hasMoreThanZeros(queue: ByteQueue): Promise<boolean> {
  for (let bytes = await queue.peek(1); bytes.length > 0; bytes = await queue.peek(1)) {
    const other = bytes.findIndex((byte) => byte !== 0);
    queue.skip(other < 0 ? bytes.length : other);
    if (other >= 0) return true;
  }
  return false;
}
