import { strictEqual } from 'node:assert';
import { createHash } from 'node:crypto';
import { join } from 'node:path';
import { create } from '@bufbuild/protobuf';
import { sizeDelimitedEncode } from '@bufbuild/protobuf/wire';
import { DeltaLog } from '../lib/delta/delta-log';
import type { Snapshot } from '../lib/delta/snapshot';
import { ingestUploads } from '../lib/ingest/ingest';
import { removeUploads } from '../lib/ingest/remove';
import type { Upload } from '../lib/ingest/upload';
import { compact } from '../lib/maintenance/compact';
import { folderStore } from '../lib/storage/folder-store';
import type { ObjectInfo, ObjectStore } from '../lib/storage/object-store';
import { machine, printTable, withScratch } from './support/measure';
import { orders } from './support/orders';
import { seeded } from './support/random';
import { defineWorkload, messageOf } from './support/workload';

/*
 * Removes one upload from a table of 1,000 files, one for each day, in each of which compaction has mixed two uploads.
 * Keys that grow with time let the log rule out the other files. Random keys leave that to `_source` itself.
 */

const DAYS = 1000;
const DAYS_PER_UPLOAD = 10;
const UPLOADS = 200;
const ROWS_PER_DAY = 50;
const DAY_MS = 86_400_000;

const KEYS: Record<string, (upload: number) => string> = {
  'Keys in time order': (upload) => `${String(upload).padStart(4, '0')}.pb`,
  'Random keys': (upload) => `${createHash('sha256').update(`${upload}`).digest('hex').slice(0, 16)}.pb`,
};

async function buildTable(folder: string, keyOf: (upload: number) => string): Promise<Snapshot> {
  const definition = defineWorkload(orders, { partitionBy: ['day(placed_ms, ms)'] });
  const [message, random, store] = [messageOf(definition), seeded(1), folderStore(`${folder}-uploads`)];
  const uploads: Upload[] = [];
  for (let upload = 0; upload < UPLOADS; upload++) {
    const records = Array.from({ length: DAYS_PER_UPLOAD * ROWS_PER_DAY }, (_, index) => {
      const day = ((upload * DAYS) / UPLOADS + (index % DAYS_PER_UPLOAD)) % DAYS;
      const record = { ...orders.record(random, index), placedMs: BigInt((19_000 + day) * DAY_MS) };
      return sizeDelimitedEncode(message, create(message, record));
    });
    const key = keyOf(upload);
    await store.put(key, Buffer.concat(records));
    uploads.push({ key, store, object: (await store.head(key)) as ObjectInfo });
  }
  const log = new DeltaLog(folderStore(folder));
  await ingestUploads(log, definition, uploads);
  await compact(log);
  return (await log.latest()) as Snapshot;
}

async function removeOne(folder: string, keyOf: (upload: number) => string): Promise<Record<string, string | number>> {
  const before = await buildTable(folder, keyOf);
  strictEqual(before.files.length, DAYS);
  const store = folderStore(folder);
  const opened = new Set<string>();
  let bytesRead = 0;
  const get: ObjectStore['get'] = async (key, range) => {
    const bytes = await store.get(key, range);
    if (key.startsWith('_')) return bytes;
    opened.add(key);
    bytesRead += bytes?.length ?? 0;
    return bytes;
  };
  const log = new DeltaLog({ ...store, get });
  const removal = await removeUploads(log, { keys: [keyOf(UPLOADS / 2)] });
  strictEqual(removal?.rowsRemoved, DAYS_PER_UPLOAD * ROWS_PER_DAY);

  const after = new Set((await log.latest())?.files.map(({ path }) => path));
  const bytes = before.files.reduce((sum, { size }) => sum + size, 0);
  return {
    'Files that hold it': DAYS_PER_UPLOAD,
    Rewritten: before.files.filter(({ path }) => !after.has(path)).length,
    Opened: opened.size,
    'Bytes read': `${((100 * bytesRead) / bytes).toFixed(1)}%`,
  };
}

withScratch(async (scratch) => {
  console.log(`${machine()}\n`);
  const rows = [];
  for (const [name, keyOf] of Object.entries(KEYS)) {
    rows.push({ Uploads: name, ...(await removeOne(join(scratch, `${rows.length}`), keyOf)) });
  }
  printTable(rows);
});
