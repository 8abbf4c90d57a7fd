import type { DeltaLog } from '../delta/delta-log';
import type { Snapshot } from '../delta/snapshot';
import { statisticsReader } from '../delta/statistics';
import { bySource, type Sources } from '../maintenance/by-source';
import { countRows, dropRows } from '../maintenance/drop-rows';
import { Revision } from '../maintenance/revision';
import { SOURCE_COLUMN } from '../schema/column';
import { inOrder } from '../storage/parallel';
import { stageCorrection } from './ledger/corrections';
import { KeyLedger } from './ledger/key-ledger';
import { keyHash, readReceipt, receiptEntry } from './receipts';

/** Takes uploads out in one commit, which also records it, so that no redelivery brings them back. */
export async function removeUploads(
  log: DeltaLog,
  sources: Sources,
): Promise<{ version: number; rowsRemoved: number } | undefined> {
  const { keys = [], prefix } = sources;
  const committed = await new Revision(log, dropRows(log, bySource(sources))).commit(async (_, base) => ({
    operation: 'REMOVE',
    parameters: { ...(keys.length > 0 && { keys: JSON.stringify(keys) }), ...(prefix !== undefined && { prefix }) },
    properties: await stageCorrection(log, base, { keys: keys.map(keyHash), prefix }),
  }));
  return committed && { version: committed.version, rowsRemoved: committed.revised.rowsRemoved };
}

/** The first of some spellings of a key that the table has ever taken an upload at. */
export async function findKey(
  log: DeltaLog,
  snapshot: Snapshot,
  spellings: readonly string[],
): Promise<string | undefined> {
  for (const key of spellings) {
    if (!(await KeyLedger.read(log, snapshot, key, true)).isEmpty) return key;
  }
  // A table may have been copied without its receipts.
  for (const key of spellings) if ((await countRows(log, bySource({ keys: [key] }))).rows > 0) return key;
  return undefined;
}

/** The version that removed a key, if no upload has come to it since. */
export async function removedIn(log: DeltaLog, snapshot: Snapshot, key: string): Promise<number | undefined> {
  const recent = await (await KeyLedger.read(log, snapshot, key, true)).recent();
  const newest = recent.find(({ effect }) => effect !== 'repeat');
  return newest?.fate === 'removed' ? newest.fateVersion : undefined;
}

/** The first of some spellings of a prefix that an upload's key starts with. */
export async function findPrefix(log: DeltaLog, spellings: readonly string[]): Promise<string | undefined> {
  for (const prefix of spellings) if ((await countRows(log, bySource({ prefix }))).rows > 0) return prefix;
  // Uploads whose rows were all deleted can still be removed, so that they can be sent again.
  for await (const key of receiptedKeys(log, MOST_SEARCHED)) {
    const found = spellings.find((prefix) => key.startsWith(prefix));
    if (found !== undefined) return found;
  }
  return undefined;
}

/** Some of a table's keys, to suggest one from: those that the log shows, and a sample of the receipts'. */
export async function someKeys(log: DeltaLog, { files, schema }: Snapshot): Promise<string[]> {
  const boundsOf = statisticsReader(schema.columns, { parquetPath: [SOURCE_COLUMN], type: { kind: 'string' } });
  const keys = new Set<string>();
  for await (const key of receiptedKeys(log, MOST_SEARCHED)) keys.add(key);
  for (const { min, max } of keys.size < MOST_SEARCHED ? [] : files.map(boundsOf)) {
    if (min instanceof Uint8Array && max instanceof Uint8Array && Buffer.compare(min, max) === 0) {
      keys.add(Buffer.from(min).toString());
    }
  }
  return [...keys];
}

/** Receipts lie under hashes, so each key costs a request. */
const MOST_SEARCHED = 2000;

async function* receiptedKeys({ store }: DeltaLog, most: number): AsyncGenerator<string> {
  const byFolder = new Map<string, string>();
  for await (const { key: path } of store.list('_wirelake/receipts/')) {
    if (receiptEntry(path)?.sha256) byFolder.set(path.slice(0, path.lastIndexOf('/')), path);
    if (byFolder.size >= most) break;
  }
  for await (const receipt of inOrder(byFolder.values(), 32, (path) => readReceipt(store, path))) {
    if (receipt) yield receipt.key;
  }
}
