import { kernelBytes, threadKernel } from '../../../parquet/writer/thread-kernel';
import { type ClassName, LAYOUTS, type Member, type Members, type WireExports } from './layout';

/** A lookup has a place for each small number, and for this many more for each entry. */
const DENSE_NUMBERS = 64;
const DENSE_PER_ENTRY = 4;

/** Memory of the kernel that is freed all at once. Each method returns the address of what it wrote. */
export class Arena {
  private readonly kernel = threadKernel<WireExports>();
  readonly pointer = this.kernel.createArena();

  /** Room for some bytes, aligned for words. */
  take(bytes: number): number {
    return this.kernel.takeBytes(this.pointer, 8 * Math.ceil(bytes / 8)) >>> 0;
  }

  bytes(bytes: Uint8Array): number {
    const { length } = bytes;
    const start = this.take(length);
    // `set` copies from shared memory a byte at a time unless both sides happen to be aligned.
    if (length > 1024) kernelBytes().fill(bytes, start, start + length);
    else kernelBytes().set(bytes, start);
    return start;
  }

  words(words: ArrayLike<number>): number {
    const start = this.take(4 * words.length);
    new Uint32Array(kernelBytes().buffer, start, words.length).set(words);
    return start;
  }

  /** An instance of one of the kernel's classes. */
  create<Name extends ClassName>(name: Name, members: Members<Name>): number {
    const start = this.take(4 * LAYOUTS[name].length);
    writeMembers(name, start, members);
    return start;
  }

  span(bytes: Uint8Array): number {
    return this.create('Span', { start: this.bytes(bytes), length: bytes.length });
  }

  /** The members of a `Lookup` of addresses by number. */
  lookup(targets: ReadonlyMap<number, number>): Members<'Lookup'> {
    const pairs = [...targets].map(([number, target]) => [number >>> 0, target]).sort(([a], [b]) => a - b);
    const isDense = ([number]: number[]): boolean => number < DENSE_NUMBERS + DENSE_PER_ENTRY * pairs.length;
    const denseCount = (pairs.findLast(isDense)?.[0] ?? -1) + 1;
    const dense = Array.from({ length: denseCount }, (_, number) => targets.get(number) ?? 0);
    const sparse = pairs.filter((pair) => !isDense(pair));
    return { denseCount, dense: this.words(dense), sparseCount: sparse.length, sparse: this.words(sparse.flat()) };
  }

  empty(): void {
    this.kernel.emptyArena(this.pointer);
  }

  /** Nothing may use it afterwards. */
  free(): void {
    this.empty();
    this.kernel.release(this.pointer);
  }
}

export function writeMembers<Name extends ClassName>(name: Name, start: number, members: Members<Name>): void {
  const memory = kernelBytes();
  let at = start;
  for (const member of LAYOUTS[name]) at = memory.writeInt32LE(Number(members[member as Member<Name>] ?? 0) | 0, at);
}
