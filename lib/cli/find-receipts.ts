import type { DeltaLog } from '../delta/delta-log';
import { receiptsWithFates } from '../ingest/ledger/fate';
import type { Receipt } from '../ingest/receipts';
import { loadSnapshot } from '../query/run-query';
import { WirelakeError } from '../schema/errors';
import { spellings } from './key-spellings';
import { printable } from './receipt-text';

/** The receipts, newest first, of a key as a person gives it: whole, without its table's name, or as a file's path. */
export async function findReceipts(log: DeltaLog, table: string, given: string): Promise<Receipt[]> {
  for (const key of new Set([given, ...spellings(log, given)])) {
    const receipts = await receiptsWithFates(log, key);
    if (receipts.length > 0) return receipts;
  }
  await loadSnapshot(log);
  throw new WirelakeError(
    `${printable(given)} has no receipt in ${table}. It is still on its way, or was never uploaded there.`,
  );
}
