import { deepStrictEqual } from 'node:assert';
import { mkdtempSync, rmSync, statSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { DuckDBInstance } from '@duckdb/node-api';
import { ingestFile } from './support/ingest-file';
import { machine, median, megabytes, pinToOneCore, printTable } from './support/measure';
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
  const pipelines = {
    'fromBinary, Arrow builders, writeParquet': () => obviousPipeline(messageOf(definition), input, obviousOutput),
    Wirelake: () => ingestFile(definition, input, join(scratch, `table-${++tables}`)),
  };

  pinToOneCore();
  const timings = [];
  for (const [name, run] of Object.entries(pipelines)) {
    await run();
    timings.push({ name, ...(await median<{ bytes: number }>(3, run)) });
  }
  deepStrictEqual(await checksum(join(scratch, `table-${tables}`, '*.parquet')), await checksum(obviousOutput));

  const { size } = statSync(input);
  console.log(`${RECORDS} records, ${megabytes(size)} MB; median of 3 after a warm-up; ${machine()}\n`);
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

const scratch = mkdtempSync(join(tmpdir(), 'wirelake-bench-'));
main(scratch).finally(() => rmSync(scratch, { recursive: true }));
