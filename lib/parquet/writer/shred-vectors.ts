import type { Vector } from '../../schema/row-buffers';
import type { LeafBuffers } from './leaf-buffers';
import { kernelBytes, threadKernel } from './thread-kernel';

/** The entry points of `kernel/vectors`, where they are described. */
interface VectorExports {
  pathToRows(rows: number): number;
  pathToValues(above: number, valid: number): number;
  pathToElements(above: number, offsets: number, elements: number): number;
  releasePath(path: number): void;
  reachedCount(path: number): number;
  fillLeaf(leaves: number, index: number, path: number, words: number, data: number): number;
  emptyLeaf(leaves: number, index: number): void;
}

const NOTHING = new Uint8Array(0);

/**
 * Fills the leaves below a top-level vector, which start at `firstLeaf`. The kernel holds one at a time: `onLeaf` is
 * called for each in order, and must use it there. What lies below a null is never read.
 */
export function shredVector(
  top: Vector,
  rows: number,
  buffers: LeafBuffers,
  firstLeaf: number,
  onLeaf: (index: number) => void,
): void {
  const kernel = threadKernel<VectorExports>();
  let nextLeaf = firstLeaf;

  const withPath = (path: number, use: (path: number) => void): void => {
    try {
      use(path);
    } finally {
      kernel.releasePath(path);
    }
  };
  const withCopy = <T>(bytes: Uint8Array, use: (pointer: number) => T): T => {
    const pointer = kernel.allocate(bytes.length) >>> 0;
    try {
      kernelBytes().set(bytes, pointer);
      return use(pointer);
    } finally {
      kernel.release(pointer);
    }
  };

  const visitNullable = (vector: Vector, slots: number, above: number): void => {
    const valid = Buffer.from(vector.valid.buffer, 0, slots);
    const path = valid.includes(0)
      ? withCopy(valid, (copy) => kernel.pathToValues(above, copy))
      : kernel.pathToValues(above, 0);
    withPath(path, () => visit(vector, kernel.reachedCount(path) > 0 ? slots : 0, path));
  };

  const visit = (vector: Vector, slots: number, path: number): void => {
    const { type, children, words, hasOffsets } = vector;
    if (type.kind === 'struct') {
      for (const child of children) visitNullable(child, slots, path);
      return;
    }
    const wordBytes = new Uint8Array(words.buffer, 0, 4 * (hasOffsets ? slots + 1 : slots * vector.width));
    const inner = hasOffsets && slots > 0 ? words[slots] : 0;
    if (children.length === 0) {
      visitLeaf(path, wordBytes, inner > 0 ? vector.data.subarray(0, inner) : NOTHING);
      return;
    }
    const toElements = withCopy(wordBytes, (offsets) => kernel.pathToElements(path, offsets, inner));
    withPath(toElements, () => {
      if (type.kind === 'map') visit(children[0], inner, toElements);
      visitNullable(children[children.length - 1], inner, toElements);
    });
  };

  const visitLeaf = (path: number, words: Uint8Array, data: Uint8Array): void => {
    const index = nextLeaf++;
    withCopy(data, (dataCopy) => {
      try {
        if (!withCopy(words, (wordsCopy) => kernel.fillLeaf(buffers.pointer, index, path, wordsCopy, dataCopy))) {
          throw new Error(`The values of ${buffers.leaves[index].parquetPath.join('.')} are too many for a row group.`);
        }
        onLeaf(index);
      } finally {
        kernel.emptyLeaf(buffers.pointer, index);
      }
    });
  };

  withPath(kernel.pathToRows(rows), (path) => visitNullable(top, rows, path));
}
