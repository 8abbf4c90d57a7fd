import { isUtf8 } from 'node:buffer';
import { basename, dirname, isAbsolute } from 'node:path';
import type { Receipt } from '../ingest/receipts';
import type { BadRecord } from '../schema/format';
import { folderStore } from '../storage/folder-store';
import { printable } from './receipt-text';

/** A bad record as `wirelake quarantine` shows it: with either `text` or `hex`. */
export interface ShownRecord {
  readonly key: string;
  readonly uploadedAt: string;
  readonly offset: number;
  readonly line?: number;
  readonly reason: string;
  readonly text?: string;
  readonly hex?: string;
}

const CSV_REASON = /^line (\d+), (.*)$/s;
const NO_TEXT = /[^\P{Cc}\t\r\n]|^\n/u;
const LINE_FEED = 10;
const LONGEST_SHOWN = 2000;

export async function shownRecords(receipt: Receipt, records: readonly BadRecord[]): Promise<ShownRecord[]> {
  const { key, uploadedAt } = receipt;
  const shown = records.map(({ offset, reason, bytes }): ShownRecord => {
    const csv = CSV_REASON.exec(reason);
    const place = { key, uploadedAt, offset, ...(csv && { line: Number(csv[1]) }), reason: csv?.[2] ?? reason };
    const buffer = Buffer.from(bytes);
    const text = isUtf8(buffer) ? buffer.toString() : undefined;
    const isText = text !== undefined && (csv || text.startsWith('{') || !NO_TEXT.test(text));
    return isText ? { ...place, text: text.replace(/\r?\n$|\r$/, '') } : { ...place, hex: buffer.toString('hex') };
  });
  if (shown.every(({ line, text }) => line !== undefined || text === undefined)) return shown;
  const lines = await localLines(receipt, records);
  return shown.map((record) => ({ ...record, line: record.line ?? lines.get(record.offset) }));
}

/** The numbers of the records that are lines of a local file, by offset, while that file is as it was converted. */
async function localLines({ key, etag }: Receipt, records: readonly BadRecord[]): Promise<Map<number, number>> {
  const lines = new Map<number, number>();
  if (!isAbsolute(key)) return lines;
  const store = folderStore(dirname(key));
  const object = await store.head(basename(key));
  if (object?.etag !== etag) return lines;

  const wanted = new Set<number>();
  for (const { offset, bytes } of records) {
    // Offsets count bytes after decompression and decoding, so they need not be the file's.
    const end = offset + bytes.length;
    const stored = offset < end && end <= object.size && (await store.get(object.key, { start: offset, end }));
    if (stored && Buffer.compare(stored, bytes) === 0) wanted.add(offset);
  }
  if (wanted.has(0)) lines.set(0, 1);
  let [line, position] = [1, 0];
  for await (const chunk of store.read(object)) {
    if (lines.size === wanted.size) break;
    for (let at = chunk.indexOf(LINE_FEED); at >= 0; at = chunk.indexOf(LINE_FEED, at + 1)) {
      line++;
      if (wanted.has(position + at + 1)) lines.set(position + at + 1, line);
    }
    position += chunk.length;
  }
  return lines;
}

/** A record for a person: where and why, then its start on one line. */
export function recordLines({ offset, line, reason, text, hex }: ShownRecord): string[] {
  const whole = text ?? `hex ${hex}`;
  const more = whole.length > LONGEST_SHOWN ? ' (cut short; --format jsonl has all of it)' : '';
  return [
    `${line === undefined ? `byte ${offset}` : `line ${line}`}: ${reason}`,
    `  ${whole.slice(0, LONGEST_SHOWN)}${more}`,
  ].map((part) => printable(part).replaceAll('\n', '\\n'));
}
