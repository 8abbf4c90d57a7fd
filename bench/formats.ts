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

/** Fewer for text, which is far slower. */
const recordsOf = (input: string): number => (/csv|jsonl/.test(input) ? 30_000 : 300_000);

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
    const records = recordsOf(input);
    const protobuf = workloadFile(orders, records);
    const file = input === 'protobuf' ? protobuf : join(scratch, `orders.${input}`);
    if (input !== 'protobuf') await writeOrders(input, records, file);
    const expected = join(scratch, `${input}-expected`);
    await ingestFile(defineWorkload(orders), protobuf, expected);
    const definition = defineWorkload(orders, config);
    let tables = 0;
    const ingest = (): Promise<unknown> => ingestFile(definition, file, join(scratch, `${input}-${tables++}`));
    await ingest();
    const { seconds } = await median(3, ingest);
    deepStrictEqual(await checksum(join(scratch, `${input}-0`)), await checksum(expected));
    results.push({ input, records, rate: records / seconds, bytes: statSync(file).size });
  }
  console.log(`The median of 3 after a warm-up; ${machine()}\n`);
  printTable(
    results.map(({ input, records, rate, bytes }) => ({
      Input: input,
      Records: records,
      'Input MB': megabytes(bytes),
      'Records/s': Math.round(rate / 1000) * 1000,
      "Of protobuf's": (rate / results[0].rate).toFixed(2),
    })),
  );
});
