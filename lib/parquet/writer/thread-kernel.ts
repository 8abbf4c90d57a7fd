import { instantiateKernel } from '../load-kernel';

/** The entry points of `kernel/leaves` and `kernel/pages`, where they are described. */
export interface LeafExports {
  readonly memory: { readonly buffer: ArrayBuffer };
  allocate(bytes: number): number;
  resize(buffer: number, bytes: number): number;
  release(buffer: number): void;
  createLeaves(count: number): number;
  defineLeaf(leaves: number, index: number, kind: number, maxDefinition: number, maxRepetition: number): void;
  clearLeaves(leaves: number, count: number): void;
  leafBytes(): number;
  countElements(leaves: number, index: number, definition: number, repetition: number): number;
  openChunk(leaves: number, index: number, dictionaries: number, storedWidth: number): number;
  nextPage(): number;
  closeChunk(): void;
}

let instance: LeafExports | undefined;
let bytes = Buffer.alloc(0);

/** This thread's kernel. `Exports` are the other entry points that the caller uses. */
export function threadKernel<Exports = unknown>(): LeafExports & Exports {
  instance ??= instantiateKernel<LeafExports>();
  return instance as LeafExports & Exports;
}

/** Its memory, until the next call that may allocate. */
export function kernelBytes(): Buffer {
  if (bytes.length === 0) bytes = Buffer.from(threadKernel().memory.buffer);
  return bytes;
}
