import { rm } from 'node:fs/promises';
import { join } from 'node:path';
import type { Chunk } from '../../../parquet/footer';
import type { Column } from '../../../schema/column';
import type { Piece } from '../../plan/plan';
import type { Engine } from '../engine';
import { logicalView } from '../logical-view';
import { writeScratchFile } from '../scratch-file';
import type { ScanContext } from './context';

/** Pieces, and the bytes of their chunks. */
export interface Fetched {
  readonly pieces: readonly Piece[];
  readonly bytes: ReadonlyMap<Chunk, Uint8Array>;
}

/** Some of the scanned rows. It can be queried until the next is asked for. */
export interface View {
  /** A SELECT; see `logicalView`. */
  readonly sql: string;
  readonly isLast: boolean;
}

/** Shows pieces in order, as few SELECTs as their leaves allow. */
export async function* viewsOf(
  { shape, engine }: ScanContext,
  columns: readonly Column[],
  { pieces, bytes }: Fetched,
): AsyncGenerator<View> {
  const runs = runsOfSameLeaves(pieces);
  for (const run of runs) {
    const paths = scratchPaths(engine, run);
    try {
      await writeRun(run, paths, bytes);
      yield { sql: logicalView(shape, columns, run, paths), isLast: run === runs.at(-1) };
    } finally {
      await Promise.all(paths.map((path) => rm(path, { force: true })));
    }
  }
}

let scratchFiles = 0;

/** A path for each piece of a run, unless they need no chunk at all. */
export function scratchPaths({ scratch }: Engine, run: readonly Piece[]): string[] {
  return run.filter(({ chunks }) => chunks.length > 0).map(() => join(scratch, `${++scratchFiles}.parquet`));
}

export async function writeRun(
  run: readonly Piece[],
  paths: readonly string[],
  bytes: Fetched['bytes'],
): Promise<void> {
  const writes = paths.map((path, index) => writeScratchFile(path, run[index], bytes));
  // No write may still be running when the scratch folder is removed.
  await Promise.allSettled(writes);
  await Promise.all(writes);
}

export function runsOfSameLeaves(pieces: readonly Piece[]): Piece[][] {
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
