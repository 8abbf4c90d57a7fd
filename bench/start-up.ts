import { deepStrictEqual } from 'node:assert';
import { execFile } from 'node:child_process';
import { mkdirSync, readdirSync, readFileSync, statSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { promisify } from 'node:util';
import { writeBundle } from '../lib/infra/bundle';
import { creationEvent } from '../lib/ingest/s3-events';
import type { ObjectInfo } from '../lib/storage/object-store';
import { startFakeS3 } from '../test/storage/fake-s3';
import { machine, megabytes, middle, printTable, type Timing, timed, withScratch } from './support/measure';
import { orders } from './support/orders';
import { defineWorkload, SCHEMAS, workloadFile } from './support/workload';

/*
 * A new process loads a function's bundle and answers one small request, against an S3 stand-in on loopback:
 * npm run bench:start-up [-- FOLDER], where FOLDER is another build, whose ingest function then takes turns with this one's.
 */

const RUNS = 11;
const PLATFORM = `${process.platform}-${process.arch}`;
const BASELINE = `new (require('@aws-sdk/client-s3').S3Client)()`;

const invoke = (folder: string, event: object): string => `
  const context = { memoryLimitInMB: '1769', getRemainingTimeInMillis: () => 900000 };
  require(${JSON.stringify(folder)}).handler(${JSON.stringify(event)}, context).then((answer) => {
    console.log(JSON.stringify(answer?.statusCode ?? answer?.batchItemFailures ?? null));
    process.exit();
  });`;

async function run(script: string): Promise<unknown> {
  const env = { ...process.env, LAKE_BUCKET: 'lake', POWERTOOLS_LOG_LEVEL: 'SILENT' };
  const { stdout } = await promisify(execFile)(process.execPath, ['-e', script], { env });
  return JSON.parse(stdout.trim().split('\n').at(-1) || 'null');
}

/** Bundles another build's ingest function with that build's own code, for a table named `other`. */
function bundleOther(build: string, folder: string): string {
  const { defineTable } = require(resolve(build, 'dist/lib/config/define-table'));
  const other = defineTable({ schema: `${orders.name}.proto`, message: orders.message }, SCHEMAS);
  const bundle = {
    entries: { index: 'functions/ingest.ts' },
    files: { 'tables.json': JSON.stringify({ other }) },
    platform: PLATFORM,
  };
  mkdirSync(folder);
  require(resolve(build, 'dist/lib/infra/bundle')).writeBundle(bundle, folder);
  return folder;
}

withScratch(async (scratch) => {
  const s3 = await startFakeS3();
  const files = {
    'table-names.json': JSON.stringify(['orders']),
    'tables.json': JSON.stringify({ orders: defineWorkload(orders) }),
    'maintenance.json': '{"tables":["orders"]}',
  };
  const bundle = (name: string): string => {
    mkdirSync(join(scratch, name));
    writeBundle({ entries: { index: `functions/${name}.ts` }, files, platform: PLATFORM }, join(scratch, name));
    return join(scratch, name);
  };
  const [ingest, query, maintenance] = ['ingest', 'query', 'maintenance'].map(bundle);
  const upload = readFileSync(workloadFile(orders, 100));
  const other = process.argv[2] && bundleOther(process.argv[2], join(scratch, 'other'));
  const deliver = async (folder: string, key: string): Promise<string> => {
    await s3.objects.put(`uploads/${key}`, upload);
    const object = { ...((await s3.objects.head(`uploads/${key}`)) as ObjectInfo), key };
    return invoke(folder, { Records: [{ messageId: '1', body: creationEvent({ bucket: 'uploads', object }) }] });
  };
  const post = (path: string, body: object): string =>
    invoke(query, { httpMethod: 'POST', path, body: JSON.stringify(body) });

  const timings = new Map<string, Timing<unknown>[]>();
  for (let turn = 0; turn < RUNS; turn++) {
    const cases: [string, string, unknown][] = [
      ['Node and the S3 client', BASELINE, null],
      ['Ingest 100 records', await deliver(ingest, `orders/${turn}.pb`), []],
      ['Query rows', post('/v1/tables/orders/rows', { select: 'id', where: 'quantity > 10' }), 200],
      ['Query with SQL', post('/v1/sql', { sql: 'SELECT sum(price) FROM orders' }), 200],
      ['Maintain a table', invoke(maintenance, {}), null],
    ];
    if (other) cases.push(['Ingest, in the other build', await deliver(other, `other/${turn}.pb`), []]);
    for (const [name, script, expected] of cases) {
      const [timing] = await timed(1, () => run(script));
      deepStrictEqual(timing.result, expected, name);
      timings.set(name, [...(timings.get(name) ?? []), timing]);
    }
  }
  s3.stop();

  console.log(`Median of ${RUNS}; ${machine()}\n`);
  const [baseline] = [...timings.values()].map(middle);
  printTable(
    [...timings].map(([name, all]) => ({
      Process: name,
      ms: Math.round(middle(all).seconds * 1000),
      Ratio: `${(middle(all).seconds / baseline.seconds).toFixed(2)}x`,
    })),
  );
  const sizeOf = (folder: string): number =>
    readdirSync(folder, { recursive: true, encoding: 'utf8' }).reduce(
      (sum, name) => sum + statSync(join(folder, name)).size,
      0,
    );
  printTable(
    Object.entries({ ingest, query, maintenance }).map(([name, folder]) => ({
      Bundle: name,
      'Script MB': megabytes(statSync(join(folder, 'index.js')).size),
      'With binaries, MB': megabytes(sizeOf(folder)),
    })),
  );
});
