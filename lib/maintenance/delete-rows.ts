import { checkChangeable } from '../delta/commit';
import type { DeltaLog } from '../delta/delta-log';
import { CommitConflictError } from '../delta/log-errors';
import type { Snapshot } from '../delta/snapshot';
import { mapParallel } from '../storage/parallel';
import { dropRows, type RowChoice } from './drop-rows';
import { type EraseOptions, eraseHistory } from './purge/erase-history';
import { findCopies, isTraceless, liveTest, type TracedChoice } from './purge/find-copies';
import { type Revised, Revision, type RevisionOptions } from './revision';

/** A commit that took rows out. */
export interface Deletion extends Revised {
  readonly version: number;
}

export interface DeleteOptions extends Pick<RevisionOptions, 'onProgress'> {
  /** What the table's history shows of the choice. */
  readonly parameters?: Readonly<Record<string, string>>;
  /** Whether to commit even if no row is chosen. */
  readonly always?: boolean;
}

/** Takes rows out in one commit. Undefined, with nothing committed, if none is chosen. */
export async function deleteRows(
  log: DeltaLog,
  choice: RowChoice,
  { parameters, always, onProgress }: DeleteOptions = {},
): Promise<Deletion | undefined> {
  checkChangeable(log, await latest(log), false);
  const work = new Revision(log, dropRows(log, choice), { onProgress });
  const committed = await work.commit(({ remove }) =>
    remove.length > 0 || always ? { operation: 'DELETE', parameters } : undefined,
  );
  return committed && { ...committed.revised, version: committed.version };
}

export interface PurgeOptions extends EraseOptions, Pick<RevisionOptions, 'onProgress'> {
  /** Hears which uploads the rows came from, before the files that tell are deleted. */
  onTraced?(uploads: readonly string[]): void | Promise<void>;
}

export interface Purge {
  readonly deletion?: Deletion;
  /** The table's first version from now on. Undefined if the rows never were in the table, and its history stays. */
  readonly version?: number;
  /** Files that may hold the rows and are still there: too young, or not Wirelake's to delete. */
  readonly left: readonly string[];
}

/** Takes rows out, and then every copy of them in the table's folder, also of those that were deleted earlier. */
export async function purgeRows(log: DeltaLog, choice: TracedChoice, options: PurgeOptions = {}): Promise<Purge> {
  const { store } = log;
  // The choice itself may spell what is to be forgotten.
  const deleting = { parameters: { purge: 'true' }, onProgress: options.onProgress };
  let deletion = await deleteRows(log, choice, deleting);
  const snapshot = await latest(log);
  let copies = await findCopies(log, snapshot, choice, deletion?.remove ?? []);
  if (!deletion && !(await isTraceless(log, snapshot, copies))) {
    // No restore crosses this commit, which takes out whatever one has brought back meanwhile.
    deletion = await deleteRows(log, choice, { ...deleting, always: true });
    if (deletion?.remove.length) copies = await findCopies(log, await latest(log), choice, deletion.remove);
  }
  if (deletion) await options.onTraced?.(copies.uploads);
  const version = deletion && (await eraseHistory(log, copies.suspect, options));
  await store.sweep?.();

  const isLive = liveTest(await latest(log));
  const found = await mapParallel(copies.suspect, 16, ({ key }) => store.head(key));
  return { deletion, version, left: found.flatMap((object) => (object && !isLive(object.key) ? [object.key] : [])) };
}

async function latest(log: DeltaLog): Promise<Snapshot> {
  const snapshot = await log.latest();
  if (snapshot) return snapshot;
  throw new CommitConflictError(`There is no table at ${log.store.location}.`);
}
