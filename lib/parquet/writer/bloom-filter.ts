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

type Sought = string | Uint8Array | number | bigint;

export const BLOCK_BYTES = 32;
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
export function mayHoldValue(filter: Uint8Array, type: ScalarType, value: Sought): boolean {
  const reader = { view: new DataView(filter.buffer, filter.byteOffset, filter.length), offset: 0 };
  const header: Thrift = deserializeTCompactProtocol(reader);
  const size = filter.length - reader.offset;
  const isKnown = [header.field_2, header.field_3, header.field_4].every((union) => (union as Thrift)?.field_1);
  if (!isKnown || header.field_1 !== size || size === 0 || size % BLOCK_BYTES !== 0) return true;

  const hash = hashOf(type, value);
  return blockHolds(filter.subarray(reader.offset + blockStart(size, hash)), hash);
}

export function hashOf(type: ScalarType, value: Sought): bigint {
  const plain = plainBytes(type, value);
  return inKernel(plain, (kernel, start) => kernel.xxh64(start, plain.length));
}

/**
 * Where the one block that can hold a hash lies in a filter of `size` bytes. That may count the header of a filter
 * that `bloomFilterOf` wrote, which is shorter than a block.
 */
export function blockStart(size: number, hash: bigint): number {
  const block = threadKernel<BloomExports>().blockOf(hash, Math.floor(size / BLOCK_BYTES));
  return (size % BLOCK_BYTES) + BLOCK_BYTES * block;
}

/** Whether the block that `bytes` start with lets a hash pass. */
export function blockHolds(bytes: Uint8Array, hash: bigint): boolean {
  return inKernel(bytes.subarray(0, BLOCK_BYTES), (kernel, start) => kernel.blockHolds(start, hash)) !== 0;
}

function inKernel<Result>(bytes: Uint8Array, use: (kernel: BloomExports, start: number) => Result): Result {
  const kernel = threadKernel<BloomExports>();
  const start = kernel.allocate(Math.max(bytes.length, BLOCK_BYTES)) >>> 0;
  kernelBytes().set(bytes, start);
  const result = use(kernel, start);
  kernel.release(start);
  return result;
}

function plainBytes(type: ScalarType, value: Sought): Uint8Array {
  if (typeof value === 'string' || typeof value === 'object') return Buffer.from(value);
  const width = storedWidth(type);
  const digits = BigInt.asUintN(8 * width, BigInt(value)).toString(16);
  const bigEndian = Buffer.from(digits.padStart(2 * width, '0'), 'hex');
  return physicalType(type).length ? bigEndian : bigEndian.reverse();
}
