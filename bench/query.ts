import { strictEqual } from 'node:assert';
import { availableParallelism } from 'node:os';
import { join } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import { DeltaLog } from '../lib/delta/delta-log';
import { answerPage } from '../lib/query/answer';
import { OUTPUTS } from '../lib/query/output/output';
import type { QueryStats } from '../lib/query/run-query';
import { folderStore } from '../lib/storage/folder-store';
import type { ObjectStore } from '../lib/storage/object-store';
import { ingestFile } from './support/ingest-file';
import { machine, median, printTable, withScratch } from './support/measure';
import { defineWorkload, workloadFile } from './support/workload';
import { connect } from './tpc/data';
import { events } from './workloads/events';

/* Four of 45 fields and 1% of a million rows, by the sort column, with nothing cached but the log. */

const SELECT = ['user_id', 'time_ms', 'kind', 'price'];
const WHERE = 'user_id >= 500000 AND user_id < 510000';
const LATENCY_MS = 20;

/** A store that waits before each request, and counts the waits that did not overlap an earlier one. */
function slowed(store: ObjectStore): { store: ObjectStore; trips: { count: number } } {
  const trips = { count: 0, until: 0 };
  const wait = (): Promise<void> => {
    if (performance.now() >= trips.until)
      Object.assign(trips, { count: trips.count + 1, until: performance.now() + LATENCY_MS - 2 });
    return setTimeout(LATENCY_MS);
  };
  async function* list(prefix: string, after?: string): ReturnType<ObjectStore['list']> {
    await wait();
    yield* store.list(prefix, after);
  }
  return { trips, store: { ...store, list, get: (key, range) => wait().then(() => store.get(key, range)) } };
}

async function query(log: DeltaLog): Promise<QueryStats> {
  return (await answerPage(log, { select: SELECT, where: WHERE, limit: 100_000 }, OUTPUTS.json, { maxBytes: 2 ** 22 }))
    .stats;
}

/** The same engine reads every column of every file, and then filters. */
async function readEverything(table: string): Promise<number> {
  const connection = await connect();
  await connection.run('CREATE TABLE everything AS FROM read_parquet($1)', [join(table, '*.parquet')]);
  const rows = (await connection.runAndReadAll(`SELECT ${SELECT} FROM everything WHERE ${WHERE}`)).getRowObjectsJson();
  await connection.run('DROP TABLE everything');
  return rows.length;
}

withScratch(async (table) => {
  await ingestFile(
    defineWorkload(events, { sortBy: ['user_id'] }),
    workloadFile(events, 1_000_000),
    table,
    availableParallelism(),
  );
  const log = new DeltaLog(folderStore(table));
  await query(log);
  const pruned = await median(7, () => query(log));
  const whole = await median(3, () => readEverything(table));
  const { rows, bytesRead, bytesTotal } = pruned.result;
  strictEqual(rows, whole.result);

  const { store, trips } = slowed(folderStore(table));
  const slowLog = new DeltaLog(store);
  await slowLog.latest();
  trips.count = 0;
  const slow = await median(1, () => query(slowLog));

  console.log(`${rows} rows of a table of ${bytesTotal} bytes; ${machine()}\n`);
  const line = (name: string, seconds: number, bytes: number): Record<string, string | number> => ({
    Query: name,
    ms: Math.round(seconds * 1000),
    'Bytes read': `${((100 * bytes) / bytesTotal).toFixed(2)}%`,
    Speed: `${(whole.seconds / seconds).toFixed(1)}x`,
  });
  printTable([
    line('Read everything, then filter', whole.seconds, bytesTotal),
    line('Wirelake', pruned.seconds, bytesRead),
    line(`Wirelake, ${LATENCY_MS} ms a request: ${trips.count} round trips`, slow.seconds, bytesRead),
  ]);
});
