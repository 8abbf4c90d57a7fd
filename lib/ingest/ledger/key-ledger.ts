import type { DeltaLog } from '../../delta/delta-log';
import type { KeptTransaction } from '../../delta/keep-transactions';
import type { Transaction } from '../../delta/log-actions';
import type { Snapshot } from '../../delta/snapshot';
import type { ObjectInfo } from '../../storage/object-store';
import { mapParallel } from '../../storage/parallel';
import {
  type Receipt,
  type ReceiptEntry,
  readReceipt,
  receiptEntry,
  receiptFolder,
  receiptPath,
  writeReceipt,
} from '../receipts';
import { type Correction, correctionsOf, correctionsPath, type Fate, fates, readCorrections } from './corrections';
import { requestPath } from './replace-request';
import { contentOf, notedReceipt, transactionsOf } from './transactions';

/** How many receipts of a kind are read. The names of the others tell enough, however long a key's history is. */
const RECENT = 8;

/** The receipt of a commit, with its fate. */
export type Entry = Receipt & { readonly version: number };

/** What one version of a table knows of one key. A key that is new to the table costs one listing. */
export class KeyLedger {
  /** The ids of the requests to replace the key's rows. */
  requests: string[] = [];
  corrections: readonly Correction[] = [];
  fateOf: (version: number) => Fate = () => ({});
  /** Of commits, newest first as far as a listing tells. */
  private names: ReceiptEntry[] = [];
  private readonly receipts = new Map<string, Promise<Receipt | undefined>>();
  private readonly transactions: readonly Transaction[];

  private constructor(
    private readonly log: DeltaLog,
    private readonly snapshot: Snapshot | undefined,
    private readonly key: string,
  ) {
    this.transactions = transactionsOf(snapshot, key);
  }

  /** Also writes the receipts that a crash has prevented, unless `readOnly`. */
  static async read(log: DeltaLog, snapshot: Snapshot | undefined, key: string, readOnly = false): Promise<KeyLedger> {
    const ledger = new KeyLedger(log, snapshot, key);
    const listed: ObjectInfo[] = [];
    for await (const object of log.store.list(receiptFolder(key))) listed.push(object);
    const request = requestPath(key, '');
    ledger.requests = listed.flatMap(({ key }) => (key.startsWith(request) ? key.slice(request.length) : []));
    if (snapshot) await ledger.load(snapshot, listed, readOnly);
    return ledger;
  }

  get isEmpty(): boolean {
    return this.names.length === 0;
  }

  /** Whether a later version of the table knows no more of the key. */
  holdsAt(later: Snapshot | undefined): boolean {
    const { snapshot, transactions } = this;
    if (later === snapshot) return true;
    const isSameTable = later?.metadata.id === snapshot?.metadata.id;
    if (!this.isEmpty && (!isSameTable || correctionsPath(later) !== correctionsPath(snapshot))) return false;
    const known = new Map(transactions.map(({ appId, version }) => [appId, version]));
    return transactionsOf(later, this.key).every(({ appId, version }) => known.get(appId) === version);
  }

  /** Whether a request has been made since the ledger was read. */
  async isNewRequest(id: string): Promise<boolean> {
    return !this.requests.includes(id) && (await this.log.store.head(requestPath(this.key, id))) !== undefined;
  }

  /** The SHA-256 of an object that has been seen before. */
  contentWith(stamp: string): string | undefined {
    return this.names.find((name) => name.stamp === stamp)?.sha256;
  }

  /** The key's latest entries, newest first. The last that replaced or repeated is among them. */
  recent(): Promise<Entry[]> {
    const { names } = this;
    const effects = names.filter(({ effect }) => effect).sort(newestFirst);
    return this.entries([
      ...names.filter(({ effect }) => !effect).slice(0, RECENT),
      ...effects.slice(0, RECENT),
      ...effects.filter(({ effect }) => effect !== 'return').slice(0, 1),
      ...effects.filter((name) => this.stands(name)).slice(0, 1),
    ]);
  }

  /** Entries that added these bytes, newest first. The newest is among them, and so is any whose rows stand. */
  async withContent(sha256: string): Promise<Entry[]> {
    const same = this.names.filter((name) => name.sha256 === sha256 && name.effect !== 'repeat').sort(newestFirst);
    const found = await this.entries(same.filter((name, index) => index === 0 || !name.effect || this.stands(name)));
    const txn = this.transactions.find((txn) => contentOf(txn) === sha256);
    if (found.length > 0 || !txn || !this.snapshot) return found;
    // A receipt of a deleted table has hidden that this table's is missing.
    return this.entries(await this.recover({ txn, tableId: this.snapshot.metadata.id }, false));
  }

  private stands({ effect, version = 0 }: ReceiptEntry): boolean {
    return effect !== 'repeat' && !this.fateOf(version).fate;
  }

  private async load(snapshot: Snapshot, listed: readonly ObjectInfo[], readOnly: boolean): Promise<void> {
    const { log, key } = this;
    const tableId = snapshot.metadata.id;
    this.names = listed
      .toSorted((a, b) => b.modified.getTime() - a.modified.getTime())
      .flatMap((object) => receiptEntry(object.key) ?? [])
      .filter(({ sha256, version = 0, table = '' }) => {
        return sha256?.length === 64 && version <= snapshot.version && tableId.startsWith(table);
      });

    const receipted = new Set(this.names.flatMap(({ sha256, version }) => [sha256, version]));
    const recoverOnce = async (kept: KeptTransaction): Promise<void> => {
      if (kept.txn.version > snapshot.version || receipted.has(contentOf(kept.txn) ?? kept.txn.version)) return;
      for (const name of await this.recover(kept, readOnly)) receipted.add(name.sha256).add(name.version);
    };
    for (const { key: path } of listed.filter((object) => object.key.includes(`/txn.${tableId}.`))) {
      const bytes = await log.store.get(path);
      if (bytes) await recoverOnce(JSON.parse(new TextDecoder().decode(bytes)));
    }
    for (const txn of this.transactions) await recoverOnce({ txn, tableId });
    if (this.isEmpty) return;

    this.corrections = correctionsOf(await readCorrections(log, snapshot), key);
    const replaces = this.names.flatMap(({ effect, version = 0 }) => (effect === 'replace' ? version : []));
    this.fateOf = fates(this.corrections, replaces);
  }

  private async recover(kept: KeptTransaction, readOnly: boolean): Promise<ReceiptEntry[]> {
    const receipt = await notedReceipt(this.log, this.key, kept);
    const name = receipt && receiptEntry(receiptPath(receipt));
    if (!name) return [];
    if (!readOnly) await writeReceipt(this.log.store, receipt);
    this.receipts.set(name.path, Promise.resolve(receipt));
    this.names.unshift(name);
    return [name];
  }

  private async entries(names: readonly ReceiptEntry[]): Promise<Entry[]> {
    const { log, snapshot, receipts } = this;
    const found = await mapParallel(new Set(names), RECENT, ({ path }) => {
      if (!receipts.has(path)) receipts.set(path, readReceipt(log.store, path));
      return Promise.resolve(receipts.get(path));
    });
    // Receipts left by a table that was deleted say nothing about this one.
    return found
      .filter((receipt): receipt is Entry => receipt !== undefined && receipt.tableId === snapshot?.metadata.id)
      .filter(({ version }) => version <= (snapshot?.version ?? -1))
      .map((entry) => ({ ...entry, ...this.fateOf(entry.version) }))
      .sort(newestFirst);
  }
}

function newestFirst(a: { version?: number }, b: { version?: number }): number {
  return (b.version ?? -1) - (a.version ?? -1);
}
