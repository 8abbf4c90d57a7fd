import { deserializeTCompactProtocol } from 'hyparquet/src/thrift.js';
import { ByteWriter } from 'hyparquet-writer/src/bytewriter.js';
import { serializeTCompactProtocol } from 'hyparquet-writer/src/thrift.js';
import type { ScalarType } from '../../schema/column';
import type { Thrift } from '../footer';
import { physicalType, storedWidth } from './file-schema';
import type { LeafBuffers } from './leaf-buffers';
import { kernelBytes, threadKernel } from './thread-kernel';

/** The entry points of `kernel/bloom`, where they are described. */
interface BloomExports {
  filterRoom(leaves: number, index: number): number;
  writeFilter(leaves: number, index: number, decimalBytes: number, filter: number): number;
  xxh64(start: number, length: number): bigint;
  blockOf(hash: bigint, blocks: number): number;
  blockHolds(block: number, hash: bigint): number;
}

const BLOCK_BYTES = 32;
/** In a `BloomFilterHeader`: split blocks, XXH64 and no compression, each the first and only member of its union. */
const METHOD: Thrift = { field_2: { field_1: {} }, field_3: { field_1: {} }, field_4: { field_1: {} } };

/** The bloom filter of a leaf's values, with its header; or none, if it has no values. */
export function bloomFilterOf({ pointer, leaves }: LeafBuffers, index: number): Uint8Array | undefined {
  const kernel = threadKernel<BloomExports>();
  const room = kernel.filterRoom(pointer, index);
  if (room === 0) return undefined;
  const filter = kernel.allocate(room) >>> 0;
  const size = kernel.writeFilter(pointer, index, storedWidth(leaves[index].type), filter);
  const writer = new ByteWriter();
  serializeTCompactProtocol(writer, { field_1: size, ...METHOD });
  writer.appendBytes(kernelBytes().subarray(filter, filter + size));
  kernel.release(filter);
  return new Uint8Array(writer.getBuffer());
}

/**
 * False only if the chunk that `filter` belongs to lacks `value`, which is in the form of a `Value` and within the
 * range of `type`. `filter` is the bytes at `bloomFilterRange`, and `type` how that file stores the leaf.
 */
export function mayHoldValue(
  filter: Uint8Array,
  type: ScalarType,
  value: string | Uint8Array | number | bigint,
): boolean {
  const reader = { view: new DataView(filter.buffer, filter.byteOffset, filter.length), offset: 0 };
  const header: Thrift = deserializeTCompactProtocol(reader);
  const size = filter.length - reader.offset;
  const isKnown = [header.field_2, header.field_3, header.field_4].every((union) => (union as Thrift)?.field_1);
  if (!isKnown || header.field_1 !== size || size === 0 || size % BLOCK_BYTES !== 0) return true;

  const kernel = threadKernel<BloomExports>();
  const plain = plainBytes(type, value);
  const scratch = kernel.allocate(Math.max(plain.length, BLOCK_BYTES)) >>> 0;
  kernelBytes().set(plain, scratch);
  const hash = kernel.xxh64(scratch, plain.length);
  const block = reader.offset + BLOCK_BYTES * kernel.blockOf(hash, size / BLOCK_BYTES);
  kernelBytes().set(filter.subarray(block, block + BLOCK_BYTES), scratch);
  const holds = kernel.blockHolds(scratch, hash);
  kernel.release(scratch);
  return holds !== 0;
}

function plainBytes(type: ScalarType, value: string | Uint8Array | number | bigint): Uint8Array {
  if (typeof value === 'string' || typeof value === 'object') return Buffer.from(value);
  const width = storedWidth(type);
  const digits = BigInt.asUintN(8 * width, BigInt(value)).toString(16);
  const bigEndian = Buffer.from(digits.padStart(2 * width, '0'), 'hex');
  return physicalType(type).length ? bigEndian : bigEndian.reverse();
}
