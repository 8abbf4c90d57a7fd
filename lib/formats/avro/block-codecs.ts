import { crc32, inflateRawSync } from 'node:zlib';
import { snappyUncompress } from 'hyparquet/src/snappy.js';
import { LIMITS } from '../../schema/limits';
import { ByteReader } from '../byte-reader';
import { bunzip2 } from '../compression/bzip2';
import { unpackBlock } from '../compression/codecs';
import { unxz } from '../compression/xz';
import { unzstd } from '../compression/zstd';

const TOO_LARGE = `it holds more than ${LIMITS.recordBytes} bytes, the limit`;

/** Each decompresses one block, or throws. */
export const BLOCK_CODECS: ReadonlyMap<string, (block: Buffer) => Buffer | Promise<Buffer>> = new Map([
  ['null', (block: Buffer): Buffer | Promise<Buffer> => block],
  ['deflate', (block): Buffer => inflateRawSync(block, { maxOutputLength: LIMITS.recordBytes, chunkSize: 256 * 1024 })],
  ['snappy', unsnappy],
  ['zstandard', (block): Promise<Buffer> => unpackBlock(unzstd, block)],
  ['bzip2', (block): Promise<Buffer> => unpackBlock(bunzip2, block)],
  ['xz', (block): Promise<Buffer> => unpackBlock(unxz, block)],
]);

function unsnappy(block: Buffer): Buffer {
  const size = Number(new ByteReader().open(block, 0, block.length).varint());
  if (size > LIMITS.recordBytes) throw new Error(TOO_LARGE);
  const bytes = Buffer.alloc(size);
  snappyUncompress(block.subarray(0, -4), bytes);
  if (crc32(bytes) !== block.readUInt32BE(block.length - 4)) throw new Error('it does not match its checksum');
  return bytes;
}
