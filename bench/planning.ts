import { strictEqual } from 'node:assert';
import { randomUUID } from 'node:crypto';
import { join } from 'node:path';
import { writeCheckpoint } from '../lib/delta/checkpoint';
import { commit } from '../lib/delta/commit';
import { DeltaLog } from '../lib/delta/delta-log';
import type { Snapshot } from '../lib/delta/snapshot';
import { bindQuery } from '../lib/query/language/query';
import { parseCondition, type Syntax } from '../lib/query/language/syntax';
import { planFiles } from '../lib/query/plan/plan';
import { pruner } from '../lib/query/plan/prune';
import { withEngine } from '../lib/query/scan/engine';
import { formatDate } from '../lib/schema/scalar-text';
import { folderStore } from '../lib/storage/folder-store';
import { ingestFile } from './support/ingest-file';
import { inNewProcess, machine, median, peakMemory, printTable, withScratch } from './support/measure';
import { orders } from './support/orders';
import { defineWorkload, workloadFile } from './support/workload';

/*
 * From nothing but a table's folder to the list of files that a query must open, on a log of 100,000 files: a
 * checkpoint and 50 commits after it. The entries are copies of a real file's, with their own days and ids.
 */

const FILES = 100_000;
const FILES_PER_DAY = 100;
const LATER_COMMITS = 50;
const FIRST_DAY = 19_000;

/** Each filter, and how many files it leaves. */
const FILTERS: Record<string, readonly [where: string, files: number]> = {
  'One day': [`placed_ms_day = '${formatDate(FIRST_DAY + 500)}'`, FILES_PER_DAY],
  'An id, by statistics alone': ['id = 50000500', 1],
  'A range of ids and a string, by statistics alone': [`id BETWEEN 50000000 AND 50999999 AND country = 'GB'`, 1000],
};

async function buildTable(folder: string): Promise<void> {
  await ingestFile(defineWorkload(orders, { partitionBy: ['day(placed_ms, ms)'] }), workloadFile(orders, 2000), folder);
  const log = new DeltaLog(folderStore(folder));
  const [real] = ((await log.latest()) as Snapshot).files;
  const files = Array.from({ length: FILES }, (_, index) => {
    const day = formatDate(FIRST_DAY + Math.floor(index / FILES_PER_DAY));
    const stats = real.stats
      .replace(/(?<="minValues":\{"id":)\d+/, `${index * 1000}`)
      .replace(/(?<="maxValues":\{"id":)\d+/, `${index * 1000 + 999}`);
    return {
      ...real,
      path: `placed_ms_day=${day}/${randomUUID()}.parquet`,
      partitionValues: { placed_ms_day: day },
      stats,
    };
  });
  const later = files.splice(-LATER_COMMITS);
  // The txns of the last 15 days.
  const transactions = Array.from(
    { length: 15 * FILES_PER_DAY },
    () => `wirelake:${randomUUID()}:${randomUUID()}${randomUUID()}`,
  );
  const committed = await commit(log, () => ({ operation: 'WRITE', add: files, remove: [real], transactions }));
  await writeCheckpoint(log, committed?.latest as Snapshot);
  for (const file of later) await commit(log, () => ({ operation: 'WRITE', add: [file] }));
}

async function measure(folder: string, [where, expected]: readonly [string, number]): Promise<Record<string, number>> {
  const syntax: Syntax = await withEngine({}, ({ connection }) => parseCondition(connection, where));
  const log = new DeltaLog(folderStore(folder));
  const plan = async (): Promise<void> => {
    const snapshot = (await log.latest()) as Snapshot;
    const { predicate } = bindQuery(snapshot.schema.columns, { where }, syntax, false);
    strictEqual(planFiles(snapshot, pruner(snapshot.schema, predicate)).length, expected);
  };
  const cold = await median(1, plan);
  const warm = await median(21, plan);
  return {
    'Cold ms': Math.round(cold.seconds * 1000),
    'Warm ms': Math.round(warm.seconds * 1000),
    'Peak MB': Math.round(peakMemory() / 1e6),
  };
}

withScratch(async (scratch) => {
  const [table, filter] = process.argv.slice(2);
  if (table) return console.log(JSON.stringify(await measure(table, FILTERS[filter])));
  await buildTable(join(scratch, 'table'));
  console.log(`${FILES} files; ${machine()}\n`);
  printTable(
    Object.keys(FILTERS).map((name) => ({ Filter: name, ...inNewProcess<object>([join(scratch, 'table'), name]) })),
  );
});
