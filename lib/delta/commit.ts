import { randomUUID } from 'node:crypto';
import type { TableSchema } from '../schema/table-schema';
import { backOff } from '../storage/clock';
import { shellWords } from '../storage/shell-words';
import { cleanUpLog, writeCheckpoint } from './checkpoint';
import type { DataFile } from './data-file';
import type { DeltaLog } from './delta-log';
import { HOLD, latestUnheld } from './hold';
import { type Action, addAction, type LiveFile, uriOf } from './log-actions';
import { CommitConflictError, CommitUnknownError, OvertakenError, UnsupportedTableError } from './log-errors';
import { commitKey, readCommit } from './log-files';
import { checkpointInterval, checkWritable, isMapped, rewriteBan, stageFormat, stageSchema } from './log-metadata';
import { isCondemned } from './purge-mark';
import type { Snapshot } from './snapshot';

/** What one commit does to a table. */
export interface Change {
  /** What the table's history shows, such as `WRITE` or `OPTIMIZE`. */
  readonly operation: string;
  readonly parameters?: Readonly<Record<string, string>>;
  /** The table's schema from now on. A commit that creates the table needs one. */
  readonly schema?: TableSchema;
  /** Table properties to set, such as `delta.logRetentionDuration`. */
  readonly properties?: Readonly<Record<string, string>>;
  readonly add?: readonly DataFile[];
  /** When the writing of the added files began. */
  readonly writtenFrom?: number;
  /** Each must still be in the table. */
  readonly remove?: readonly DataFile[];
  /** False when the added files hold the same rows as the removed ones. */
  readonly dataChange?: boolean;
  /** The `appId` of each `txn` action. Delta enforces nothing: the plan must look for them in its snapshot. */
  readonly transactions?: readonly string[];
  /** Kept in the commit's `commitInfo.wirelake`, until the log is cleaned up. */
  readonly note?: unknown;
}

export interface Committed {
  readonly version: number;
  /** The table just afterwards, which may already hold later commits. */
  readonly latest: Snapshot;
}

/** Vacuum leaves a file that no commit names for at least this long, and a writer has half of it to commit the file. */
export const UNCOMMITTED_FILE_MS = 24 * 60 * 60 * 1000;

const RACES = 40;
const RACES_BEFORE_HOLD = 3;
const PUT_ATTEMPTS = 4;
const SLOW_PLAN_MS = 50;

/**
 * Commits what `plan` makes of the latest snapshot, and asks it again after each lost race. Returns
 * undefined once the plan has nothing to commit. Any error but `CommitUnknownError` means nothing was committed.
 * A plan that has work to do for each new version `insists`: once it has lost a few races, it asks the others to wait.
 */
export async function commit(
  log: DeltaLog,
  plan: (base: Snapshot | undefined) => Change | undefined | Promise<Change | undefined>,
  { insists = false } = {},
): Promise<Committed | undefined> {
  for (let race = 0; race < RACES; race++) {
    const hold = insists && race >= RACES_BEFORE_HOLD ? await commit(log, () => HOLD) : undefined;
    if (race > 0 && !hold) await backOff(log.clock, race);
    const base = await latestUnheld(log, hold?.version);
    const asked = log.clock.now();
    let change: Change | undefined;
    try {
      change = await plan(base);
    } catch (error) {
      if (error instanceof OvertakenError) continue;
      throw error;
    }
    if (!change) return undefined;
    // During a slow plan the next version may have been taken and purged, and a put would then succeed.
    if (log.clock.now() - asked > SLOW_PLAN_MS && (await log.latest())?.version !== base?.version) continue;
    const version = nextVersion(base);
    const actions = await actionsOf(log, base, change);

    let after: Snapshot;
    try {
      if (!(await claim(log, version, actions))) continue;
      after = await confirm(log, base, actions);
    } catch (cause) {
      throw new CommitUnknownError(
        `Version ${version} of ${log.store.location} may or may not have been committed (${cause}). Try again.`,
        { cause },
      );
    }
    if (base && !isMapped(base.metadata) && actions.some(({ metaData }) => metaData && isMapped(metaData)))
      warnOfMapping(log);
    if (version > 0 && version % checkpointInterval(after.metadata) === 0) await tidy(log, after);
    return { version, latest: after };
  }
  throw new CommitConflictError(`Other writers of ${log.store.location} got in first ${RACES} times. Try again.`);
}

function warnOfMapping(log: DeltaLog): void {
  log.warn(
    'A renamed column has turned on Delta column mapping, and polars cannot read such a table. To rewrite the files ' +
      `under the new names and turn it off:\n  ${shellWords(['wirelake', 'migrate', log.store.location])}`,
  );
}

function nextVersion(base: Snapshot | undefined): number {
  return base ? base.version + 1 : 0;
}

async function actionsOf(log: DeltaLog, base: Snapshot | undefined, change: Change): Promise<Action[]> {
  const { add = [], remove = [], transactions = [], dataChange = true, properties } = change;
  const schema = change.schema ?? base?.schema;
  if (!schema) throw new CommitConflictError(`There is no table at ${log.store.location} to commit to.`);
  if (base) checkWritable(log.store, base);
  const removed = base ? filesToRemove(log, base, change) : [];
  if (!base && remove.length > 0) throw new CommitConflictError(`Another writer has removed ${log.store.location}.`);

  const now = log.clock.now();
  if (now - (change.writtenFrom ?? now) > UNCOMMITTED_FILE_MS / 2) {
    throw new CommitConflictError(
      `The files for ${log.store.location} are so old that vacuum may delete them. Try again.`,
    );
  }
  if (base && isCondemned(base.metadata, add)) {
    throw new CommitConflictError(`A purge of ${log.store.location} has deleted files before their commit. Try again.`);
  }
  await stageFormat(log.store, base, schema, add);
  const commitInfo = {
    timestamp: now,
    operation: change.operation,
    operationParameters: change.parameters ?? {},
    engineInfo: 'Wirelake',
    txnId: randomUUID(),
    wirelake: change.note,
  };
  const removal = { deletionTimestamp: now, dataChange, extendedFileMetadata: true };
  return [
    { commitInfo },
    ...(schema !== base?.schema || properties ? await stageSchema(log.store, base, schema, properties, now) : []),
    ...transactions.map((appId) => ({ txn: { appId, version: nextVersion(base), lastUpdated: now } })),
    ...removed.map(({ path, uri = uriOf(path), partitionValues, size }) => ({
      remove: { path: uri, ...removal, partitionValues, size },
    })),
    ...add.map((file) => addAction({ ...file, modificationTime: now }, dataChange)),
  ];
}

/** Refuses a table whose rows may not be removed or, with `addsFiles`, replaced. */
export function checkChangeable({ store }: DeltaLog, snapshot: Snapshot, addsFiles: boolean): void {
  checkWritable(store, snapshot);
  const ban = rewriteBan(snapshot.metadata, addsFiles);
  if (!ban) return;
  throw new UnsupportedTableError(
    `The table at ${store.location} has ${ban} set, so Wirelake may not change or remove its rows. ` +
      'Set the property to false in the engine that set it.',
  );
}

/** The files that a change removes, as the table has them. */
function filesToRemove(log: DeltaLog, base: Snapshot, change: Change): LiveFile[] {
  const { add = [], remove = [], dataChange = true } = change;
  if (remove.length === 0) return [];
  if (dataChange) checkChangeable(log, base, add.length > 0);
  const live = new Map(base.files.map((file) => [file.path, file]));
  return remove.map(({ path }) => {
    const file = live.get(path);
    if (!file) throw new CommitConflictError(`Another writer has removed ${log.store.location}/${path}.`);
    return file;
  });
}

/** Whether `version` is now these actions. Neither a refusal nor an error says: only the UUID read back does. */
async function claim({ store, clock }: DeltaLog, version: number, actions: readonly Action[]): Promise<boolean> {
  const body = Buffer.from(actions.map((action) => `${JSON.stringify(action)}\n`).join(''));
  for (let attempt = 1; ; attempt++) {
    try {
      if (await store.putIfAbsent(commitKey(version), body)) return true;
      const winner = await readCommit(store, version);
      if (!winner) throw new Error('the commit was refused, but there is none in its place');
      return winner[0].commitInfo?.txnId === actions[0].commitInfo?.txnId;
    } catch (error) {
      // A failed put may still land, so only the same bytes at the same version are safe to try again.
      if (attempt === PUT_ATTEMPTS) throw error;
      await backOff(clock, attempt);
    }
  }
}

/**
 * A writer that stalls for long enough can put a version that clean-up has deleted, or one of a deleted table; the put
 * succeeds and nobody reads it. Clean-up deletes the oldest first, so the commit counts if the one before still stands.
 */
async function confirm(log: DeltaLog, base: Snapshot | undefined, actions: readonly Action[]): Promise<Snapshot> {
  const [after, anchor] = await Promise.all([log.latest(), base && log.store.head(base.anchor.key)]);
  const metadata = base?.metadata ?? actions.find(({ metaData }) => metaData)?.metaData;
  if (!after || after.metadata.id !== metadata?.id || anchor?.etag !== base?.anchor.etag) {
    throw new Error('the log was cleaned up or replaced meanwhile');
  }
  return after;
}

async function tidy(log: DeltaLog, snapshot: Snapshot): Promise<void> {
  try {
    await writeCheckpoint(log, snapshot);
    await cleanUpLog(log, snapshot);
  } catch (error) {
    log.warn(`Could not checkpoint and clean up the log of ${log.store.location}; a later commit will.`, error);
  }
}
