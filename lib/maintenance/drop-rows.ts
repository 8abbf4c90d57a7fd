import { checkChangeable, commit } from '../delta/commit';
import type { DataFile } from '../delta/data-file';
import type { DeltaLog } from '../delta/delta-log';
import type { Snapshot } from '../delta/snapshot';
import { rowCount } from '../delta/statistics';
import { InexactFileError } from '../parquet/convert-values';
import { Revision, type Step } from './revision';
import { rewriteFiles } from './rewrite';
import { StoredFile } from './stored-file';

/** Some of a table's rows. */
export interface RowChoice {
  /** From the log alone. `some` is always safe: it costs a read. */
  judge(file: DataFile, snapshot: Snapshot): Verdict | Promise<Verdict>;
  /** For a file judged `some`: a flag for each of its rows, 1 if it is chosen. */
  rows(file: DataFile, snapshot: Snapshot, log: DeltaLog): Promise<Uint8Array>;
}

export type Verdict = 'none' | 'some' | 'all';

/** What taking some rows out does to a table. */
export interface Impact {
  readonly rows: number;
  readonly filesDropped: number;
  readonly filesRewritten: number;
}

/** The step that takes rows out. The others keep their values and their order. */
export function dropRows(log: DeltaLog, choice: RowChoice): Step {
  return async (file, snapshot) => {
    const { count, dropped } = await choose(log, choice, file, snapshot);
    if (count === 0) return undefined;
    if (!dropped) return { written: [], rowsRemoved: count };
    const bin = { files: [file], redecodes: false };
    const { written, leftAlone } = await rewriteFiles(log.store, snapshot.schema, bin, { keepsValues: true, dropped });
    if (leftAlone.length > 0) throw new InexactFileError(leftAlone[0].reason);
    return { written, rowsRemoved: count };
  };
}

/** What `dropRows` would do to the latest version. It writes nothing. */
export async function countRows(log: DeltaLog, choice: RowChoice): Promise<Impact> {
  const partly = new Set<string>();
  const work = new Revision(log, async (file, snapshot) => {
    const { count, dropped } = await choose(log, choice, file, snapshot);
    if (dropped) partly.add(file.path);
    return count > 0 ? { written: [], rowsRemoved: count } : undefined;
  });
  let impact: Impact = { rows: 0, filesDropped: 0, filesRewritten: 0 };
  await commit(log, async (base) => {
    if (!base) return undefined;
    const { remove, rowsRemoved } = await work.catchUp(base);
    const filesRewritten = remove.filter(({ path }) => partly.has(path)).length;
    impact = { rows: rowsRemoved, filesDropped: remove.length - filesRewritten, filesRewritten };
    return undefined;
  });
  return impact;
}

/** How many rows of a file are chosen and, unless that is none or all, which. */
async function choose(
  log: DeltaLog,
  choice: RowChoice,
  file: DataFile,
  snapshot: Snapshot,
): Promise<{ count: number; dropped?: Uint8Array }> {
  const verdict = await choice.judge(file, snapshot);
  if (verdict === 'none') return { count: 0 };
  const flags = verdict === 'some' ? await choice.rows(file, snapshot, log) : undefined;
  const count = flags?.reduce((sum, flag) => sum + flag, 0) ?? rowCount(file.stats) ?? (await rowsInFooter(log, file));
  if (count === 0) return { count };
  const dropped = flags && count < flags.length ? flags : undefined;
  checkChangeable(log, snapshot, dropped !== undefined);
  return { count, dropped };
}

async function rowsInFooter({ store }: DeltaLog, file: DataFile): Promise<number> {
  const { rowGroups } = await new StoredFile(store, file).footer();
  return rowGroups.reduce((sum, { rows }) => sum + rows, 0);
}
