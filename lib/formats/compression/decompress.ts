import { RejectedUploadError } from '../../schema/errors';
import { LIMITS } from '../../schema/limits';
import { ByteQueue } from '../byte-queue';
import { gunzip, isGzip } from './gzip';
import { isZstd, unzstd } from './zstd';

/** More than the longest gzip header with extra fields. */
const HEAD_BYTES = 128 * 1024;

/**
 * An upload's bytes, decompressed if they are gzip or zstd. Damage is a `RejectedUploadError`; a stream that ends
 * early gives what it holds and then a `CutShortError`. Errors of `input` pass through.
 */
export async function* decompress(input: AsyncIterable<Uint8Array>): AsyncIterable<Uint8Array> {
  const queue = new ByteQueue(input);
  try {
    const head = (await queue.peek(HEAD_BYTES)).subarray(0, HEAD_BYTES);
    const read = isGzip(head) ? gunzip : (await isZstd(queue)) ? unzstd : plain;
    let size = 0;
    for await (const chunk of read(queue)) {
      size += chunk.length;
      if (size > LIMITS.uploadBytes) {
        throw new RejectedUploadError(
          `The upload holds more than ${LIMITS.uploadBytes} bytes after decompression, the limit. Split it into several.`,
        );
      }
      yield chunk;
    }
  } finally {
    await queue.close();
  }
}

async function* plain(queue: ByteQueue): AsyncIterable<Uint8Array> {
  for (let chunk = await queue.peek(1); chunk.length > 0; chunk = await queue.peek(1)) {
    queue.skip(chunk.length);
    yield chunk;
  }
}
