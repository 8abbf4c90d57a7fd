import { randomInt } from 'node:crypto';
import { UNCOMMITTED_FILE_MS } from '../../delta/commit';
import type { DeltaLog } from '../../delta/delta-log';
import { commitKey } from '../../delta/log-files';
import { retention } from '../../delta/log-metadata';
import type { Snapshot } from '../../delta/snapshot';
import type { ObjectInfo } from '../../storage/object-store';
import { mapParallel } from '../../storage/parallel';
import { readCorrections } from '../ledger/corrections';
import { FAILURES, isRepaired, RECEIPTS, type Receipt, readReceipt, receiptEntry } from '../receipts';
import { settledIn } from './open-failures';

const QUARANTINE = '_wirelake/quarantine/';
/** Each key costs a few requests, so a run with a deadline looks at this many, from a random place. */
const KEYS_PER_RUN = 200;
const PARALLEL_KEYS = 8;

export interface PruneOptions {
  /** How long a restore can undo a correction. @default the table's own period */
  readonly retentionMs?: number;
  /** When to stop, in milliseconds since the epoch. */
  readonly deadline?: number;
}

/** What one key has left in the folders of failures and of quarantine. */
interface Leavings {
  readonly hash: string;
  readonly copies: string[];
  readonly quarantine: ObjectInfo[];
}

/**
 * Deletes the failure copies and quarantine files of uploads that are gone for longer than a restore reaches back, and
 * the quarantine files that no commit took. Receipts stay. Returns how many files it deleted.
 */
export async function pruneFailures(log: DeltaLog, { retentionMs, deadline }: PruneOptions = {}): Promise<number> {
  const { store, clock } = log;
  // Before the snapshot: whatever is committed after it was written too recently to be touched.
  const now = clock.now();
  const keys = await leavingsOf(log);
  const snapshot = keys.length > 0 && (await log.latest());
  if (!snapshot) return 0;
  const keepMs = retentionMs ?? retention(snapshot.metadata, 'delta.deletedFileRetentionDuration');
  // Any restore may have held the upload for a while, and can itself be undone.
  const lastRestore = (await readCorrections(log, snapshot)).findLast((act) => 'restoredTo' in act)?.version ?? 0;

  const isSpent = async (receipt: Receipt): Promise<boolean> => {
    if (await isRepaired(store, receipt)) return true;
    const version = await settledIn(log, snapshot, receipt);
    if (version === undefined) return false;
    const commit = await store.head(commitKey(Math.max(version, lastRestore)));
    return !commit || keepMs === 0 || now - commit.modified.getTime() >= keepMs;
  };

  const prune = async ({ hash, copies, quarantine }: Leavings): Promise<number> => {
    if (deadline !== undefined && clock.now() >= deadline) return 0;
    const stored = new Set(quarantine.map(({ key }) => key));
    const spent: string[] = [];
    const named = new Set<string | undefined>();
    for (const path of copies) {
      const receipt = await readReceipt(store, path);
      named.add(receipt?.quarantine);
      if (!receipt || !(await isSpent(receipt))) continue;
      if (receipt.quarantine && stored.has(receipt.quarantine)) spent.push(receipt.quarantine);
      spent.push(path);
    }
    const old = quarantine.filter(
      ({ key, modified }) => !named.has(key) && now - modified.getTime() > UNCOMMITTED_FILE_MS,
    );
    const receipts = old.length > 0 ? await everyReceipt(log, snapshot, hash) : undefined;
    for (const { key } of receipts ? old : []) {
      const owner = receipts?.find((receipt) => receipt.quarantine === key);
      if (!owner || (await isSpent(owner))) spent.push(key);
    }
    if (spent.length > 0) await store.delete(spent);
    return spent.length;
  };

  const start = randomInt(keys.length);
  const chosen = deadline === undefined ? keys : [...keys.slice(start), ...keys.slice(0, start)].slice(0, KEYS_PER_RUN);
  return (await mapParallel(chosen, PARALLEL_KEYS, prune)).reduce((sum, files) => sum + files, 0);
}

async function leavingsOf({ store }: DeltaLog): Promise<Leavings[]> {
  const byHash = new Map<string, Leavings>();
  const entryOf = (hash: string): Leavings => {
    const entry = byHash.get(hash) ?? { hash, copies: [], quarantine: [] };
    byHash.set(hash, entry);
    return entry;
  };
  for await (const { key } of store.list(FAILURES)) {
    const hash = /\/\d+-([\da-f]{32})-/.exec(key)?.[1];
    if (hash) entryOf(hash).copies.push(key);
  }
  for await (const object of store.list(QUARANTINE)) {
    const hash = /\/([\da-f]{32})\/[\da-f-]{36}\.jsonl$/.exec(object.key)?.[1];
    if (hash) entryOf(hash).quarantine.push(object);
  }
  return [...byHash.values()];
}

/** The receipts of a key by its hash. Undefined if a crash may have kept that of some commit from being written. */
async function everyReceipt({ store }: DeltaLog, snapshot: Snapshot, hash: string): Promise<Receipt[] | undefined> {
  const receipts: Receipt[] = [];
  for await (const { key } of store.list(`${RECEIPTS}${hash}/`)) {
    if (key.includes('/txn.')) return undefined;
    const receipt = receiptEntry(key) && (await readReceipt(store, key));
    if (receipt) receipts.push(receipt);
  }
  const versions = new Set(receipts.map(({ version }) => version));
  const own = [...snapshot.transactions.values()].filter(({ appId }) => appId.split(':')[1] === hash);
  return own.every(({ version }) => versions.has(version)) ? receipts : undefined;
}
