import type { Receipt } from '../ingest/receipts';
import { EXIT } from './exit-status';

export function count(amount: number, noun: string): string {
  return `${amount.toLocaleString('en-US')} ${noun}${amount === 1 ? '' : 's'}`;
}

/** Keys and reasons hold users' text, which must not be able to drive a terminal. */
export function printable(text: string): string {
  return text.replace(/[^\P{Cc}\n]/gu, (mark) => `\\x${mark.charCodeAt(0).toString(16).padStart(2, '0')}`);
}

const AGAIN = 'convert or upload it with --replace to take it again';
const WIDEN = 'widen it with `wirelake migrate` to recover them';
const MERGED =
  'if the file holds two records, write each after its length, set framing to "varint", and take it again with --replace';
const FATES = { replaced: 'replaced', removed: 'removed', undone: 'taken out by a restore' } as const;

/** One word for what has become of an upload. */
export function stateOf({ status, superseded, fate }: Receipt): string {
  return superseded ? 'superseded' : (fate ?? status);
}

/** Such as `removed in version 4`. Undefined while the upload's rows stand. */
export function fateText({ fate, fateVersion }: Receipt): string | undefined {
  return fate && `${FATES[fate]} in version ${fateVersion}`;
}

/** What a receipt says, for a person. `table` is where the table is. */
export function receiptLines(receipt: Receipt, table: string, duplicate = false): string[] {
  const { status, rows, files, version, reasons, replacedVersion, warning } = receipt;
  if (status === 'rejected') return [`rejected: ${reasons.join('\n  ')}`].map(printable);
  if (receipt.superseded) return [`skipped: ${reasons.join('\n  ')}`].map(printable);

  const added = `${count(rows, 'row')} in ${count(files, 'file')}, version ${version} of ${table}`;
  const fate = fateText(receipt);
  if (fate)
    return [duplicate ? `skipped: its rows were ${fate} (${added}); ${AGAIN}` : `${added}; ${fate}`].map(printable);

  const lines = [duplicate ? `skipped, taken before (${added}); ${AGAIN}` : added];
  if (!duplicate && replacedVersion !== undefined) lines.push('replaced the earlier rows of this key');
  if (!duplicate && warning) lines.push(`warning: ${warning}`);
  return [...lines, ...recordNotes(receipt, table)].map(printable);
}

function recordNotes(receipt: Receipt, table: string): string[] {
  const { reasons, quarantined, quarantine, rawRows, ahead, cutNanoseconds, notices = [] } = receipt;
  const lines: string[] = [];
  if (quarantine) lines.push(`${count(quarantined, 'record')} quarantined in ${table}/${quarantine}`, ...reasons);
  if (rawRows > 0) lines.push(`${count(rawRows, 'row')} also kept whole in _raw, with more than the columns can hold`);
  if (ahead) {
    const fix = notices.some(({ kind }) => kind === 'merged-message') ? MERGED : WIDEN;
    lines.push(
      `${count(ahead.rows, 'row')} with larger or more values in ${ahead.fields.join(', ')} than the schema allows; ${fix}`,
    );
  }
  if (cutNanoseconds > 0)
    lines.push(`${count(cutNanoseconds, 'row')} with a timestamp cut to microseconds in its column; see --timestamps`);
  for (const { message, records } of notices) {
    lines.push(`note: ${message}${records ? ` (${count(records, 'record')})` : ''}`);
  }
  return lines;
}

/** The exit status for some uploads. One without a receipt has failed. */
export function exitStatusOf(receipts: readonly (Receipt | undefined)[]): number {
  if (receipts.some((receipt) => !receipt || receipt.status === 'rejected')) return EXIT.failed;
  return receipts.some((receipt) => receipt?.status === 'partial') ? EXIT.partial : EXIT.done;
}
