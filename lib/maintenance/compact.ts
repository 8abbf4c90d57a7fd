import type { DeltaLog } from '../delta/delta-log';
import { checkWritable, rewriteBan } from '../delta/log-metadata';
import type { Snapshot } from '../delta/snapshot';
import { keepsLayout } from './keeps-layout';
import { type LeftAlone, recallLeftAlone, rememberLeftAlone } from './left-alone';
import { type Bin, planCompaction } from './plan-compaction';
import { Revision } from './revision';
import { rewriteFiles } from './rewrite';
import { checkRemoved } from './stored-file';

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
  const begin = (): Revision =>
    new Revision(log, undefined, {
      stands: ({ changesValues }, now) =>
        !(changesValues && rewriteBan(now.metadata, true)) && keepsLayout(snapshot.schema, now.schema),
    });
  let work = begin();
  let done = 0;
  try {
    for (const bin of bins) {
      if (controls.shouldStop?.()) {
        result.complete = false;
        break;
      }
      const rewrite = await rewriteFiles(log.store, snapshot.schema, bin, { keepsValues }).catch((error) =>
        checkRemoved(log, error),
      );
      if (rewrite && rewrite.files.length > 0) work.include(rewrite);
      found.push(...(rewrite?.leftAlone ?? []));
      done += bytesOf(bin);
      controls.onProgress?.(done, planned);
      const files = work.rewrites.reduce((sum, rewrite) => sum + rewrite.files.length, 0);
      if (files >= PER_COMMIT.files || log.clock.now() - work.writtenFrom >= PER_COMMIT.milliseconds) {
        await commitRewrites(work, result);
        work = begin();
      }
    }
  } finally {
    await commitRewrites(work, result);
  }
  if (found.length > 0) await rememberLeftAlone(log, snapshot, found);
  const leftAlone = [...known, ...found].map(({ path, reason }) => ({ path, reason }));
  if (leftAlone.length > 0) result.leftAlone = leftAlone;
}

async function commitRewrites(work: Revision, result: Compaction): Promise<void> {
  if (work.rewrites.length === 0) return;
  const committed = await work.commit(({ remove, changesValues }) =>
    remove.length > 0 ? { operation: 'OPTIMIZE', dataChange: changesValues } : undefined,
  );
  result.filesRemoved += committed?.revised.remove.length ?? 0;
  result.filesAdded += committed?.revised.add.length ?? 0;
}
