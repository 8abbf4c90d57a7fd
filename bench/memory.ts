import { strictEqual } from 'node:assert';
import { availableParallelism } from 'node:os';
import { basename, dirname } from 'node:path';
import type { TableConfig } from '../lib/config/table-config';
import { DeltaLog } from '../lib/delta/delta-log';
import { ingestUploads } from '../lib/ingest/ingest';
import { folderStore } from '../lib/storage/folder-store';
import type { ObjectInfo, ObjectStore } from '../lib/storage/object-store';
import { inNewProcess, machine, megabytes, peakMemory, printTable, withScratch } from './support/measure';
import { orders } from './support/orders';
import { defineWorkload, workloadFile } from './support/workload';

/* Peak resident memory and time of whole ingests, each in a new process: npm run bench:memory [case...] */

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
};

interface Result {
  readonly bytes: number;
  readonly seconds: number;
  readonly memory: number;
  readonly files: number;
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
  for (let upload = 0; upload < uploads; upload++) {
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
    files: (await log.latest())?.files.length ?? 0,
  };
}

withScratch(async (scratch) => {
  const args = process.argv.slice(2);
  if (args[0] === '--measure') return console.log(JSON.stringify(await measure(CASES[args[1]], scratch)));
  const names = args.length > 0 ? args : Object.keys(CASES);
  for (const name of names) workloadFile(orders, CASES[name].records);
  console.log(`${machine()}\n`);
  printTable(
    names.map((name) => {
      const { bytes, seconds, memory, files } = inNewProcess<Result>(['--measure', name]);
      return {
        Ingest: name,
        'Input MB': megabytes(bytes),
        Seconds: seconds.toFixed(1),
        'MB/s': megabytes(bytes / seconds),
        Files: files,
        'Peak MB': Math.round(memory / 1e6),
      };
    }),
  );
});
