import { createHash } from 'node:crypto';
import type { Notice } from '../schema/notices';
import type { ObjectStore } from '../storage/object-store';
import { mapParallel } from '../storage/parallel';

/** What became of one upload. It is stored as JSON, and is part of the storage format. */
export interface Receipt {
  /** `partial`: the rows are committed, and some records are quarantined. `rejected`: nothing is committed. */
  readonly status: 'committed' | 'partial' | 'rejected';
  readonly key: string;
  /** Of the stored bytes, in hex. Absent when rejected, since the upload may not have been read to its end. */
  readonly sha256?: string;
  readonly etag: string;
  readonly versionId?: string;
  /** As stored, before decompression. */
  readonly bytes: number;
  /** ISO 8601. */
  readonly uploadedAt: string;
  readonly finishedAt: string;
  /** The table version that made the rows visible, and the table's Delta id. Absent when rejected. */
  readonly version?: number;
  readonly tableId?: string;
  readonly rows: number;
  readonly files: number;
  /** Rows that are also kept whole in `_raw`. */
  readonly rawRows: number;
  /** Those of them with larger or more values than the schema allows, and in which fields. A migration recovers them. */
  readonly ahead?: { readonly rows: number; readonly fields: readonly string[] };
  /** Rows with a timestamp whose column lacks its nanoseconds. */
  readonly cutNanoseconds: number;
  /** What was guessed, skipped or dropped, and why rows are kept whole. Absent when there is nothing to say. */
  readonly notices?: readonly Notice[];
  readonly quarantined: number;
  /** Why it was rejected, or why the first few records were quarantined. */
  readonly reasons: readonly string[];
  /** The key, in the table's folder, of the quarantined records: JSON Lines of `offset`, `reason` and base64 `bytes`. */
  readonly quarantine?: string;
  /** Absent for a plain append. `return`: bytes whose rows had gone. `repeat`: the same bytes again, with no new rows. */
  readonly effect?: 'replace' | 'return' | 'repeat';
  /** The version of the newest upload whose rows this one replaced. */
  readonly replacedVersion?: number;
  /** The id of the request that let it replace. */
  readonly request?: string;
  /** S3's order of the events at this key. */
  readonly sequencer?: string;
  /** Says that the key's earlier rows stay. */
  readonly warning?: string;
  /** It came after a later upload, or after a correction, and so added nothing. */
  readonly superseded?: true;
  /** Why its rows are no longer in the table, and since which version. `undone` is by a restore. Worked out on reading. */
  readonly fate?: 'replaced' | 'removed' | 'undone';
  readonly fateVersion?: number;
}

/** One stored object. Equal stamps mean equal bytes; equal bytes may have different stamps. */
export type Stamp = Pick<Receipt, 'etag' | 'versionId' | 'bytes'>;

/** What a receipt's name tells, so that a key with a long history costs one listing. */
export interface ReceiptEntry {
  readonly path: string;
  /** Undefined for a rejection. */
  readonly sha256?: string;
  readonly stamp: string;
  /** Only a receipt with an effect has these in its name: it, the version, and the start of the table's id. */
  readonly effect?: Receipt['effect'];
  readonly version?: number;
  readonly table?: string;
}

export const RECEIPTS = '_wirelake/receipts/';
export const FAILURES = '_wirelake/failures/';
const REJECTED = 'rejected';
/** Failures are named by the time left until this one, so that a listing starts with the newest. */
const END_OF_TIME = 10 ** 15 - 1;

const shortHash = (text: string): string => createHash('sha256').update(text).digest('hex').slice(0, 32);

/** Users' keys may be of any length and hold anything, so they are never used as paths. */
export const keyHash = shortHash;

export function stampHash({ etag, versionId, bytes }: Stamp): string {
  return shortHash(JSON.stringify([etag, versionId ?? null, bytes]));
}

export function receiptFolder(key: string): string {
  return `${RECEIPTS}${keyHash(key)}/`;
}

/** An upload that added nothing has a name of its own, so that it cannot overwrite a commit's receipt in any race. */
export function receiptPath(receipt: Receipt): string {
  const { key, sha256 = REJECTED, superseded, effect, version, tableId = '' } = receipt;
  const commit = effect ? `_${effect}_${version}_${tableId.slice(0, 8)}` : '';
  return `${receiptFolder(key)}${superseded ? 'superseded' : sha256}-${stampHash(receipt)}${commit}.json`;
}

/** Undefined if the path is no receipt's. */
export function receiptEntry(path: string): ReceiptEntry | undefined {
  const [, content, stamp, effect, version, table] =
    /\/(\w+)-([\da-f]+)(?:_([a-z]+)_(\d+)_(\w*))?\.json$/.exec(path) ?? [];
  if (!content) return undefined;
  const entry = { path, sha256: content === REJECTED ? undefined : content, stamp };
  return effect ? { ...entry, effect: effect as Receipt['effect'], version: Number(version), table } : entry;
}

export async function writeReceipt(store: ObjectStore, receipt: Receipt): Promise<void> {
  const path = receiptPath(receipt);
  const body = Buffer.from(`${JSON.stringify(receipt)}\n`);
  // The copy goes first: a crash in between leaves the receipt missing, and a redelivery then writes both.
  if (receipt.status !== 'committed') {
    const countdown = String(END_OF_TIME - Date.parse(receipt.finishedAt)).padStart(15, '0');
    await store.put(`${FAILURES}${countdown}-${path.slice(RECEIPTS.length).replace('/', '-')}`, body);
  }
  await store.put(path, body);
}

export async function listReceipts(store: ObjectStore, key: string): Promise<ReceiptEntry[]> {
  const entries: ReceiptEntry[] = [];
  for await (const { key: path } of store.list(receiptFolder(key))) {
    const entry = receiptEntry(path);
    if (entry && entry.effect !== 'repeat') entries.push(entry);
  }
  return entries;
}

export async function readReceipt(store: ObjectStore, path: string): Promise<Receipt | undefined> {
  const bytes = await store.get(path);
  return bytes && JSON.parse(new TextDecoder().decode(bytes));
}

function isCommitted(entries: readonly ReceiptEntry[], stamp: string): boolean {
  return entries.some((entry) => entry.sha256 !== undefined && entry.stamp === stamp);
}

/** The receipts of a key, newest first. The rejection of an object that has since been committed is left out. */
export async function readReceipts(store: ObjectStore, key: string): Promise<Receipt[]> {
  const entries = await listReceipts(store, key);
  const standing = entries.filter(({ sha256, stamp }) => sha256 !== undefined || !isCommitted(entries, stamp));
  const receipts = await mapParallel(standing, 16, ({ path }) => readReceipt(store, path));
  return receipts
    .filter((receipt) => receipt !== undefined)
    .sort((a, b) => Date.parse(b.finishedAt) - Date.parse(a.finishedAt) || (b.version ?? -1) - (a.version ?? -1));
}

/** Whether a rejected object has been committed since. */
export async function isRepaired(store: ObjectStore, receipt: Receipt): Promise<boolean> {
  return receipt.status === 'rejected' && isCommitted(await listReceipts(store, receipt.key), stampHash(receipt));
}

/** A table's `rejected` and `partial` receipts, newest first, each object once, without those since committed. */
export async function* failures(store: ObjectStore): AsyncGenerator<Receipt> {
  const seen = new Set<string>();
  for await (const { key: path } of store.list(FAILURES)) {
    const name = path.slice(path.indexOf('-'));
    if (seen.has(name)) continue;
    seen.add(name);
    const receipt = await readReceipt(store, path);
    if (receipt && !(await isRepaired(store, receipt))) yield receipt;
  }
}

export async function recentFailures(store: ObjectStore, limit = 20): Promise<Receipt[]> {
  const recent: Receipt[] = [];
  for await (const receipt of failures(store)) if (recent.push(receipt) >= limit) break;
  return recent;
}
