import type { XXHashAPI } from 'xxhash-wasm';
import { RejectedUploadError } from '../../schema/errors';
import type { ByteQueue } from '../byte-queue';
import { decodeLz4Block } from './lz4-block';
import { damaged, hasMoreThanZeros, take } from './stream-steps';

const MAGIC = 0x184d2204;
const SKIPPABLE_MAGIC = 0x184d2a50;
const FLAG = { dictionary: 1, contentChecksum: 4, contentSize: 8, blockChecksum: 16, independent: 32 } as const;
/** How far back a match may reach, and so what a linked block needs of those before it. */
const WINDOW_BYTES = 64 * 1024;

let hashing: Promise<XXHashAPI> | undefined;

/** No record starts so: after a length of 4, these bytes would be a field of 77. */
export function isLz4(head: Buffer): boolean {
  return head.length >= 7 && head.readUInt32LE(0) === MAGIC && head[4] >> 6 === 1 && (head[5] & 0xcf) === 0x40;
}

/** Decompresses every frame, and checks each checksum that it has. */
export async function* unlz4(queue: ByteQueue): AsyncIterable<Uint8Array> {
  hashing ??= (require('xxhash-wasm') as () => Promise<XXHashAPI>)();
  const hash = await hashing;
  do {
    const magic = await readWord(queue);
    if (magic === MAGIC) yield* readFrame(queue, hash);
    else if ((magic & ~15) !== SKIPPABLE_MAGIC) throw damaged('LZ4', queue.offset, 'other data follows a frame');
    else {
      for (let left = await readWord(queue); left > 0; left -= WINDOW_BYTES) {
        await take('LZ4', queue, Math.min(left, WINDOW_BYTES));
      }
    }
  } while (await hasMoreThanZeros(queue));
}

async function readWord(queue: ByteQueue): Promise<number> {
  return (await take('LZ4', queue, 4)).readUInt32LE(0);
}

async function* readFrame(queue: ByteQueue, hash: XXHashAPI): AsyncIterable<Uint8Array> {
  const check = (holds: boolean, cause: string): void => {
    if (!holds) throw damaged('LZ4', queue.offset, cause);
  };
  const [flags = 0] = await queue.peek(1);
  const header = await take('LZ4', queue, 3 + (flags & FLAG.contentSize ? 8 : 0) + (flags & FLAG.dictionary ? 4 : 0));
  check(((hash.h32Raw(header.subarray(0, -1)) >> 8) & 255) === header.at(-1), 'a header does not match its checksum');
  if (flags & FLAG.dictionary)
    throw new RejectedUploadError('The LZ4 data needs a dictionary. Compress it without one.');
  const blockBytes = 1 << (8 + 2 * ((header[1] >> 4) & 7));
  const window = Buffer.allocUnsafe(WINDOW_BYTES + blockBytes);
  const content = hash.create32();
  let kept = 0;
  let total = 0;
  for (let word = await readWord(queue); word !== 0; word = await readWord(queue)) {
    const length = word & 0x7fffffff;
    check(length <= blockBytes, 'a block is longer than its frame allows');
    const block = await take('LZ4', queue, length);
    if (flags & FLAG.blockChecksum) {
      check(hash.h32Raw(block) === (await readWord(queue)), 'a block does not match its checksum');
    }
    const isStored = word !== length;
    const end = isStored ? kept + block.copy(window, kept) : decodeLz4Block(block, window, kept);
    check(end >= 0, 'a block is not valid');
    const output = Buffer.from(window.subarray(kept, end));
    if (flags & FLAG.contentChecksum) content.update(output);
    total += output.length;
    if (!(flags & FLAG.independent)) kept = window.copy(window, 0, Math.max(0, end - WINDOW_BYTES), end);
    yield output;
  }
  if (flags & FLAG.contentSize) check(header.readBigUInt64LE(2) === BigInt(total), 'a frame has the wrong size');
  if (flags & FLAG.contentChecksum) {
    check(content.digest() === (await readWord(queue)), 'a frame does not match its checksum');
  }
}
