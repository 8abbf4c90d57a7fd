import { commit, UNCOMMITTED_FILE_MS } from '../delta/commit';
import type { DeltaLog } from '../delta/delta-log';
import { checkWritable, retention } from '../delta/log-metadata';
import type { Snapshot } from '../delta/snapshot';
import type { ObjectInfo, ObjectStore } from '../storage/object-store';

const RETENTION = 'delta.deletedFileRetentionDuration';
export const PROGRESS_KEY = '_wirelake/vacuum.json';
const FOREIGN_KEY = '_wirelake/removed-files.json';
const NO_DATA = ['_delta_log/', '_wirelake/'];
/** Anything else in a table's folder is not Wirelake's to delete, unless the log has removed it. */
export const DATA_FILE = /(^|\/)[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}\.parquet$/;
/** A path that is not spelled as the store lists it: a URL, an absolute path, or one with `.`, `..` or `//` in it. */
const OTHER_SPELLING = /^[a-z][a-z0-9+.-]*:|(^|\/)\.{0,2}\//i;
const KEYS_PER_STEP = 1000;

export interface VacuumOptions {
  /** How long a removed file stays for readers of older versions. @default the table's own period, 7 days unless set */
  readonly retentionMs?: number;
  shouldStop?(): boolean;
}

export interface Vacuum {
  filesDeleted: number;
  bytesDeleted: number;
  /** False if time ran out first. The next run starts where this one stopped. */
  complete: boolean;
}

/**
 * Deletes the data files that left the table longer ago than the retention period, and those that never entered it. The
 * latter may be a running writer's, so they stay for longer than any writer may take, however short the period is.
 */
export async function vacuum(log: DeltaLog, { retentionMs, shouldStop }: VacuumOptions = {}): Promise<Vacuum> {
  const { store } = log;
  const result: Vacuum = { filesDeleted: 0, bytesDeleted: 0, complete: true };
  if (retentionMs !== undefined) await rememberRemovalsFor(log, retentionMs);
  // Before the snapshot: whatever is committed after it was written too recently to be touched.
  const now = log.clock.now();
  const snapshot = await log.latest();
  if (!snapshot) return result;
  checkWritable(store, snapshot);
  const keepMs = retentionMs ?? retention(snapshot.metadata, RETENTION);
  const live = new Set(snapshot.files.map(({ path }) => path));
  const foreign = await foreignRemovals(store, snapshot, live);
  // Such a path may mean any file of its name.
  const liveNames = new Set([...live].filter((path) => OTHER_SPELLING.test(path)).map(nameOf));
  const removedNames = new Map(
    [...snapshot.tombstones].filter(([path]) => OTHER_SPELLING.test(path)).map(([path, time]) => [nameOf(path), time]),
  );
  const isDue = ({ key, modified }: ObjectInfo): boolean => {
    if (live.has(key) || liveNames.has(nameOf(key)) || !(DATA_FILE.test(key) || foreign.has(key))) return false;
    const removed = foreign.get(key) ?? snapshot.tombstones.get(key) ?? removedNames.get(nameOf(key));
    // A removal need not say when it was.
    return !removed ? now - modified.getTime() > Math.max(keepMs, UNCOMMITTED_FILE_MS) : now - removed >= keepMs;
  };

  const progress = await store.get(PROGRESS_KEY);
  const after: string = progress ? JSON.parse(Buffer.from(progress).toString()).after : '';
  const due: ObjectInfo[] = [];
  const deleteDue = async (): Promise<void> => {
    if (due.length > 0) await store.delete(due.map(({ key }) => key));
    result.filesDeleted += due.length;
    result.bytesDeleted += due.splice(0).reduce((sum, { size }) => sum + size, 0);
  };
  const waiting = new Set<string>();
  let seen = 0;
  for await (const object of dataObjects(store, after)) {
    if (isDue(object)) due.push(object);
    else if (foreign.has(object.key)) waiting.add(object.key);
    if (++seen % KEYS_PER_STEP !== 0) continue;
    await deleteDue();
    if (shouldStop?.()) {
      if (foreign.size > 0) await saveRemovals(store, [...foreign]);
      await store.put(PROGRESS_KEY, Buffer.from(JSON.stringify({ after: object.key })));
      return { ...result, complete: false };
    }
  }
  await deleteDue();
  if (foreign.size > 0)
    await saveRemovals(
      store,
      [...foreign].filter(([key]) => key <= after || waiting.has(key)),
    );
  if (progress) await store.delete([PROGRESS_KEY]);
  return result;
}

function nameOf(path: string): string {
  return path.slice(path.lastIndexOf('/') + 1);
}

/**
 * When each file of another engine left the table. Only its removal shows that such a file was the table's, and a
 * checkpoint may forget that just as the file falls due, so vacuum keeps a list of its own.
 */
async function foreignRemovals(
  store: ObjectStore,
  { tombstones }: Snapshot,
  live: ReadonlySet<string>,
): Promise<Map<string, number>> {
  const saved = await store.get(FOREIGN_KEY);
  const before: [string, number][] = saved ? JSON.parse(Buffer.from(saved).toString()) : [];
  return new Map([...before, ...tombstones].filter(([key]) => !DATA_FILE.test(key) && !live.has(key)));
}

async function saveRemovals(store: ObjectStore, removals: readonly [string, number][]): Promise<void> {
  if (removals.length > 0) await store.put(FOREIGN_KEY, Buffer.from(JSON.stringify(removals)));
  else await store.delete([FOREIGN_KEY]);
}

/** Checkpoints forget a removal after the table's period, and a forgotten file would count its age from its writing. */
async function rememberRemovalsFor(log: DeltaLog, retentionMs: number): Promise<void> {
  const properties = { [RETENTION]: `interval ${Math.ceil(retentionMs / 3_600_000)} hours` };
  await commit(log, (base) =>
    base && retention(base.metadata, RETENTION) < retentionMs
      ? { operation: 'SET TBLPROPERTIES', properties }
      : undefined,
  );
}

/** The table's objects after a key, without listing the log and the receipts, which may far outnumber them. */
export async function* dataObjects(store: ObjectStore, after = ''): AsyncGenerator<ObjectInfo> {
  for await (const object of store.list('', after)) {
    const folder = NO_DATA.find((prefix) => object.key.startsWith(prefix));
    // `0` is the character after `/`.
    if (folder) return yield* dataObjects(store, `${folder.slice(0, -1)}0`);
    yield object;
  }
}
