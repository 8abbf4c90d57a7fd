import { deepStrictEqual } from 'node:assert';
import { existsSync, statSync } from 'node:fs';
import { join } from 'node:path';
import type { DuckDBConnection } from '@duckdb/node-api';
import { createApi } from '../lib/api/routes';
import { sqlString } from '../lib/query/scan/sql-text';
import { folderStore } from '../lib/storage/folder-store';
import { machine, median, megabytes, printTable, withScratch } from './support/measure';
import { comparable, connect, databaseOf, generated, ingestSuite } from './tpc/data';
import { type Suite, TPCH_3, tpcds55 } from './tpc/suites';

/* A warm query through the API, beside the same DuckDB on CSV and on the lake's own files: npm run bench:tpc -- [scale] */

const SCALE = Number(process.argv[2] ?? 1);
/** What the query function has at its default memory. */
const [CACHE_BYTES, MEMORY_BYTES] = [376 * 2 ** 20, 1002 * 2 ** 20];

type Rows = Record<string, unknown>[];

async function measure(suite: Suite, lake: string): Promise<Record<string, string | number>> {
  const folder = generated(suite.name, SCALE);
  const path = (table: string, ending: string): string => join(folder, `${table}.${ending}`);
  const tables = Object.keys(suite.tables);
  for (const table of tables.filter((name) => !existsSync(path(name, 'csv')))) {
    await (await connect()).run(`COPY (FROM ${sqlString(path(table, 'parquet'))}) TO ${sqlString(path(table, 'csv'))}`);
  }
  await ingestSuite(suite, SCALE, lake);

  const api = createApi(folderStore(lake), {
    onError: console.error,
    exporter: () => Promise.reject(),
    cacheBytes: CACHE_BYTES,
    limits: { memoryBytes: MEMORY_BYTES },
  });
  let tableBytes = 0;
  const wirelake = async (): Promise<Rows> => {
    const { body } = await api({
      method: 'POST',
      path: '/v1/sql',
      query: new URLSearchParams(),
      body: Buffer.from(JSON.stringify({ sql: suite.sql })),
    });
    const { rows, stats } = JSON.parse(`${body}`);
    tableBytes = stats.bytesTotal;
    return rows;
  };
  const on = (database: DuckDBConnection) => async (): Promise<Rows> =>
    (await database.runAndReadAll(suite.sql)).getRowObjectsJson();
  const original = on(await databaseOf(suite, (table) => sqlString(path(table, 'parquet'))));
  const csv = on(await databaseOf(suite, (table) => sqlString(path(table, 'csv'))));
  const parquet = on(await databaseOf(suite, (table) => sqlString(join(lake, 'tables', table, '*.parquet'))));

  const expected = comparable(await original());
  const seconds: number[] = [];
  for (const [run, times] of [
    [csv, 3],
    [parquet, 9],
    [wirelake, 9],
  ] as const) {
    deepStrictEqual(comparable(await run()), expected);
    seconds.push((await median(times, run)).seconds);
  }
  const csvBytes = tables.reduce((sum, table) => sum + statSync(path(table, 'csv')).size, 0);
  const [onCsv, onParquet, own] = seconds;
  return {
    Query: suite.title,
    'Wirelake ms': Math.round(own * 1000),
    'CSV ms': Math.round(onCsv * 1000),
    'Local Parquet ms': Math.round(onParquet * 1000),
    'Faster than CSV': `${(onCsv / own).toFixed(1)}x`,
    'Slower than local Parquet': `${(own / onParquet).toFixed(2)}x`,
    'Tables MB': megabytes(tableBytes),
    'Of the CSV': `${Math.round((100 * tableBytes) / csvBytes)}%`,
  };
}

withScratch(async (scratch) => {
  const rows = [await measure(TPCH_3, join(scratch, 'h')), await measure(tpcds55(), join(scratch, 'ds'))];
  console.log(`Scale factor ${SCALE}; ${machine()}\n`);
  printTable(rows);
});
