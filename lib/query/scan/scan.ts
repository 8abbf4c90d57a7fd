import { rm } from 'node:fs/promises';
import { join } from 'node:path';
import { rowCount } from '../../delta/statistics';
import type { Chunk } from '../../parquet/footer';
import type { Column } from '../../schema/column';
import type { TableShape } from '../../schema/table-schema';
import { QueryLimitError } from '../errors';
import type { QueryLimits } from '../limits';
import { TRUE } from '../plan/outcomes';
import { type Piece, type PlannedFile, planPieces } from '../plan/plan';
import type { Pruner } from '../plan/prune';
import type { Engine } from './engine';
import type { Fetcher } from './fetcher';
import { logicalView } from './logical-view';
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
        return outcomes & TRUE ? { cost: 1, matches: outcomes === TRUE ? (rowCount(file.stats) ?? 0) : 0 } : undefined;
      });
      checkFiles(fetcher.files + batch.length, limits);
      const footers = await engine.inTime(
        fetcher.footers(
          batch.map(({ file }) => file),
          shape,
        ),
      );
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
      const paths = scratchPaths(engine, run);
      try {
        await writeRun(run, paths, bytes);
        const isLast = run === runs.at(-1) && waiting.length + planned.length === 0;
        yield { sql: logicalView(shape, columns, run, paths), isLast };
      } finally {
        await Promise.all(paths.map((path) => rm(path, { force: true })));
      }
    }
  }
}

/** Every piece of a scan that is evaluated all at once. `enough` is only for a scan without a filter. */
export async function planWhole(
  { shape, engine, fetcher }: ScanContext,
  { files, columns, prune, enough = Infinity }: Pick<Scan, 'files' | 'columns' | 'prune' | 'enough'>,
): Promise<Piece[]> {
  const needed = take(files.toReversed(), Infinity, enough, ({ file }) => ({
    cost: 1,
    matches: rowCount(file.stats) ?? 0,
  }));
  const footers = await engine.inTime(
    fetcher.footers(
      needed.map(({ file }) => file),
      shape,
    ),
  );
  const pieces = needed.flatMap((file, index) => planPieces(file, footers[index], columns, prune));
  return take(pieces.reverse(), Infinity, enough, ({ rows }) => ({ cost: 1, matches: rows }));
}

/** Fetches pieces into scratch files, which last as long as the engine, and gives the SELECTs that together show them. */
export async function loadPieces(
  { shape, engine, fetcher }: ScanContext,
  columns: readonly Column[],
  pieces: readonly Piece[],
): Promise<string[]> {
  const paths = new Map<Piece, string>();
  for (const waiting = pieces.toReversed(); waiting.length > 0; ) {
    const wave = take(waiting, WAVE.bytes, Infinity, (piece) => ({
      cost: Math.max(bytesOf([piece]), WAVE.bytes / WAVE.files),
      matches: 0,
    }));
    const stored = wave.filter(({ chunks }) => chunks.length > 0);
    const written = scratchPaths(engine, stored);
    await writeRun(stored, written, await engine.inTime(fetcher.chunks(wave)));
    for (const [index, piece] of stored.entries()) paths.set(piece, written[index]);
  }
  // SQL promises no order, so that pieces with the same leaves can go together wherever they lie.
  const runs = runsOfSameLeaves(pieces.toSorted((a, b) => a.chunks.length - b.chunks.length));
  return runs.map((run) =>
    logicalView(
      shape,
      columns,
      run,
      run.flatMap((piece) => paths.get(piece) ?? []),
    ),
  );
}

let scratchFiles = 0;

/** A path for each piece of a run, unless they need no chunk at all. */
function scratchPaths({ scratch }: Engine, run: readonly Piece[]): string[] {
  return run.filter(({ chunks }) => chunks.length > 0).map(() => join(scratch, `${++scratchFiles}.parquet`));
}

async function writeRun(
  run: readonly Piece[],
  paths: readonly string[],
  bytes: ReadonlyMap<Chunk, Uint8Array>,
): Promise<void> {
  const writes = paths.map((path, index) => writeScratchFile(path, run[index], bytes));
  // No write may still be running when the scratch folder is removed.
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
    // DuckDB reads a list of files by the types of the first, which another engine's need not share.
    const types = piece.file.foreign && [piece.footer.schema, piece.footer.hasOldCalendar];
    const leaves = JSON.stringify([piece.chunks.map(({ path }) => path), types]);
    if (leaves === previous) runs[runs.length - 1].push(piece);
    else runs.push([piece]);
    previous = leaves;
  }
  return runs;
}

function bytesOf(pieces: readonly Piece[]): number {
  return pieces.reduce((sum, { chunks }) => chunks.reduce((inner, { size }) => inner + size, sum), 0);
}

/** Refuses a query that would open `files` files, or read `pieces` on top of `bytes`. */
export function checkLimits(limits: QueryLimits, files: number, pieces: readonly Piece[], bytes: number): void {
  checkFiles(files, limits);
  checkBytes(bytes + bytesOf(pieces), limits);
}

function checkFiles(count: number, { files = Infinity }: QueryLimits): void {
  if (count > files) throw new QueryLimitError(`The query would open at least ${count} files; the limit is ${files}.`);
}

function checkBytes(count: number, { scanBytes = Infinity }: QueryLimits): void {
  if (count > scanBytes) {
    throw new QueryLimitError(`The query would read at least ${count} bytes; the limit is ${scanBytes}.`);
  }
}
