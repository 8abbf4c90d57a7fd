import type { ObjectStore } from '../storage/object-store';
import { mapParallel } from '../storage/parallel';
import type { Transaction } from './log-actions';
import { readCommit } from './log-files';
import type { Snapshot } from './snapshot';

/*
 * A writer that dies just after its commit leaves an upload with a `txn` and no receipt. Before the log forgets such a
 * `txn`, or its commit's note, both are copied to where the receipt would be.
 */

const MARK_KEY = '_wirelake/kept-transactions.json';
const UPLOAD = /^wirelake(?:\.key)?:([\da-f]{32})(?::([\da-f]{64}))?$/;
/** So that a checkpoint after a long pause ends in good time. The rest wait in it for the next. */
const MOST_PER_CHECKPOINT = 5000;

export interface KeptTransaction {
  readonly txn: Transaction;
  readonly tableId: string;
  readonly note?: unknown;
}

/** Looks after the `txn`s from before `time`. Returns the time before which a checkpoint may leave them out. */
export async function keepExpiring(store: ObjectStore, snapshot: Snapshot, time: number): Promise<number> {
  const timeOf = ({ lastUpdated = time }: Transaction): number => lastUpdated;
  const expired = [...snapshot.transactions.values()].filter((txn) => timeOf(txn) < time && UPLOAD.test(txn.appId));
  if (expired.length === 0) return time;
  // A warm writer's snapshot still holds what the checkpoints of others have dealt with.
  const mark = await store.get(MARK_KEY);
  const done: number = mark ? JSON.parse(new TextDecoder().decode(mark)).before : 0;
  const due = expired.filter((txn) => timeOf(txn) >= done).sort((a, b) => timeOf(a) - timeOf(b));
  if (due.length === 0) return time;
  const before = timeOf(due[Math.min(due.length, MOST_PER_CHECKPOINT) - 1]) + 1;
  const taken = due.filter((txn) => timeOf(txn) < before);
  await keepTransactions(store, snapshot, taken);
  await store.put(MARK_KEY, Buffer.from(JSON.stringify({ before })));
  return taken.length < due.length ? before : time;
}

/** Copies those of the `txn`s that lack a receipt. Call it before deleting commits ahead of their time. */
export async function keepTransactions(
  store: ObjectStore,
  snapshot: Snapshot,
  transactions: Iterable<Transaction> = snapshot.transactions.values(),
): Promise<void> {
  await mapParallel(transactions, 32, async (txn) => {
    const [, keyHash, sha256] = UPLOAD.exec(txn.appId) ?? [];
    if (!keyHash) return;
    const folder = `_wirelake/receipts/${keyHash}/`;
    for await (const { key } of store.list(folder + (sha256 ?? ''))) {
      if (sha256 || key.includes(`_${txn.version}_`)) return;
    }
    const note = (await readCommit(store, txn.version))?.[0].commitInfo?.wirelake;
    const kept: KeptTransaction = { txn, tableId: snapshot.metadata.id, note };
    const name = `txn.${kept.tableId}.${txn.version}.${sha256 ?? 'key'}`;
    await store.putIfAbsent(folder + name, Buffer.from(JSON.stringify(kept)));
  });
}
