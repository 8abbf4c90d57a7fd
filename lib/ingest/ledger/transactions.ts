import type { DeltaLog } from '../../delta/delta-log';
import type { KeptTransaction } from '../../delta/keep-transactions';
import type { Transaction } from '../../delta/log-actions';
import { readCommit } from '../../delta/log-files';
import type { Snapshot } from '../../delta/snapshot';
import type { RowsNote } from '../../maintenance/revision';
import { keyHash, type Receipt } from '../receipts';
import { blankReceipt } from '../upload';

/** What an ingest keeps in its commit, so that a crash cannot take the receipts with it. */
export interface IngestNote extends RowsNote {
  readonly receipts: readonly Receipt[];
}

const keyId = (key: string): string => `wirelake.key:${keyHash(key)}`;
const contentId = (key: string, sha256 = ''): string => `wirelake:${keyHash(key)}:${sha256}`;

/** The `appId` of each `txn` that commits a receipt. One with an effect also has the key's own. */
export function transactionIds({ key, sha256, effect }: Receipt): string[] {
  return [...(effect === 'repeat' ? [] : [contentId(key, sha256)]), ...(effect ? [keyId(key)] : [])];
}

export function transactionsOf(snapshot: Snapshot | undefined, key: string): Transaction[] {
  const [own, prefix] = [keyId(key), contentId(key)];
  const found: Transaction[] = [];
  for (const txn of snapshot?.transactions.values() ?? []) {
    if (txn.appId === own || txn.appId.startsWith(prefix)) found.push(txn);
  }
  return found;
}

/** The SHA-256 that a `txn` stands for. A key's own `txn` has none. */
export function contentOf({ appId }: Transaction): string | undefined {
  return appId.split(':')[2];
}

/** The receipt that a `txn` stands for, from the note in its commit. */
export async function notedReceipt(
  { store, clock }: DeltaLog,
  key: string,
  { txn, tableId, note }: KeptTransaction,
): Promise<Receipt | undefined> {
  const { version, lastUpdated = clock.now() } = txn;
  const sha256 = contentOf(txn);
  const stored = (note ?? (await readCommit(store, version))?.[0].commitInfo?.wirelake) as IngestNote | undefined;
  const noted = stored?.receipts?.find((it) => it.key === key && (sha256 ? it.sha256 === sha256 : it.effect));
  if (noted || !sha256) return noted && { ...noted, version, tableId };
  const unknown = { key, size: 0, modified: new Date(lastUpdated), etag: '' };
  return {
    status: 'committed',
    ...blankReceipt({ key, store, object: unknown }, lastUpdated),
    sha256,
    version,
    tableId,
    reasons: ['The rows are in the table, but their counts are not known: the commit has expired from the log.'],
  };
}
