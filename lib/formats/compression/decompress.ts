import { CutShortError, RejectedUploadError } from '../../schema/errors';
import { LIMITS } from '../../schema/limits';
import type { Framing } from '../../schema/table-schema';
import { ByteQueue } from '../byte-queue';
import { signedCodec } from './codecs';
import { gunzip, isGzip } from './gzip';
import { isHadoopSnappy, unsnappyHadoop, unsnappyRaw } from './snappy';
import { isZstd, unzstd } from './zstd';

const CHUNK_BYTES = 1024 * 1024;
/** More than the longest gzip header with extra fields. */
const HEAD_BYTES = 128 * 1024;

/**
 * An upload's bytes, decompressed if they are compressed. Damage is a `RejectedUploadError`; a stream that ends
 * early gives what it holds and then a `CutShortError`. Errors of `input` pass through.
 */
export async function* decompress(input: AsyncIterable<Uint8Array>, framing?: Framing): AsyncIterable<Uint8Array> {
  const queue = new ByteQueue(input);
  try {
    let size = 0;
    for await (const chunk of await contentOf(queue, framing)) {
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

async function contentOf(queue: ByteQueue, framing?: Framing): Promise<AsyncIterable<Uint8Array> | Uint8Array[]> {
  const head = (await queue.peek(HEAD_BYTES)).subarray(0, HEAD_BYTES);
  if (isGzip(head)) return gunzip(queue);
  if (await isZstd(queue)) return unzstd(queue);
  const read = signedCodec(head) ?? ((await isHadoopSnappy(queue)) ? unsnappyHadoop : undefined);
  if (read) return inLargeChunks(read(queue));
  // A short message can be valid Snappy by chance, so under `single` the probe decides, with the schema.
  const content = framing === 'single' ? undefined : await unsnappyRaw(queue, head);
  return content ? [content] : plain(queue);
}

/** Joins small blocks, as each chunk costs the readers a run. */
async function* inLargeChunks(blocks: AsyncIterable<Uint8Array>): AsyncIterable<Uint8Array> {
  const held: Uint8Array[] = [];
  let size = 0;
  try {
    for await (const block of blocks) {
      if (block.length > 0) held.push(block);
      size += block.length;
      if (size < CHUNK_BYTES) continue;
      size = 0;
      yield Buffer.concat(held.splice(0));
    }
  } catch (error) {
    if (error instanceof CutShortError && size > 0) yield Buffer.concat(held);
    throw error;
  }
  if (size > 0) yield Buffer.concat(held);
}

async function* plain(queue: ByteQueue): AsyncIterable<Uint8Array> {
  for (let chunk = await queue.peek(1); chunk.length > 0; chunk = await queue.peek(1)) {
    queue.skip(chunk.length);
    yield chunk;
  }
}
