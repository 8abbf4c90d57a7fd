import type { ByteQueue } from '../byte-queue';
import { cutShort, damaged, hasMoreThanZeros } from './stream-steps';

type ReadBits = (count: number | null) => number;

/** The library's own stream gives no way to tell a cut from damage, so this calls its block decoder. */
interface BlockDecoder {
  /** Returns the block size, in units of 100,000 bytes. */
  header(bits: ReadBits): number;
  /** Returns the checksum of the stream so far, or null at its end. */
  decompress(bits: ReadBits, write: (byte: number) => void, work: Int32Array, size: number, crc: number): number | null;
}

/** More than the longest compressed block: 900,000 symbols of 20 bits, and their tables. */
const BLOCK_BYTES = 2304 * 1024;
/** The header, then the mark of the end, or that of a block with its checksum and the top of a small number. */
const START = /^425a683[1-9](177245385090|314159265359.{8}0[0-6])/;

export const isBzip2 = (head: Buffer): boolean => START.test(head.toString('hex', 0, 15));

/** Decompresses every stream, as `pbzip2` writes several. A block gives at most 46 MB. */
export async function* bunzip2(queue: ByteQueue): AsyncIterable<Uint8Array> {
  const decoder: BlockDecoder = Object.create(require('unbzip2-stream/lib/bzip2'));
  const input = new BitInput(queue);
  do {
    const size = 100_000 * (await input.step((bits) => decoder.header(bits)));
    const work = new Int32Array(size);
    for (let crc: number | null = 0; crc !== null; ) {
      let output = Buffer.allocUnsafe(size);
      let length = 0;
      const write = (byte: number): void => {
        if (length === output.length) output = Buffer.concat([output], 2 * length);
        output[length++] = byte;
      };
      const before: number = crc;
      crc = await input.step((bits) => decoder.decompress(bits, write, work, size, before));
      if (length > 0) yield output.subarray(0, length);
    }
  } while (await hasMoreThanZeros(queue));
}

/** Blocks do not end at whole bytes. */
class BitInput {
  private usedBits = 0;

  constructor(private readonly queue: ByteQueue) {}

  /** Lets `read` take bits, at most a block of them. A count of null moves to the next whole byte. */
  async step<Result>(read: (bits: ReadBits) => Result): Promise<Result> {
    const bytes = (await this.queue.peek(BLOCK_BYTES)).subarray(0, BLOCK_BYTES);
    const end = 8 * bytes.length;
    let at = this.usedBits;
    const bits: ReadBits = (count) => {
      const stop = at + (count ?? -at & 7);
      let value = 0;
      for (; at < stop; at++) value = (value << 1) | ((bytes[at >> 3] >> (~at & 7)) & 1);
      if (at > end) throw new Error('a block has no end');
      return value;
    };
    try {
      const result = read(bits);
      this.queue.skip(at >> 3);
      this.usedBits = at & 7;
      return result;
    } catch (error) {
      if (at > end && bytes.length < BLOCK_BYTES) throw cutShort('bzip2', this.queue.offset + bytes.length);
      const cause = /crc/.test((error as Error).message) ? 'it does not match its checksum' : 'a block is not valid';
      throw damaged('bzip2', this.queue.offset + Math.ceil(at / 8), cause);
    }
  }
}
