import { strictEqual } from 'node:assert';
import { readFileSync, writeFileSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import { basename, dirname, join } from 'node:path';
import { redefineTable } from '../lib/config/redefine-table';
import type { TableConfig } from '../lib/config/table-config';
import { DeltaLog } from '../lib/delta/delta-log';
import type { Snapshot } from '../lib/delta/snapshot';
import { rowCount } from '../lib/delta/statistics';
import { ingestUploads } from '../lib/ingest/ingest';
import { readReceipts } from '../lib/ingest/receipts';
import { migrate } from '../lib/maintenance/migrate/migrate';
import { planMigration } from '../lib/maintenance/migrate/plan';
import { vacuum } from '../lib/maintenance/vacuum';
import { folderStore } from '../lib/storage/folder-store';
import type { ObjectInfo, ObjectStore } from '../lib/storage/object-store';
import { inNewProcess, machine, megabytes, peakMemory, printTable, withScratch } from './support/measure';
import { orders } from './support/orders';
import { defineWorkload, SCHEMAS, workloadFile } from './support/workload';

/*
 * Peak resident memory and time of whole ingests, each in a new process: npm run bench:memory [case...]
 * The same for migrations of a table of so many GB of protobuf: npm run bench:memory migrate [GB]
 */

interface Case {
  readonly uploads: number;
  /** An upload is a file of this many records, as many times over as reaches `bytes`. */
  readonly records: number;
  readonly bytes: number;
  readonly config?: Partial<TableConfig>;
}

const CASES: Record<string, Case> = {
  '500 MB': { uploads: 1, records: 100_000, bytes: 5e8 },
  '5 GB': { uploads: 1, records: 100_000, bytes: 5e9 },
  '500 MB over 2,000 partitions': { uploads: 1, records: 100_000, bytes: 5e8, config: { partitionBy: ['warehouse'] } },
  '500 MB sorted': { uploads: 1, records: 100_000, bytes: 5e8, config: { sortBy: ['customer_id'] } },
  '1,000 uploads': { uploads: 1000, records: 2000, bytes: 1 },
  '200 uploads of 22 MB': { uploads: 200, records: 100_000, bytes: 2e7 },
};

interface Result {
  readonly bytes: number;
  readonly seconds: number;
  readonly memory: number;
  readonly files: number;
  /** The peak after half of the uploads. A process that does not leak has reached its highest by then. */
  readonly halfwayMemory?: number;
}

async function measure({ uploads, records, bytes, config }: Case, table: string): Promise<Result> {
  const file = workloadFile(orders, records);
  const folder = folderStore(dirname(file));
  const object = (await folder.head(basename(file))) as ObjectInfo;
  const copies = Math.ceil(bytes / object.size);
  const store: ObjectStore = {
    ...folder,
    async *read() {
      for (let copy = 0; copy < copies; copy++) yield* folder.read(object);
    },
  };
  const definition = defineWorkload(orders, config);
  const log = new DeltaLog(folderStore(table));
  const start = performance.now();
  let halfwayMemory: number | undefined;
  for (let upload = 0; upload < uploads; upload++) {
    if (upload === uploads / 2) halfwayMemory = peakMemory();
    const [outcome] = await ingestUploads(log, definition, [{ key: `${upload}`, store, object }], {
      threads: availableParallelism(),
    });
    if (outcome.kind === 'failed') throw outcome.error;
    strictEqual(outcome.kind === 'done' && outcome.receipt.rows, copies * records);
  }
  const seconds = (performance.now() - start) / 1000;
  return {
    bytes: uploads * copies * object.size,
    seconds,
    memory: peakMemory(),
    halfwayMemory,
    files: (await log.latest())?.files.length ?? 0,
  };
}

/** Each starts from what the one before has left. */
const MIGRATIONS: Record<string, Partial<TableConfig>> = {
  'int32 to int64': { schema: 'wider.proto' },
  'to 2,000 partitions': { partitionBy: ['warehouse'] },
  'to one sorted partition': { partitionBy: [], sortBy: ['customer_id'] },
};

async function measureMigration(config: Partial<TableConfig>, folder: string): Promise<Omit<Result, 'bytes'>> {
  const log = new DeltaLog(folderStore(join(folder, 'table')));
  const snapshot = (await log.latest()) as Snapshot;
  const start = performance.now();
  const { shape } = redefineTable(snapshot.schema, config, folder);
  const plan = await planMigration(log, snapshot, { shape, receiptsOf: (key) => readReceipts(log.store, key) });
  const done = plan && (await migrate(log, plan));
  strictEqual(
    done?.rows,
    snapshot.files.reduce((sum, { stats }) => sum + (rowCount(stats) ?? 0), 0),
  );
  const result = { seconds: (performance.now() - start) / 1000, memory: peakMemory(), files: done.filesAdded };
  await vacuum(log, { retentionMs: 0 });
  return result;
}

async function compareMigrations(gigabytes: number, folder: string): Promise<void> {
  const schema = readFileSync(join(SCHEMAS, `${orders.name}.proto`), 'utf8');
  writeFileSync(join(folder, 'wider.proto'), schema.replace('int32 quantity', 'int64 quantity'));
  const { bytes } = inNewProcess<Result>(['--fill', String(gigabytes), folder]);
  printTable(
    Object.keys(MIGRATIONS).map((name) => ({
      Migration: name,
      ...figures({ ...inNewProcess<Result>(['--migrate', name, folder]), bytes }),
    })),
  );
}

function figures({ bytes, seconds, memory, files }: Result): Record<string, string | number> {
  return {
    'Input MB': megabytes(bytes),
    Seconds: seconds.toFixed(1),
    'MB/s': megabytes(bytes / seconds),
    Files: files,
    'Peak MB': Math.round(memory / 1e6),
  };
}

withScratch(async (scratch) => {
  const args = process.argv.slice(2);
  if (args[0] === '--migrate') return console.log(JSON.stringify(await measureMigration(MIGRATIONS[args[1]], args[2])));
  if (args[0] === '--fill') {
    const size = { ...CASES['5 GB'], bytes: Number(args[1]) * 1e9 };
    return console.log(JSON.stringify(await measure(size, join(args[2], 'table'))));
  }
  if (args[0] === 'migrate') {
    console.log(`${machine()}\n`);
    return compareMigrations(Number(args[1] ?? 5), scratch);
  }
  if (args[0] === '--measure') return console.log(JSON.stringify(await measure(CASES[args[1]], scratch)));
  const names = args.length > 0 ? args : Object.keys(CASES);
  for (const name of names) workloadFile(orders, CASES[name].records);
  console.log(`${machine()}\n`);
  printTable(
    names.map((name) => {
      const result = inNewProcess<Result>(['--measure', name]);
      const halfway = result.halfwayMemory ? Math.round(result.halfwayMemory / 1e6) : '';
      return { Ingest: name, ...figures(result), 'Peak at halfway': halfway };
    }),
  );
});
