import { writeCheckpoint } from '../../delta/checkpoint';
import { commit, UNCOMMITTED_FILE_MS } from '../../delta/commit';
import type { DeltaLog } from '../../delta/delta-log';
import { keepTransactions } from '../../delta/keep-transactions';
import { CommitConflictError, VersionUnavailableError } from '../../delta/log-errors';
import { checkpointHint, checkpointKey, keysBefore, LAST_CHECKPOINT } from '../../delta/log-files';
import { fileName, PURGE_PROPERTY, type PurgeMark, purgeMark } from '../../delta/purge-mark';
import type { ObjectInfo } from '../../storage/object-store';
import { LEFT_ALONE_KEY } from '../left-alone';
import { sweepSavedWork } from '../migrate/saved-work';
import { DATA_FILE, dataObjects, PROGRESS_KEY, vacuum } from '../vacuum';
import { liveTest } from './find-copies';

/** One request deletes its keys in any order, and a writer with a recent base relies on the oldest going first. */
const DELETED_SINGLY = 100;

export interface EraseOptions {
  /** An uncommitted file younger than this stays: its writer may be a release that knows nothing of purges. */
  readonly graceMs?: number;
}

/**
 * Leaves the table with one version, and deletes its removed files and the uncommitted ones among `suspect`. The commit
 * comes before those are deleted, so that their writers cannot add them. Any step can be repeated after a crash.
 * Returns that version.
 */
export async function eraseHistory(
  log: DeltaLog,
  suspect: readonly ObjectInfo[],
  { graceMs = 0 }: EraseOptions,
): Promise<number> {
  const { store, clock } = log;
  await sweepSavedWork(log);
  // Both name files, and so partitions. Without the first, vacuum starts at the beginning.
  await store.delete([PROGRESS_KEY, LEFT_ALONE_KEY]);
  await vacuum(log, { retentionMs: 0 });

  let doomed = new Set<string>();
  const committed = await commit(log, (base) => {
    if (!base) return undefined;
    const [isLive, time] = [liveTest(base), clock.now()];
    const isDue = ({ key, modified }: ObjectInfo): boolean =>
      DATA_FILE.test(key) && !base.tombstones.has(key) && (graceMs === 0 || time - modified.getTime() >= graceMs);
    const orphans = suspect.filter((object) => isDue(object) && !isLive(object.key)).map(({ key }) => key);
    doomed = new Set([...orphans, ...[...base.tombstones.keys()].filter((key) => DATA_FILE.test(key) && !isLive(key))]);
    const last = purgeMark(base.metadata);
    const stillCondemned = last && time - last.time < UNCOMMITTED_FILE_MS ? last.condemned : [];
    const condemned = [...new Set([...stillCondemned, ...orphans.map(fileName)])];
    const mark: PurgeMark = { version: base.version + 1, time, condemned };
    return { operation: 'PURGE', properties: { [PURGE_PROPERTY]: JSON.stringify(mark) } };
  });
  if (!committed) throw new CommitConflictError(`Another writer has removed ${store.location}.`);

  const left: string[] = [];
  for await (const { key } of dataObjects(store)) if (doomed.has(key)) left.push(key);
  if (left.length > 0) await store.delete(left);

  const { version, latest } = committed;
  await keepTransactions(store, latest);
  try {
    await writeCheckpoint(log, await log.at(version));
  } catch (error) {
    // A later purge has erased this version already, and the log is cut at that one below.
    if (!(error instanceof VersionUnavailableError)) throw error;
  }
  await cutLog(log, version);
  // A later purge may have finished before this checkpoint was written.
  const newest = purgeMark((await log.latest())?.metadata ?? latest.metadata)?.version ?? version;
  if (newest > version && (await checkpointHint(store)) >= newest) await cutLog(log, newest);
  return version;
}

async function cutLog({ store }: DeltaLog, version: number): Promise<void> {
  // A rival wrote the checkpoint, and not yet its hint. Some readers trust the hint, and do without one.
  if ((await checkpointHint(store)) < version) await store.delete([LAST_CHECKPOINT]);
  if (!(await store.head(checkpointKey(version)))) return;
  const keys = await keysBefore(store, version);
  const recent = keys.splice(-DELETED_SINGLY);
  if (keys.length > 0) await store.delete(keys);
  for (const key of recent) await store.delete([key]);
}
