import { once } from 'node:events';
import { constants, createGunzip, type Gunzip, gunzipSync } from 'node:zlib';
import type { ByteQueue } from '../byte-queue';
import { cutShort, damaged, hasMoreThanZeros } from './stream-steps';

const CHUNK_BYTES = 1024 * 1024;
/** Deflate expands by at most 1,032 times, so one write of this size cannot give more than 33 MB. */
const WRITE_BYTES = 32 * 1024;
const TRIAL_BYTES = 1024;

/**
 * A plain upload can start like gzip: 1f 8b 08 00 is a little-endian length of 559,903. So the first bytes must also
 * inflate. Damage that early leaves the upload to be read as plain, where it is recognised and rejected.
 */
export function isGzip(head: Buffer): boolean {
  if (head[0] !== 0x1f || head[1] !== 0x8b || head[2] !== 8) return false;
  try {
    if (gunzipSync(head.subarray(0, TRIAL_BYTES), { finishFlush: constants.Z_SYNC_FLUSH }).length > 0) return true;
    // Nothing yet: the header is long, the content is empty, or this is no header.
    gunzipSync(head, { maxOutputLength: 1 });
    return true;
  } catch (error) {
    // These errors come only after data that did inflate.
    const { code, message } = error as NodeJS.ErrnoException;
    return code === 'ERR_BUFFER_TOO_LARGE' || /^incorrect \w+ check|^unknown compression method/.test(message);
  }
}

/** Inflates every member. Zeros after the last one are padding, as for the gzip command; anything else is damage. */
export async function* gunzip(queue: ByteQueue): AsyncIterable<Uint8Array> {
  let output: Buffer[] = [];
  let size = 0;
  const take = (): Buffer => {
    const chunk = output.length === 1 ? output[0] : Buffer.concat(output);
    output = [];
    size = 0;
    return chunk;
  };
  // A stream that fails drops what it has buffered, so this one flows, and is held back by the size of each write.
  const stream = createGunzip({ chunkSize: CHUNK_BYTES }).on('data', (chunk: Buffer) => {
    output.push(chunk);
    size += chunk.length;
  });
  try {
    for (;;) {
      const bytes = (await queue.peek(WRITE_BYTES)).subarray(0, WRITE_BYTES);
      const error = await feed(stream, bytes);
      if (error && error.code !== 'Z_BUF_ERROR') throw damaged('gzip', queue.offset + bytes.length, error.message);
      // zlib stops reading at a zero that follows a member.
      const padded = stream.bytesWritten < queue.offset + bytes.length;
      const ended = bytes.length === 0 || padded;
      if (padded && !stream.readableEnded) await once(stream, 'end');
      queue.skip(stream.bytesWritten - queue.offset);
      if (size >= CHUNK_BYTES || (ended && size > 0)) yield take();
      if (error) throw cutShort('gzip', queue.offset);
      if (ended) break;
    }
    if (await hasMoreThanZeros(queue)) throw damaged('gzip', queue.offset + 1, 'other data follows the last member');
  } finally {
    stream.destroy();
  }
}

/** Writes bytes, or ends the stream when there are none, and waits until all that they give has been emitted. */
function feed(stream: Gunzip, bytes: Buffer): Promise<NodeJS.ErrnoException | undefined> {
  return new Promise((resolve) => {
    const done = (error?: Error | null): void => {
      stream.off('error', done);
      resolve(error ?? undefined);
    };
    stream.on('error', done);
    if (bytes.length > 0) stream.write(bytes, done);
    else if (stream.readableEnded) done();
    else stream.once('end', done).end();
  });
}
