import { deepStrictEqual } from 'node:assert';
import { statSync } from 'node:fs';
import { join } from 'node:path';
import type { TableConfig } from '../lib/config/table-config';
import { ingestFile } from './support/ingest-file';
import { machine, median, megabytes, pinToOneCore, printTable, withScratch } from './support/measure';
import { orders } from './support/orders';
import { checksum, writeOrders } from './support/other-formats';
import { defineWorkload, workloadFile } from './support/workload';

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

withScratch(async (scratch) => {
  pinToOneCore();
  const protobuf = workloadFile(orders, RECORDS);
  const expected = join(scratch, 'expected');
  await ingestFile(defineWorkload(orders), protobuf, expected);
  const results: { input: string; rate: number; byteRate: number }[] = [];
  for (const config of FORMATS) {
    const input = config.input as string;
    const file = input === 'protobuf' ? protobuf : join(scratch, `orders.${input}`);
    if (input !== 'protobuf') await writeOrders(input, RECORDS, file);
    const definition = defineWorkload(orders, config);
    let tables = 0;
    const ingest = (): Promise<unknown> => ingestFile(definition, file, join(scratch, `${input}-${tables++}`));
    await ingest();
    const { seconds } = await median(3, ingest);
    deepStrictEqual(await checksum(join(scratch, `${input}-0`)), await checksum(expected));
    results.push({ input, rate: RECORDS / seconds, byteRate: statSync(file).size / seconds });
  }
  console.log(`${RECORDS} records; the median of 3 after a warm-up; ${machine()}\n`);
  printTable(
    results.map(({ input, rate, byteRate }) => ({
      Input: input,
      'MB/s': megabytes(byteRate),
      'Records/s': Math.round(rate / 1000) * 1000,
      "Of protobuf's": (rate / results[0].rate).toFixed(2),
    })),
  );
});
