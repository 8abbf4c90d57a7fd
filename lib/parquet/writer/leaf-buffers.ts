import { type Column, type Leaf, leavesOf, type ScalarType } from '../../schema/column';
import { RowBuffers, type Vector } from '../../schema/row-buffers';
import { threadKernel } from './thread-kernel';

/** The kernel's `Kind`. */
const KINDS: Record<ScalarType['kind'], number> = {
  boolean: 0,
  int32: 1,
  date: 1,
  int64: 2,
  timestamp: 2,
  float: 3,
  double: 4,
  binary: 5,
  string: 6,
  decimal: 7,
};

interface Levels {
  readonly maxDefinition: number;
  readonly maxRepetition: number;
}

export type LeveledLeaf = Leaf & Levels;

/** The rows, or the elements of one list or map. */
interface Run extends Levels {
  readonly firstLeaf: number;
  /** What each takes in `RowBuffers`, without text and without the elements of its own lists. */
  slotBytes: number;
}

const collected = new FinalizationRegistry<{ pointer: number; count: number }>(({ pointer, count }) => {
  threadKernel().clearLeaves(pointer, count);
  threadKernel().release(pointer);
});

/** The leaves of one row group in this thread's kernel, which shredders fill and `encodeChunks` reads. */
export class LeafBuffers {
  readonly leaves: readonly LeveledLeaf[];
  /** For the kernel's `leafAt`. */
  readonly pointer: number;
  private readonly runs: readonly Run[];

  constructor(columns: readonly Column[]) {
    const { levels, runs } = findLevels(columns);
    const kernel = threadKernel();
    this.runs = runs;
    this.leaves = leavesOf(columns).map((leaf, index) => ({ ...leaf, ...levels[index] }));
    this.pointer = kernel.createLeaves(levels.length);
    for (const [index, { type, maxDefinition, maxRepetition }] of this.leaves.entries()) {
      kernel.defineLeaf(this.pointer, index, KINDS[type.kind], maxDefinition, maxRepetition);
    }
    collected.register(this, { pointer: this.pointer, count: levels.length });
  }

  /** Takes every row away, and frees its memory. */
  clear(): void {
    threadKernel().clearLeaves(this.pointer, this.leaves.length);
  }

  /** The bytes that these rows would take in `RowBuffers`, without those of strings and binaries. */
  slotBytes(rows: number): number {
    const { countElements } = threadKernel();
    let bytes = 0;
    for (const { firstLeaf, maxDefinition, maxRepetition, slotBytes } of this.runs) {
      bytes +=
        slotBytes * (maxRepetition ? countElements(this.pointer, firstLeaf, maxDefinition, maxRepetition) : rows);
    }
    return bytes;
  }
}

/** Everything is optional but a map's keys. */
function findLevels(columns: readonly Column[]): { levels: Levels[]; runs: Run[] } {
  const levels: Levels[] = [];
  const runs: Run[] = [{ firstLeaf: 0, maxDefinition: 0, maxRepetition: 0, slotBytes: 0 }];
  const visit = ({ type, width, children }: Vector, definition: number, run: Run): void => {
    run.slotBytes += 1 + 4 * width;
    if (type.kind === 'struct') {
      for (const field of children) visit(field, definition + 1, run);
    } else if (type.kind === 'list' || type.kind === 'map') {
      const maxRepetition = run.maxRepetition + 1;
      const elements = { firstLeaf: levels.length, maxDefinition: definition + 1, maxRepetition, slotBytes: 0 };
      runs.push(elements);
      if (type.kind === 'map') visit(children[0], definition + 1, elements);
      visit(children[children.length - 1], definition + 2, elements);
    } else {
      if (definition > 255) throw new Error(`A column is nested ${definition} levels deep, and the limit is 255.`);
      levels.push({ maxDefinition: definition, maxRepetition: run.maxRepetition });
    }
  };
  for (const vector of new RowBuffers(columns).root.children) visit(vector, 1, runs[0]);
  return { levels, runs };
}
