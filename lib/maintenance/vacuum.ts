import { commit, UNCOMMITTED_FILE_MS } from '../delta/commit';
import type { DeltaLog } from '../delta/delta-log';
import { checkWritable, retention } from '../delta/log-metadata';
import type { ObjectInfo, ObjectStore } from '../storage/object-store';

const RETENTION = 'delta.deletedFileRetentionDuration';
const PROGRESS_KEY = '_wirelake/vacuum.json';
const NO_DATA = ['_delta_log/', '_wirelake/'];
/** Anything else in a table's folder is not Wirelake's to delete. */
const DATA_FILE = /(^|\/)[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}\.parquet$/;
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
  const isDue = ({ key, modified }: ObjectInfo): boolean => {
    if (live.has(key) || !DATA_FILE.test(key)) return false;
    const removed = snapshot.tombstones.get(key);
    return removed === undefined
      ? now - modified.getTime() > Math.max(keepMs, UNCOMMITTED_FILE_MS)
      : now - removed >= keepMs;
  };

  const progress = await store.get(PROGRESS_KEY);
  const due: ObjectInfo[] = [];
  const deleteDue = async (): Promise<void> => {
    if (due.length > 0) await store.delete(due.map(({ key }) => key));
    result.filesDeleted += due.length;
    result.bytesDeleted += due.splice(0).reduce((sum, { size }) => sum + size, 0);
  };
  let seen = 0;
  for await (const object of dataObjects(store, progress ? JSON.parse(Buffer.from(progress).toString()).after : '')) {
    if (isDue(object)) due.push(object);
    if (++seen % KEYS_PER_STEP !== 0) continue;
    await deleteDue();
    if (shouldStop?.()) {
      await store.put(PROGRESS_KEY, Buffer.from(JSON.stringify({ after: object.key })));
      return { ...result, complete: false };
    }
  }
  await deleteDue();
  if (progress) await store.delete([PROGRESS_KEY]);
  return result;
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
async function* dataObjects(store: ObjectStore, after: string): AsyncGenerator<ObjectInfo> {
  for await (const object of store.list('', after)) {
    const folder = NO_DATA.find((prefix) => object.key.startsWith(prefix));
    // `0` is the character after `/`.
    if (folder) return yield* dataObjects(store, `${folder.slice(0, -1)}0`);
    yield object;
  }
}
