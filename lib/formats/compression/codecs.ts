import { LIMITS } from '../../schema/limits';
import { ByteQueue } from '../byte-queue';
import { bunzip2, isBzip2 } from './bzip2';
import { isLz4, unlz4 } from './lz4';
import { isFramedSnappy, isJavaSnappy, unsnappyFramed, unsnappyJava } from './snappy';
import { isXz, unxz } from './xz';

/** Gives what a compressed stream holds. Damage is a `RejectedUploadError`, an early end a `CutShortError`. */
export type Decompressor = (queue: ByteQueue) => AsyncIterable<Uint8Array>;

/** The codecs whose first bytes leave no doubt. */
const SIGNED: readonly (readonly [(head: Buffer) => boolean, Decompressor])[] = [
  [isLz4, unlz4],
  [isFramedSnappy, unsnappyFramed],
  [isJavaSnappy, unsnappyJava],
  [isBzip2, bunzip2],
  [isXz, unxz],
];

export function signedCodec(head: Buffer): Decompressor | undefined {
  return SIGNED.find(([matches]) => matches(head))?.[1];
}

export function queueOf(bytes: Uint8Array): ByteQueue {
  async function* once(): AsyncGenerator<Uint8Array> {
    yield bytes;
  }
  return new ByteQueue(once());
}

/** Thrown as soon as one block or record has given more than a record may hold. */
export class TooLargeError extends Error {
  constructor() {
    super(`it holds more than ${LIMITS.recordBytes} bytes, the limit`);
  }
}

/** Decompresses one block or record, or throws. */
export async function unpackBlock(read: Decompressor, block: Uint8Array): Promise<Buffer> {
  const parts: Uint8Array[] = [];
  let size = 0;
  for await (const part of read(queueOf(block))) {
    size += part.length;
    if (size > LIMITS.recordBytes) throw new TooLargeError();
    parts.push(part);
  }
  return Buffer.concat(parts);
}
