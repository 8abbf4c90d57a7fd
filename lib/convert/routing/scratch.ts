import { copyBytes } from '../../formats/copy-records';
import { kernelBytes, threadKernel } from '../../parquet/writer/thread-kernel';

/** The entry points of `kernel/keys`, where they are described. Buffers are passed by their addresses. */
export interface KeyExports {
  defineStep(steps: number, index: number, parent: number, number: number, wireType: number, group: number): void;
  defineKey(keys: number, index: number, steps: number, ...fields: number[]): void;
  scanKeys(steps: number, keys: number, partitionKeys: number, keyCount: number, ...records: number[]): void;
  writtenKeys(): number;
  writtenKeyBytes(): number;
  findAlike(keys: number, found: number, count: number, firsts: number): void;
  gatherSpans(
    input: number,
    starts: number,
    ends: number,
    order: number,
    count: number,
    output: number,
    newEnds: number,
  ): void;
  sortByKeys(keys: number, bounds: number, count: number, order: number): void;
}

/** Buffers in the kernel's memory that are freed together. */
export class Scratch {
  readonly kernel = threadKernel<KeyExports>();
  private readonly buffers: number[] = [];

  static during<Result>(work: (scratch: Scratch) => Result): Result {
    const scratch = new Scratch();
    try {
      return work(scratch);
    } finally {
      for (const buffer of scratch.buffers) scratch.kernel.release(buffer);
    }
  }

  /** Takes over a buffer that the kernel made. */
  adopt(buffer: number): number {
    this.buffers.push(buffer);
    return buffer >>> 0;
  }

  room(bytes: number): number {
    return this.adopt(this.kernel.allocate(bytes));
  }

  put({ buffer, byteOffset, byteLength }: ArrayBufferView): number {
    const at = this.room(byteLength);
    copyBytes(new Uint8Array(buffer, byteOffset, byteLength), kernelBytes(), at);
    return at;
  }

  /** A view, valid until the next allocation. */
  bytes(at: number, length: number): Uint8Array {
    return new Uint8Array(kernelBytes().buffer, at, length);
  }

  /** A copy. */
  words(at: number, count: number): Uint32Array {
    return new Uint32Array(kernelBytes().buffer, at, count).slice();
  }
}
