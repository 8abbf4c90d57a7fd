import { existsSync } from 'node:fs';
import { basename, dirname, posix } from 'node:path';
import type { DeltaLog } from '../delta/delta-log';
import { receiptsWithFates } from '../ingest/ledger/fate';
import type { Receipt } from '../ingest/receipts';
import { loadSnapshot } from '../query/run-query';
import { WirelakeError } from '../schema/errors';
import { localKey } from './convert-files';
import { printable } from './receipt-text';

/** The receipts, newest first, of a key as a person gives it: whole, without its table's name, or as a file's path. */
export async function findReceipts(log: DeltaLog, table: string, given: string): Promise<Receipt[]> {
  const name = log.store.location.split(/[/\\]/).at(-1);
  for (const key of new Set([given, `${name}/${given}`, pathKey(given)])) {
    const receipts = await receiptsWithFates(log, key);
    if (receipts.length > 0) return receipts;
  }
  await loadSnapshot(log);
  throw new WirelakeError(
    `${printable(given)} has no receipt in ${table}. It is still on its way, or was never uploaded there.`,
  );
}

/** The file may have been deleted since it was converted. */
function pathKey(path: string): string {
  if (existsSync(path)) return localKey(path);
  return existsSync(dirname(path)) ? posix.join(localKey(dirname(path)), basename(path)) : path;
}
