import { availableParallelism } from 'node:os';
import { join } from 'node:path';
import type { TableConfig } from '../lib/config/table-config';
import { folderStore } from '../lib/storage/folder-store';
import { measureReads } from './query/reads';
import { routesTo } from './query/routes';
import { measureSortedRange } from './query/sorted-range';
import { ingestFile } from './support/ingest-file';
import { machine, median, megabytes, printTable, withScratch } from './support/measure';
import { defineWorkload, type Workload, workloadFile } from './support/workload';
import { events } from './workloads/events';
import { logLines } from './workloads/log-lines';

/* What everyday queries read, and how fast rows stream out: npm run bench:query -- [rows] */

const ROWS = Number(process.argv[2] ?? 1_000_000);
const STREAMED_ROWS = Math.ceil(ROWS / 4);
const [START, SECONDS] = [Date.UTC(2025, 0, 1) / 1000, 20 * 86_400];

const twentyDays: Workload = {
  ...logLines,
  record: (random, index) => ({
    ...logLines.record(random, index),
    time: { seconds: BigInt(START + Math.floor((index * SECONDS) / ROWS)), nanos: 1000 * random.below(1e6) },
  }),
};

async function ingest(table: string, workload: Workload, rows: number, config?: Partial<TableConfig>): Promise<void> {
  const definition = defineWorkload(workload, config);
  const { files, bytes } = await ingestFile(definition, workloadFile(workload, rows), table, availableParallelism());
  console.log(`${workload.name}: ${rows} rows, ${files} files, ${megabytes(bytes)} MB\n`);
}

async function measureStreaming(table: string): Promise<Record<string, string | number>[]> {
  const routes = routesTo(folderStore(table));
  const query = { sql: `FROM events LIMIT ${STREAMED_ROWS}`, rows: { limit: STREAMED_ROWS } };
  const lines = [];
  for (const format of ['jsonl', 'csv', 'protobuf'] as const) {
    const rate = async (route: keyof typeof routes): Promise<number> => {
      const { result, seconds } = await median(3, () => routes[route](query, format));
      return Math.round(result.rows / seconds / 1000) * 1000;
    };
    lines.push({
      Format: format,
      'Rows a second, by rows': await rate('rows'),
      'By SQL': format === 'protobuf' ? '' : await rate('SQL'),
    });
  }
  return lines;
}

withScratch(async (scratch) => {
  console.log(`${machine()}\n`);
  const [logs, wide] = [join(scratch, 'logs'), join(scratch, 'events')];
  await ingest(logs, twentyDays, ROWS, { partitionBy: ['day(time)'], lookupBy: ['request_id'] });
  printTable(await measureReads(logs));
  await ingest(wide, events, ROWS, { sortBy: ['user_id'] });
  printTable(await measureSortedRange(wide));
  printTable(await measureStreaming(wide));
});
