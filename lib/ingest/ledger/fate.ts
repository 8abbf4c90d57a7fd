import type { DeltaLog } from '../../delta/delta-log';
import type { Snapshot } from '../../delta/snapshot';
import { type Receipt, readReceipts } from '../receipts';
import { KeyLedger } from './key-ledger';

/** Receipts of any keys, each with what has become of its upload by `snapshot`. It writes nothing. */
export async function withFates(
  log: DeltaLog,
  snapshot: Snapshot | undefined,
  receipts: readonly Receipt[],
): Promise<Receipt[]> {
  const ledgers = new Map<string, KeyLedger>();
  const result: Receipt[] = [];
  for (const receipt of receipts) {
    const { key, version, tableId, fate } = receipt;
    if (fate || version === undefined || tableId !== snapshot?.metadata.id) {
      result.push(receipt);
      continue;
    }
    const ledger = ledgers.get(key) ?? (await KeyLedger.read(log, snapshot, key, true));
    ledgers.set(key, ledger);
    result.push({ ...receipt, ...ledger.fateOf(version) });
  }
  return result;
}

/** The receipts of a key, newest first, each with what has become of its upload. */
export async function receiptsWithFates(log: DeltaLog, key: string): Promise<Receipt[]> {
  const receipts = await readReceipts(log.store, key);
  return receipts.length === 0 ? [] : withFates(log, await log.latest(), receipts);
}
