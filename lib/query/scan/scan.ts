import { rowCount } from '../../delta/statistics';
import type { Column } from '../../schema/column';
import { ALWAYS, type Predicate } from '../language/predicate';
import { TRUE } from '../plan/outcomes';
import type { Piece, PlannedFile } from '../plan/plan';
import { pruner } from '../plan/prune';
import { logicalView } from './logical-view';
import { take } from './waves/budget';
import type { ScanContext } from './waves/context';
import { openFiles } from './waves/open-files';
import { runsOfSameLeaves, scratchPaths, type View, viewsOf, writeRun } from './waves/scratch-runs';
import { type WaveRules, Waves } from './waves/waves';

export { checkLimits } from './waves/budget';
export type { ScanContext };

export interface Scan extends WaveRules {
  readonly files: readonly PlannedFile[];
  /** The part of the column tree to read. It includes the fields of `filter`. */
  readonly columns: readonly Column[];
}

const MIB = 1024 * 1024;
/** A wave is one round trip. The first is smaller, for the sake of queries that stop early. */
const FIRST_WAVE = { files: 128, bytes: 16 * MIB };
const WAVE = { files: 256, bytes: 64 * MIB };

/** Reads files in order, a wave of row groups at a time, so that memory and scratch space do not grow with the table. */
export async function* scanViews(context: ScanContext, scan: Scan): AsyncGenerator<View> {
  const { limits } = context;
  const { files, columns, prune, enough = Infinity } = scan;
  const planAll = scan.whole && (limits.files !== undefined || limits.scanBytes !== undefined);
  const waiting = files.toReversed();
  const waves = new Waves(context, scan);
  const isDone = (): boolean => waiting.length === 0 && waves.isEmpty;

  for (let size = scan.whole ? WAVE : FIRST_WAVE; !isDone(); size = WAVE) {
    if (waves.isEmpty) {
      const batch = take(waiting, planAll ? Infinity : size.files, enough, ({ file }) => {
        const outcomes = prune(file);
        return outcomes & TRUE ? { cost: 1, matches: outcomes === TRUE ? (rowCount(file.stats) ?? 0) : 0 } : undefined;
      });
      await waves.plan(await openFiles(context, batch, columns, prune));
    }
    for await (const { sql, isLast } of viewsOf(context, columns, await waves.next(size.bytes))) {
      yield { sql, isLast: isLast && isDone() };
    }
  }
}

/** Every piece of a scan that is evaluated all at once. `enough` is only for a scan without a filter. */
export async function planWhole(
  context: ScanContext,
  { files, columns, prune, enough = Infinity }: Pick<Scan, 'files' | 'columns' | 'prune' | 'enough'>,
): Promise<Piece[]> {
  const needed = take(files.toReversed(), Infinity, enough, ({ file }) => ({
    cost: 1,
    matches: rowCount(file.stats) ?? 0,
  }));
  const pieces = await openFiles(context, needed, columns, prune);
  return take(pieces.reverse(), Infinity, enough, ({ rows }) => ({ cost: 1, matches: rows }));
}

/**
 * Fetches pieces into scratch files, which last as long as the engine, and gives the SELECTs that together show them.
 * A piece in which no row meets `filter` may be left out.
 */
export async function loadPieces(
  context: ScanContext,
  columns: readonly Column[],
  pieces: readonly Piece[],
  filter: Predicate = ALWAYS,
): Promise<string[]> {
  const { shape, engine } = context;
  const loaded: Piece[] = [];
  const paths = new Map<Piece, string>();
  const waves = new Waves(context, { filter, prune: pruner(shape, filter), whole: true });
  await waves.plan(pieces);
  while (!waves.isEmpty) {
    const wave = await waves.next(WAVE.bytes);
    const stored = wave.pieces.filter(({ chunks }) => chunks.length > 0);
    const written = scratchPaths(engine, stored);
    await writeRun(stored, written, wave.bytes);
    for (const [index, piece] of stored.entries()) paths.set(piece, written[index]);
    loaded.push(...wave.pieces);
  }
  // SQL promises no order, so that pieces with the same leaves can go together wherever they lie.
  const runs = runsOfSameLeaves(loaded.toSorted((a, b) => a.chunks.length - b.chunks.length));
  return runs.map((run) =>
    logicalView(
      shape,
      columns,
      run,
      run.flatMap((piece) => paths.get(piece) ?? []),
    ),
  );
}
