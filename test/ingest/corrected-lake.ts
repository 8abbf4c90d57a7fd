import { cleanUpLog, writeCheckpoint } from '../../lib/delta/checkpoint';
import { DeltaLog } from '../../lib/delta/delta-log';
import { ingestUploads, type Outcome, type Upload } from '../../lib/ingest/ingest';
import { requestReplace } from '../../lib/ingest/ledger/replace-request';
import { bySource } from '../../lib/maintenance/by-source';
import { dropRows } from '../../lib/maintenance/drop-rows';
import { Revision } from '../../lib/maintenance/revision';
import type { TableDefinition } from '../../lib/schema/table-schema';
import type { ObjectInfo, ObjectStore } from '../../lib/storage/object-store';
import { type MemoryStoreOptions, memoryStore } from '../support/memory-store';
import { idsIn, records, tableOf } from './ingest-fixtures';

export const appending = tableOf();
export const replacing: TableDefinition = { ...appending, options: { ...appending.options, reupload: 'replace' } };

const word = (outcome: Outcome) => {
  if (outcome.kind !== 'done') return outcome.kind;
  return outcome.receipt.superseded ? 'superseded' : outcome.duplicate ? 'duplicate' : outcome.receipt.status;
};

/** A table and an upload bucket that behaves as S3's does, on one clock. */
export function correctedLake(definition = appending, { versioned = true, sequencers = true } = {}) {
  let time = Date.UTC(2025, 0, 1);
  const clock = { now: () => ++time, sleep: async () => {} };
  const objects: NonNullable<MemoryStoreOptions['objects']> = new Map();
  const open = (around?: MemoryStoreOptions['around']) =>
    new DeltaLog(memoryStore({ objects, now: clock.now, around }), { clock, onWarning: () => {} });

  const versions: { object: ObjectInfo; holder: ObjectStore }[] = [];
  const find = (key: string, id?: string) =>
    versions.findLast(({ object }) => object.key === key && (!id || object.versionId === id));
  const bucket: ObjectStore = {
    ...memoryStore(),
    head: async (key, id) => find(key, id)?.object,
    read: (object) => find(object.key, object.versionId)!.holder.read(object),
  };
  /** Stores an object, and gives its event. */
  const put = async (key: string, body: number[] | Uint8Array, replace = false): Promise<Upload> => {
    const metadata = replace ? await requestReplace(open().store, key) : undefined;
    const holder = memoryStore({ now: clock.now });
    await holder.put(key, Array.isArray(body) ? records(...body) : body);
    const object = { ...(await holder.head(key))!, versionId: versioned ? `v${versions.length}` : undefined };
    versions.push({ object: { ...object, metadata }, holder });
    const sequencer = sequencers ? versions.length.toString(16).toUpperCase().padStart(18, '0') : undefined;
    return { key, store: bucket, object, sequencer };
  };
  /** What a backfill announces: no version, no sequencer, and whole seconds. */
  const listed = (key: string): Upload => {
    const { size, etag, modified } = find(key)!.object;
    const second = new Date(Math.floor(modified.getTime() / 1000) * 1000);
    return { key, store: bucket, object: { key, size, etag, modified: second } };
  };
  const deliverTo = async (log: DeltaLog, ...uploads: Upload[]) =>
    (await ingestUploads(log, definition, uploads)).map(word).join(' ');
  const deliver = (...uploads: Upload[]) => deliverTo(open(), ...uploads);

  return {
    objects,
    open,
    put,
    listed,
    deliver,
    deliverTo,
    /** Uploads and delivers, and gives the event. */
    send: async (...args: Parameters<typeof put>) => {
      const event = await put(...args);
      await deliver(event);
      return event;
    },
    ids: () => idsIn(open()),
    /** Takes rows out as `delete` and expiry do: without a word to the ledger. */
    deleteRows: (key: string) => {
      const log = open();
      return new Revision(log, dropRows(log, bySource({ keys: [key] }))).commit(() => ({ operation: 'DELETE' }));
    },
    /** A writer that stalls just before its first commit is put, while `meanwhile` runs. */
    stalling: (meanwhile: () => Promise<unknown>) => {
      let stalled = false;
      return open(async ({ method, key }, run) => {
        if (method === 'putIfAbsent' && key.startsWith('_delta_log') && !stalled) {
          stalled = true;
          await meanwhile();
        }
        return run();
      });
    },
    /** A writer that dies between its commit and its receipts. */
    dying: () =>
      open(async ({ method, key }, run) => {
        if (method === 'put' && key.includes('receipts/')) throw new Error('killed');
        return run();
      }),
    /** Lets so much time pass that the log forgets its `txn`s and its commits. */
    age: async () => {
      for (const days of [40, 31]) {
        time += days * 86_400_000;
        const log = open();
        await writeCheckpoint(log, (await log.latest())!);
        await cleanUpLog(log, (await log.latest())!);
      }
      expect((await open().latest())!.transactions.size).toBe(0);
    },
  };
}
