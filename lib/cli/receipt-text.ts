import type { Receipt } from '../ingest/receipts';
import { EXIT } from './exit-status';

export function count(amount: number, noun: string): string {
  return `${amount.toLocaleString('en-US')} ${noun}${amount === 1 ? '' : 's'}`;
}

/** Keys and reasons hold users' text, which must not be able to drive a terminal. */
export function printable(text: string): string {
  return text.replace(/[^\P{Cc}\n]/gu, (mark) => `\\x${mark.charCodeAt(0).toString(16).padStart(2, '0')}`);
}

/** What a receipt says, for a person. `table` is where the table is. */
export function receiptLines(receipt: Receipt, table: string, duplicate = false): string[] {
  const { status, rows, files, version, reasons, quarantined, quarantine, rawRows, cutNanoseconds } = receipt;
  if (status === 'rejected') return [`rejected: ${reasons.join('\n  ')}`].map(printable);

  const added = `${count(rows, 'row')} in ${count(files, 'file')}, version ${version} of ${table}`;
  const lines = [duplicate ? `skipped, already in the table (${added})` : added];
  if (quarantine) lines.push(`${count(quarantined, 'record')} quarantined in ${table}/${quarantine}`, ...reasons);
  if (rawRows > 0) lines.push(`${count(rawRows, 'row')} also kept whole in _raw, with more than the columns can hold`);
  if (cutNanoseconds > 0) lines.push(`${count(cutNanoseconds, 'timestamp')} cut to microseconds; see --timestamps`);
  return lines.map(printable);
}

/** The exit status for some uploads. One without a receipt has failed. */
export function exitStatusOf(receipts: readonly (Receipt | undefined)[]): number {
  if (receipts.some((receipt) => !receipt || receipt.status === 'rejected')) return EXIT.failed;
  return receipts.some((receipt) => receipt?.status === 'partial') ? EXIT.partial : EXIT.done;
}
