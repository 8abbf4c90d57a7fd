import { rm } from 'node:fs/promises';
import { join } from 'node:path';
import type { Column } from '../schema/column';
import type { TableShape } from '../schema/table-schema';
import { rowCount } from '../table/statistics';
import type { Engine } from './engine';
import { QueryLimitError } from './errors';
import type { Fetcher } from './fetcher';
import type { QueryLimits } from './limits';
import { logicalView } from './logical-view';
import { TRUE } from './outcomes';
import { type Piece, type PlannedFile, planPieces } from './plan';
import type { Pruner } from './prune';
import { writeScratchFile } from './scratch-file';

/** What every scan of one query on one table shares. */
export interface ScanContext {
  readonly shape: TableShape;
  readonly engine: Engine;
  readonly fetcher: Fetcher;
  readonly limits: QueryLimits;
}

export interface Scan {
  readonly files: readonly PlannedFile[];
  /** The part of the column tree to read. */
  readonly columns: readonly Column[];
  /** Called for each file and row group as its turn comes, so it may grow stricter on the way. */
  readonly prune: Pruner;
  /** How many of a piece's rows are of use, where that is not all. */
  readonly rowsOfUse?: (piece: Piece) => number;
  /** How many matching rows will be enough. It only sizes the waves: the caller stops the scan. */
  readonly enough?: number;
  /** Whether the caller will read to the end, so that the whole scan can be held against the limits at the start. */
  readonly whole: boolean;
}

/** Some of the scanned rows. It can be queried until the next is asked for. */
export interface View {
  /** A SELECT; see `logicalView`. */
  readonly sql: string;
  readonly isLast: boolean;
}

const MIB = 1024 * 1024;
/** A wave is one round trip. The first is smaller, for the sake of queries that stop early. */
const FIRST_WAVE = { files: 128, bytes: 16 * MIB };
const WAVE = { files: 256, bytes: 64 * MIB };

/** Reads files in order, a wave of row groups at a time, so that memory and scratch space do not grow with the table. */
export async function* scanViews(context: ScanContext, scan: Scan): AsyncGenerator<View> {
  const { shape, engine, fetcher, limits } = context;
  const { files, columns, prune, rowsOfUse = (piece): number => piece.rows, enough = Infinity } = scan;
  const planAll = scan.whole && (limits.files !== undefined || limits.scanBytes !== undefined);
  const waiting = files.toReversed();
  let planned: Piece[] = [];

  for (let size = scan.whole ? WAVE : FIRST_WAVE; waiting.length + planned.length > 0; size = WAVE) {
    if (planned.length === 0) {
      const batch = take(waiting, planAll ? Infinity : size.files, enough, ({ file }) => {
        const outcomes = prune(file);
        return outcomes & TRUE ? { cost: 1, matches: outcomes === TRUE ? rowCount(file.stats) : 0 } : undefined;
      });
      checkFiles(fetcher.files + batch.length, limits);
      const footers = await engine.inTime(fetcher.footers(batch.map(({ file }) => file)));
      planned = batch.flatMap((file, index) => planPieces(file, footers[index], columns, prune)).reverse();
      if (planAll) checkBytes(fetcher.bytes + bytesOf(planned), limits);
    }
    const wave = take(planned, size.bytes, enough, (piece) => {
      const outcomes = prune(piece.file, piece.footer.rowGroups[piece.groupIndex]);
      const rows = rowsOfUse(piece);
      const cost = Math.max(bytesOf([piece]), size.bytes / WAVE.files);
      return outcomes & TRUE && rows > 0 ? { cost, matches: outcomes === TRUE ? rows : 0 } : undefined;
    });
    checkBytes(fetcher.bytes + bytesOf(wave), limits);
    const bytes = await engine.inTime(fetcher.chunks(wave));

    const runs = runsOfSameLeaves(wave);
    for (const run of runs) {
      const stored = run[0].chunks.length > 0 ? run : [];
      const paths = stored.map(() => join(engine.scratch, `${++scratchFiles}.parquet`));
      try {
        await settleAll(stored.map((piece, index) => writeScratchFile(paths[index], piece, bytes)));
        const isLast = run === runs.at(-1) && waiting.length + planned.length === 0;
        yield { sql: logicalView(shape, columns, run, paths), isLast };
      } finally {
        await Promise.all(paths.map((path) => rm(path, { force: true })));
      }
    }
  }
}

let scratchFiles = 0;

/** No write may still be running when the scratch folder is removed. */
async function settleAll(writes: readonly Promise<void>[]): Promise<void> {
  await Promise.allSettled(writes);
  await Promise.all(writes);
}

/**
 * Pops items until they cost `budget` or are certain to hold `enough` matching rows. An item that `weigh` passes over
 * is dropped.
 */
function take<Item>(
  stack: Item[],
  budget: number,
  enough: number,
  weigh: (item: Item) => { cost: number; matches: number } | undefined,
): Item[] {
  const taken: Item[] = [];
  for (let cost = 0, matches = 0; stack.length > 0 && cost < budget && matches < enough; ) {
    const item = stack.pop() as Item;
    const weight = weigh(item);
    if (!weight) continue;
    taken.push(item);
    cost += weight.cost;
    matches += weight.matches;
  }
  return taken;
}

function runsOfSameLeaves(pieces: readonly Piece[]): Piece[][] {
  const runs: Piece[][] = [];
  let previous: string | undefined;
  for (const piece of pieces) {
    const leaves = JSON.stringify(piece.chunks.map(({ path }) => path));
    if (leaves === previous) runs[runs.length - 1].push(piece);
    else runs.push([piece]);
    previous = leaves;
  }
  return runs;
}

function bytesOf(pieces: readonly Piece[]): number {
  return pieces.reduce((sum, { chunks }) => chunks.reduce((inner, { size }) => inner + size, sum), 0);
}

function checkFiles(count: number, { files = Infinity }: QueryLimits): void {
  if (count > files) throw new QueryLimitError(`The query would open at least ${count} files; the limit is ${files}.`);
}

function checkBytes(count: number, { scanBytes = Infinity }: QueryLimits): void {
  if (count > scanBytes) {
    throw new QueryLimitError(`The query would read at least ${count} bytes; the limit is ${scanBytes}.`);
  }
}
