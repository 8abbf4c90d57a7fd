import type { DeltaLog } from './delta-log';
import { keepExpiring } from './keep-transactions';
import { type Action, addAction, uriOf } from './log-actions';
import { checkpointHint, checkpointKey, keysBefore, LAST_CHECKPOINT, type LogFile, logFiles } from './log-files';
import { checkWritable, retention } from './log-metadata';
import type { Snapshot } from './snapshot';

/** Stores a snapshot whole, so that readers need no earlier commit. Safe to repeat, and beside any other writer. */
export async function writeCheckpoint({ store, clock }: DeltaLog, snapshot: Snapshot): Promise<void> {
  checkWritable(store, snapshot);
  const { version, files } = snapshot;
  const now = clock.now();
  const expiry = now - retention(snapshot.metadata, 'delta.setTransactionRetentionDuration');
  const actions = checkpointActions(snapshot, now, await keepExpiring(store, snapshot, expiry));
  const { encodeCheckpoint } = await import('./checkpoint-write');
  const bytes = encodeCheckpoint(actions);
  // A rival's checkpoint of this version may count other actions, so the hint is left to whoever wrote it.
  if (!(await store.putIfAbsent(checkpointKey(version), bytes)) || (await checkpointHint(store)) > version) return;
  const hint = { version, size: actions.length, sizeInBytes: bytes.length, numOfAddFiles: files.length };
  await store.put(LAST_CHECKPOINT, Buffer.from(JSON.stringify(hint)));
}

function checkpointActions(snapshot: Snapshot, now: number, oldestTransaction: number): Action[] {
  const { protocol, metadata, transactions, tombstones, files } = snapshot;
  const oldestTombstone = now - retention(metadata, 'delta.deletedFileRetentionDuration');
  return [
    { protocol },
    { metaData: metadata },
    ...[...transactions.values()]
      .filter(({ lastUpdated = now }) => lastUpdated >= oldestTransaction)
      .map((txn) => ({ txn })),
    ...[...tombstones]
      .filter(([, removed]) => removed >= oldestTombstone)
      .map(([key, deletionTimestamp]) => ({ remove: { path: uriOf(key), deletionTimestamp, dataChange: false } })),
    ...files.map((file) => addAction(file, false)),
  ];
}

/**
 * Deletes the log before the newest checkpoint that is older than the retention period, so every version inside the
 * period stays readable. Returns how many files it deleted.
 */
export async function cleanUpLog({ store, clock }: DeltaLog, snapshot: Snapshot): Promise<number> {
  checkWritable(store, snapshot);
  const cutoff = clock.now() - retention(snapshot.metadata, 'delta.logRetentionDuration');
  const expired: LogFile[] = [];
  for await (const file of logFiles(store, 0)) {
    if (file.modified.getTime() <= cutoff) expired.push(file);
    else if (file.kind === 'commit') break;
  }
  // Some readers trust the hint, so the checkpoint that it names has to stay.
  const hint = await checkpointHint(store);
  const kept = expired.findLast(({ kind, version }) => kind === 'checkpoint' && version <= hint)?.version ?? 0;
  const keys = kept > 0 ? await keysBefore(store, kept) : [];
  if (keys.length > 0) await store.delete(keys);
  return keys.length;
}
