import { deepStrictEqual } from 'node:assert';
import { execFileSync } from 'node:child_process';
import { rmSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { machine, middle, pinToOneCore, printTable, type Timing, timed, withScratch } from './support/measure';
import { orders } from './support/orders';
import { checksum, writeOrders } from './support/other-formats';
import { SCHEMAS, workloadFile } from './support/workload';

/*
 * This build's `wirelake convert` and another's, in turns on one core, each time in a new process:
 * npm run bench:against -- FOLDER, where FOLDER is a built checkout or an installed package.
 */

const CASES = [
  { input: 'protobuf', schema: 'flat.proto', records: 100, turns: 11 },
  { input: 'protobuf', schema: 'flat.proto', records: 500_000, turns: 3 },
  { input: 'thrift-binary', schema: 'flat.thrift', records: 500_000, turns: 3 },
  { input: 'thrift-compact', schema: 'flat.thrift', records: 500_000, turns: 3 },
  { input: 'avro', schema: 'flat.avsc', records: 500_000, turns: 3 },
];

withScratch(async (scratch) => {
  const other = process.argv[2];
  if (!other) throw new Error('Name the other build: npm run bench:against -- FOLDER');
  pinToOneCore();
  const rows = [];
  for (const { input, schema, records, turns } of CASES) {
    const file = input === 'protobuf' ? workloadFile(orders, records) : join(scratch, input);
    if (input !== 'protobuf') await writeOrders(input, records, file);
    const builds = ['.', other].map((folder, index) => ({
      command: [resolve(folder, 'dist/bin/wirelake.js'), 'convert', file, '--input', input],
      table: join(scratch, `table-${index}`),
      timings: [] as Timing<unknown>[],
    }));
    for (let turn = 0; turn < turns; turn++) {
      for (const { command, table, timings } of builds) {
        rmSync(table, { recursive: true, force: true });
        const args = [...command, '--schema', join(SCHEMAS, schema), '--out', table];
        timings.push(...(await timed(1, () => execFileSync(process.execPath, args, { stdio: 'pipe' }))));
      }
    }
    deepStrictEqual(await checksum(builds[0].table), await checksum(builds[1].table));
    const [own, others] = builds.map(({ timings }) => middle(timings).seconds);
    rows.push({
      Input: input,
      Records: records,
      'This build, ms': Math.round(1000 * own),
      'The other, ms': Math.round(1000 * others),
      'This build is': `${(others / own).toFixed(2)}x as fast`,
    });
  }
  console.log(`Medians; ${machine()}\n`);
  printTable(rows);
});
