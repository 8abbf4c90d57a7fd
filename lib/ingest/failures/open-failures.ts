import type { DeltaLog } from '../../delta/delta-log';
import type { Snapshot } from '../../delta/snapshot';
import { correctionsOf, readCorrections } from '../ledger/corrections';
import { withFates } from '../ledger/fate';
import { failures, listReceipts, type Receipt, readReceipt } from '../receipts';

/** A table's `rejected` and `partial` receipts that no correction has settled, newest first. */
export async function* openFailures(log: DeltaLog): AsyncGenerator<Receipt> {
  const snapshot = await log.latest();
  for await (const receipt of failures(log.store)) {
    if (!snapshot || (await settledIn(log, snapshot, receipt)) === undefined) yield receipt;
  }
}

/** The version that took a failed upload's rows out or, after a rejection, replaced or removed its key. */
export async function settledIn(log: DeltaLog, snapshot: Snapshot, receipt: Receipt): Promise<number | undefined> {
  if (receipt.status !== 'rejected') return (await withFates(log, snapshot, [receipt]))[0].fateVersion;

  const { key, uploadedAt, finishedAt } = receipt;
  const removal = correctionsOf(await readCorrections(log, snapshot), key).find(
    (act) => 'keys' in act && act.time > Date.parse(finishedAt),
  );
  if (removal) return removal.version;
  const [newest] = (await listReceipts(log.store, key))
    .filter(({ effect }) => effect === 'replace')
    .sort((a, b) => (b.version ?? 0) - (a.version ?? 0));
  const replacement = newest && (await readReceipt(log.store, newest.path));
  const isLater = replacement && replacement.uploadedAt >= uploadedAt && replacement.finishedAt > finishedAt;
  return isLater && replacement.tableId === snapshot.metadata.id ? replacement.version : undefined;
}
