import { commit } from '../delta/commit';
import type { DeltaLog } from '../delta/delta-log';
import { CommitUnknownError, DamagedTableError } from '../delta/log-errors';
import { checkWritable, rewriteBan } from '../delta/log-metadata';
import type { Snapshot } from '../delta/snapshot';
import { type LeftAlone, recallLeftAlone, rememberLeftAlone } from './left-alone';
import { type Bin, planCompaction } from './plan-compaction';
import { type Rewrite, rewriteFiles } from './rewrite';

/** A table takes a few commits a second, so rewrites share one, until this much work would be lost to a crash. */
const PER_COMMIT = { files: 2000, milliseconds: 30_000 };

export interface Controls {
  /** Asked between steps. What is done by then is kept, and the next run takes up the rest. */
  shouldStop?(): boolean;
  onProgress?(bytesDone: number, bytesPlanned: number): void;
}

export interface Compaction {
  filesRemoved: number;
  filesAdded: number;
  /** False if time ran out first. */
  complete: boolean;
  /** The files that a rewrite would have harmed, if there are any. */
  leftAlone?: LeftAlone[];
}

/**
 * Merges small files, and decodes kept records again under a newer schema. A rewrite counts only if every file that it
 * read is still in the table when it commits, so any number of runs and ingests may work at once.
 */
export async function compact(log: DeltaLog, controls: Controls = {}): Promise<Compaction> {
  const result: Compaction = { filesRemoved: 0, filesAdded: 0, complete: true };
  // What one pass writes may be worth merging again. A pass that gains nothing, as when a rival wins, is the last.
  for (let gained = true; gained && result.complete; ) {
    const snapshot = await log.latest();
    const before = result.filesRemoved - result.filesAdded;
    if (snapshot) await compactOnce(log, snapshot, controls, result);
    gained = result.filesRemoved - result.filesAdded > before;
  }
  return result;
}

async function compactOnce(log: DeltaLog, snapshot: Snapshot, controls: Controls, result: Compaction): Promise<void> {
  const keepsValues = rewriteBan(snapshot.metadata, true) !== undefined;
  const known = await recallLeftAlone(log, snapshot);
  const avoided = new Set(known.map(({ path }) => path));
  const bins = planCompaction(
    { ...snapshot, files: snapshot.files.filter(({ path }) => !avoided.has(path)) },
    keepsValues,
  );
  if (bins.length > 0) checkWritable(log.store, snapshot);
  const found: LeftAlone[] = [];
  const bytesOf = ({ files }: Bin): number => files.reduce((sum, { size }) => sum + size, 0);
  const planned = bins.reduce((sum, bin) => sum + bytesOf(bin), 0);
  const rewrites: Rewrite[] = [];
  let done = 0;
  let since = log.clock.now();
  try {
    for (const bin of bins) {
      if (controls.shouldStop?.()) {
        result.complete = false;
        break;
      }
      const rewrite = await rewriteFiles(log.store, snapshot.schema, bin, keepsValues);
      if (!rewrite) await checkRemoved(log, bin);
      else if (rewrite.files.length > 0) rewrites.push(rewrite);
      found.push(...(rewrite?.leftAlone ?? []));
      done += bytesOf(bin);
      controls.onProgress?.(done, planned);
      const files = rewrites.reduce((sum, rewrite) => sum + rewrite.files.length, 0);
      if (files >= PER_COMMIT.files || log.clock.now() - since >= PER_COMMIT.milliseconds) {
        await commitRewrites(log, rewrites.splice(0), since, result);
        since = log.clock.now();
      }
    }
  } finally {
    await commitRewrites(log, rewrites, since, result);
  }
  if (found.length > 0) await rememberLeftAlone(log, snapshot, found);
  const leftAlone = [...known, ...found].map(({ path, reason }) => ({ path, reason }));
  if (leftAlone.length > 0) result.leftAlone = leftAlone;
}

/** A file may vanish because a rival has replaced and vacuumed it, but never while it is in the table. */
async function checkRemoved(log: DeltaLog, { files }: Bin): Promise<void> {
  const live = livePaths(await log.latest());
  if (!files.every(({ path }) => live.has(path))) return;
  throw new DamagedTableError(
    `A data file beside ${log.store.location}/${files[0].path} is missing. Restore it from a backup.`,
  );
}

function livePaths(snapshot: Snapshot | undefined): Set<string> {
  return new Set(snapshot?.files.map(({ path }) => path));
}

async function commitRewrites(
  log: DeltaLog,
  rewrites: readonly Rewrite[],
  writtenFrom: number,
  result: Compaction,
): Promise<void> {
  if (rewrites.length === 0) return;
  let standing: readonly Rewrite[] = [];
  try {
    await commit(log, (base) => {
      const live = livePaths(base);
      standing = rewrites.filter(
        ({ files, changesValues }) =>
          files.every(({ path }) => live.has(path)) && !(changesValues && base && rewriteBan(base.metadata, true)),
      );
      if (standing.length === 0) return undefined;
      const [remove, add] = [standing.flatMap(({ files }) => files), standing.flatMap(({ written }) => written)];
      return {
        operation: 'OPTIMIZE',
        remove,
        add,
        writtenFrom,
        dataChange: standing.some(({ changesValues }) => changesValues),
      };
    });
  } catch (error) {
    if (!(error instanceof CommitUnknownError)) await discard(log, rewrites);
    throw error;
  }
  for (const { files, written } of standing) {
    result.filesRemoved += files.length;
    result.filesAdded += written.length;
  }
  await discard(
    log,
    rewrites.filter((rewrite) => !standing.includes(rewrite)),
  );
}

async function discard(log: DeltaLog, rewrites: readonly Rewrite[]): Promise<void> {
  const keys = rewrites.flatMap(({ written }) => written.map(({ path }) => path));
  if (keys.length > 0)
    await log.store.delete(keys).catch((error) => log.warn('Unused files are left to vacuum.', error));
}
