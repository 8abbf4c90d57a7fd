import { LIMITS } from '../../schema/limits';
import type { ByteQueue } from '../byte-queue';
import { maskedCrc32c } from './checksum';
import { maxSnappyBytes, scanSnappy, unsnappyBlock } from './snappy-block';
import { damaged, hasMore, take } from './stream-steps';

/* Snappy's four containers: the framing format, snappy-java's stream, Hadoop's blocks, and none at all. */

const FRAMED_MAGIC = Buffer.from('\xff\x06\0\0sNaPpY', 'latin1');
const JAVA_MAGIC = Buffer.from('\x82SNAPPY\0', 'latin1');
const CHUNK = { compressed: 0, stored: 1, firstSkippable: 0x80 } as const;
const MAX_BLOCK_BYTES = maxSnappyBytes(LIMITS.recordBytes);

const startsWith = (bytes: Buffer, magic: Buffer): boolean => magic.equals(bytes.subarray(0, magic.length));
export const isFramedSnappy = (head: Buffer): boolean => startsWith(head, FRAMED_MAGIC);
export const isJavaSnappy = (head: Buffer): boolean => startsWith(head, JAVA_MAGIC);

export async function* unsnappyFramed(queue: ByteQueue): AsyncIterable<Uint8Array> {
  while (await hasMore(queue)) {
    const header = await take('Snappy', queue, 4);
    const [type] = header;
    if (type > CHUNK.stored && type < CHUNK.firstSkippable) {
      throw damaged('Snappy', queue.offset, 'other data follows a chunk');
    }
    const chunk = await take('Snappy', queue, header.readUIntLE(1, 3));
    if (type >= CHUNK.firstSkippable) continue;
    const content = type === CHUNK.compressed ? unsnappyBlock(chunk.subarray(4)) : chunk.subarray(4);
    if (!content || chunk.length < 4) throw damaged('Snappy', queue.offset, 'a chunk is not valid');
    const view = new DataView(content.buffer, content.byteOffset, content.length);
    if (maskedCrc32c(view, 0, content.length) !== chunk.readInt32LE(0)) {
      throw damaged('Snappy', queue.offset, 'a chunk does not match its checksum');
    }
    yield content;
  }
}

/** A header of 16 bytes, which comes again where files were joined, and blocks after their lengths. */
export async function* unsnappyJava(queue: ByteQueue): AsyncIterable<Uint8Array> {
  while (await hasMore(queue)) {
    if (isJavaSnappy(await queue.peek(JAVA_MAGIC.length))) await take('Snappy', queue, 16);
    else yield await readBlock(queue, LIMITS.recordBytes);
  }
}

/** Groups of blocks, each group after the size that it holds. */
export async function* unsnappyHadoop(queue: ByteQueue): AsyncIterable<Uint8Array> {
  while (await hasMore(queue)) {
    for (let left = (await take('Snappy', queue, 4)).readUInt32BE(0); left > 0; ) {
      const content = await readBlock(queue, Math.min(left, LIMITS.recordBytes));
      left -= content.length;
      yield content;
    }
  }
}

async function readBlock(queue: ByteQueue, limit: number): Promise<Buffer> {
  const length = (await take('Snappy', queue, 4)).readUInt32BE(0);
  const content = length <= MAX_BLOCK_BYTES && unsnappyBlock(await take('Snappy', queue, length), limit);
  if (!content) throw damaged('Snappy', queue.offset, `a block is not valid, or holds more than ${limit} bytes`);
  return content;
}

/**
 * Hadoop's container has no magic number, and starts as `u32be` records do. So the first block must be valid Snappy,
 * and either be all of its group or be too long to be valid by chance.
 */
export async function isHadoopSnappy(queue: ByteQueue): Promise<boolean> {
  const head = await queue.peek(16);
  if (head.length < 11) return false;
  const [group, length] = [head.readUInt32BE(0), head.readUInt32BE(4)];
  const { size } = scanSnappy(head.subarray(8, 13));
  if (size === 0 || size > Math.min(group, LIMITS.recordBytes) || length > maxSnappyBytes(size)) return false;
  const block = (await queue.peek(8 + length)).subarray(8, 8 + length);
  const { state, copies } = scanSnappy(block);
  if (state === 'whole') return block.length === length && (size === group || size >= 1024);
  return size === group && copies >= 16;
}

/**
 * What an upload holds if all of it, to the last byte, is one raw block. A few short records with varint lengths can
 * be that by chance, and then what they would hold has no such lengths.
 */
export async function unsnappyRaw(queue: ByteQueue, head: Buffer): Promise<Buffer | undefined> {
  const { size, state, copies } = scanSnappy(head);
  if (state === 'invalid' || size === 0 || size > LIMITS.recordBytes) return undefined;
  const bytes = await queue.peek(maxSnappyBytes(size) + 1);
  const content = unsnappyBlock(bytes);
  const isPlain = content && copies > 0 && isDelimited(bytes) && !isDelimited(content);
  return isPlain ? undefined : content;
}

function isDelimited(bytes: Buffer): boolean {
  let at = 0;
  while (at < bytes.length) {
    let length = 0;
    for (let scale = 1, more = true; more; scale *= 128) {
      length += (bytes[at] & 127) * scale;
      more = bytes[at++] > 127;
    }
    at += length;
  }
  return at === bytes.length;
}
