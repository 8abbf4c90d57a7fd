import { createHash } from 'node:crypto';
import type { DeltaLog } from '../delta/delta-log';
import type { Transaction } from '../delta/log-actions';
import { readCommit } from '../delta/log-files';
import type { Snapshot } from '../delta/snapshot';
import { keyHash, listReceipts, type Receipt, readReceipt, stampHash, writeReceipt } from './receipts';
import { blankReceipt, type Upload } from './upload';

/** What an ingest keeps in its commit, so that a crash cannot take the receipts with it. */
export interface IngestNote {
  readonly receipts: readonly Receipt[];
}

/** The `appId` of an upload's `txn`. */
export function transactionId(key: string, sha256: string): string {
  return `wirelake:${keyHash(key)}:${sha256}`;
}

/**
 * The receipt of an earlier commit of this upload, written now if a crash prevented it. It reads the upload only when
 * its key is known under another ETag. This catches what is older than any `txn`; the commit catches what is newer.
 */
export async function earlierReceipt(
  log: DeltaLog,
  snapshot: Snapshot | undefined,
  upload: Upload,
): Promise<Receipt | undefined> {
  if (!snapshot) return undefined;
  const { key, object } = upload;
  const stamp = stampHash({ ...object, bytes: object.size });
  const entries = (await listReceipts(log.store, key)).filter(({ sha256 }) => sha256 !== undefined);

  const prefix = transactionId(key, '');
  const receipted = new Set(entries.map(({ sha256 }) => prefix + sha256));
  const restored: Receipt[] = [];
  for (const transaction of snapshot.transactions.values()) {
    if (transaction.appId.startsWith(prefix) && !receipted.has(transaction.appId)) {
      restored.push(await restoreReceipt(log, snapshot, transaction, key));
    }
  }
  if (entries.length === 0 && restored.length === 0) return undefined;

  const find = async (wanted: (sha256: string | undefined, stamp: string) => boolean): Promise<Receipt | undefined> => {
    for (const entry of entries.filter(({ sha256, stamp }) => wanted(sha256, stamp))) {
      const receipt = await readReceipt(log.store, entry.path);
      // Receipts left by a table that was deleted say nothing about this one.
      if (receipt?.tableId === snapshot.metadata.id) return receipt;
    }
    return restored.find((receipt) => wanted(receipt.sha256, stampHash(receipt)));
  };
  const sameObject = await find((_, other) => other === stamp);
  if (sameObject) return sameObject;
  const content = await hashOf(upload);
  return find((sha256) => sha256 === content);
}

/** Writes the receipt of the upload that a `txn` stands for, from the note in its commit. */
export async function restoreReceipt(
  { store, clock }: DeltaLog,
  { metadata }: Snapshot,
  { appId, version, lastUpdated = clock.now() }: Transaction,
  key: string,
): Promise<Receipt> {
  const sha256 = appId.slice(transactionId(key, '').length);
  const note = (await readCommit(store, version))?.[0].commitInfo?.wirelake as IngestNote | undefined;
  const unknown = { key, size: 0, modified: new Date(lastUpdated), etag: '' };
  const noted: Receipt = note?.receipts?.find((receipt) => receipt.key === key && receipt.sha256 === sha256) ?? {
    status: 'committed',
    ...blankReceipt({ key, store, object: unknown }, lastUpdated),
    sha256,
    reasons: ['The rows are in the table, but their counts are not known: the commit has expired from the log.'],
  };
  const receipt = { ...noted, version, tableId: metadata.id };
  await writeReceipt(store, receipt);
  return receipt;
}

async function hashOf({ store, object }: Upload): Promise<string> {
  const hash = createHash('sha256');
  for await (const chunk of store.read(object)) hash.update(chunk);
  return hash.digest('hex');
}
