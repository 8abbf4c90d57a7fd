import { deepStrictEqual } from 'node:assert';
import { statSync } from 'node:fs';
import { join } from 'node:path';
import type { TableConfig } from '../lib/config/table-config';
import { ingestFile } from './support/ingest-file';
import { machine, median, megabytes, pinToOneCore, printTable, withScratch } from './support/measure';
import { orders } from './support/orders';
import { writeOrders } from './support/other-formats';
import { defineWorkload, workloadFile } from './support/workload';
import { connect } from './tpc/data';

/* The same flat records in each input format, from a file to a table, on one core. */

const RECORDS = 300_000;

const FORMATS: readonly Partial<TableConfig>[] = [
  { input: 'protobuf' },
  { input: 'thrift-binary', schema: 'flat.thrift', message: 'Order' },
  { input: 'thrift-compact', schema: 'flat.thrift', message: 'Order' },
  { input: 'avro', schema: 'flat.avsc', message: undefined },
  { input: 'csv' },
  { input: 'jsonl' },
];

/** The row count, and a hash of each column's values, as DuckDB reads them. */
async function checksum(table: string): Promise<unknown> {
  const sql = `SELECT count(*), sum(hash(COLUMNS('^[a-z]')::VARCHAR)) FROM read_parquet($1)`;
  return (await (await connect()).runAndReadAll(sql, [join(table, '*.parquet')])).getRows();
}

withScratch(async (scratch) => {
  pinToOneCore();
  const results = [];
  for (const config of FORMATS) {
    const input = config.input as string;
    const file = input === 'protobuf' ? workloadFile(orders, RECORDS) : join(scratch, `orders.${input}`);
    if (input !== 'protobuf') await writeOrders(input, RECORDS, file);
    const definition = defineWorkload(orders, config);
    let tables = 0;
    const ingest = (): Promise<unknown> => ingestFile(definition, file, join(scratch, `${input}-${tables++}`));
    await ingest();
    const { seconds } = await median(3, ingest);
    deepStrictEqual(await checksum(join(scratch, `${input}-0`)), await checksum(join(scratch, 'protobuf-0')));
    results.push({ input, seconds, bytes: statSync(file).size });
  }
  console.log(`${RECORDS} records; the median of 3 after a warm-up; ${machine()}\n`);
  printTable(
    results.map(({ input, seconds, bytes }) => ({
      Input: input,
      'Input MB': megabytes(bytes),
      'Records/s': Math.round(RECORDS / seconds / 1000) * 1000,
      "Of protobuf's": (results[0].seconds / seconds).toFixed(2),
    })),
  );
});
