import { deepStrictEqual } from 'node:assert';
import { statSync } from 'node:fs';
import { join } from 'node:path';
import { DuckDBInstance } from '@duckdb/node-api';
import { ingestFile } from './support/ingest-file';
import { machine, median, megabytes, middle, pinToOneCore, printTable, timed, withScratch } from './support/measure';
import { obviousPipeline } from './support/obvious-pipeline';
import { orders } from './support/orders';
import { defineWorkload, messageOf, workloadFile } from './support/workload';

/* A million flat records from a file to Parquet with zstd, on one core: Wirelake beside the obvious Node pipeline. */

const RECORDS = 1_000_000;

async function main(scratch: string): Promise<void> {
  const input = workloadFile(orders, RECORDS);
  const definition = defineWorkload(orders);
  const obviousOutput = join(scratch, 'obvious.parquet');
  let tables = 0;
  const warmUp = workloadFile(orders, RECORDS / 10);
  const obvious = (file: string): { bytes: number } => obviousPipeline(messageOf(definition), file, obviousOutput);
  const wirelake = (file: string): Promise<{ bytes: number }> =>
    ingestFile(definition, file, join(scratch, `table-${++tables}`));

  pinToOneCore();
  obvious(warmUp);
  await wirelake(input);
  // On both sides of the long run, so that a machine whose speed drifts treats both alike.
  const before = await timed(2, () => wirelake(input));
  const slow = await median(1, () => obvious(input));
  const after = await timed(3, () => wirelake(input));
  const timings = [
    { name: 'fromBinary, Arrow builders, writeParquet', ...slow },
    { name: 'Wirelake (median of 5)', ...middle([...before, ...after]) },
  ];
  deepStrictEqual(await checksum(join(scratch, `table-${tables}`, '*.parquet')), await checksum(obviousOutput));

  const { size } = statSync(input);
  console.log(`${RECORDS} records, ${megabytes(size)} MB; each after a warm-up; ${machine()}\n`);
  printTable(
    timings.map(({ name, seconds, result }) => ({
      Pipeline: name,
      Seconds: seconds.toFixed(2),
      'MB/s': megabytes(size / seconds),
      'Records/s': Math.round(RECORDS / seconds),
      'Output MB': megabytes(result.bytes),
      Speed: `${(timings[0].seconds / seconds).toFixed(1)}x`,
    })),
  );
}

/** The row count, and a hash of each column's values, as DuckDB reads them. */
async function checksum(files: string): Promise<unknown> {
  const connection = await (await DuckDBInstance.create()).connect();
  const sql = `SELECT count(*), sum(hash(COLUMNS('^[a-z]')::VARCHAR)) FROM read_parquet($1)`;
  return (await connection.runAndReadAll(sql, [files])).getRows();
}

withScratch(main);
