import type { DataFile } from '../../lib/delta/data-file';
import type { DeltaLog } from '../../lib/delta/delta-log';
import { runSql } from '../../lib/query/sql/run-sql';
import { sqlResult } from '../support/tables';
import { allPages, page, schemaOf } from './tables';

const proto = (added = '') => `syntax = "proto3"; import "google/protobuf/timestamp.proto";
  message Cell { optional int64 signal = 1; }
  message Row { int32 id = 1; string region = 2; google.protobuf.Timestamp ts = 3; optional double price = 4;
    string note = 5; Cell cell = 6; ${added} }`;
const config = { partitionBy: ['day(ts)', 'region'] };
const LONG = 'a'.repeat(100);
/** Its maximum in the log is "y". */
const RAISED = `x${'\u{10ffff}'.repeat(20)}`;

let t: DeltaLog;
beforeAll(async () => {
  t = await schemaOf(proto(), config).table([
    [
      { id: 1, region: 'eu', ts: '2025-01-01T00:00:00.000001Z', price: 1.5, note: `${LONG}1`, cell: { signal: '-7' } },
      { id: 2, region: 'eu', ts: '2025-01-01T23:59:59.999999Z', note: 'b' },
      { id: 3, region: 'us', ts: '2025-01-01T12:00:00Z', price: 'NaN', note: 'c' },
    ],
  ]);
  await schemaOf(proto('int32 plain = 7; optional int32 maybe = 8;'), config).add(t, [
    { id: 4, region: 'eu', ts: '2025-01-02T01:00:00Z', price: 0, note: 'd', plain: 5, maybe: 5 },
    { id: 5, region: 'eu', ts: '2025-01-02T02:00:00.000250Z', price: 3, note: RAISED, plain: 6, cell: { signal: '9' } },
  ]);
});

/** On the table with other entries in its log. */
async function run(sql: string, change = (file: DataFile) => file, limits = {}) {
  const snapshot = (await t.latest())!;
  const table = { store: t.store, snapshot: { ...snapshot, files: snapshot.files.map(change) } };
  return runSql(
    async () => table,
    { sql },
    { limits },
    async ({ batches, summary }) => {
      const rows: string[] = [];
      for await (const batch of batches) rows.push(...batch.map(({ values }) => values.join(' ')));
      return [rows.join(', '), summary(0).stats.filesRead];
    },
  );
}

test.each([
  ['SELECT count(*), count(price), count(cell.signal), count(plain), count(maybe) FROM t', '5 4 2 5 1', 0],
  ['SELECT region, count(*) AS n FROM t GROUP BY ALL HAVING n > 1', 'eu 4', 0],
  [`SELECT count(*) FROM t WHERE upper(region) = 'EU' AND ts_day < '2025-01-02'`, '2', 0],
  [`SELECT count(*) FROM t WHERE ts::DATE = '2025-01-01' AND id < 9`, '3', 0],
  ['SELECT count(*) FROM t GROUP BY ts::DATE ORDER BY count(*)', '2, 3', 0],
  [`SELECT count(*) FILTER (region = 'us'), count(*) FROM t`, '1 5', 0],
  ['SELECT count, max FROM (SUMMARIZE SELECT count(*) FROM t)', '1 5', 0],
  ['SELECT count(*) FROM t WHERE id > 1', '4', 1],
  ['SELECT min(id), max(id), min(cell.signal), max(cell.signal), max(maybe), min(region) FROM t', '1 5 -7 9 5 eu', 0],
  ['SELECT max(id) FROM t WHERE id <> 1', '5', 0],
  ['SELECT max(ts)::VARCHAR, count(*) FROM t', '2025-01-02 02:00:00.00025+00 5', 1],
  ['SELECT max(price) FROM t', 'NaN', 1],
  [`SELECT min(price)::VARCHAR FROM t WHERE region = 'eu'`, '0.0', 1],
  ['SELECT max(note) FROM t', RAISED, 1],
  [`SELECT min(note) FROM t WHERE ts_day = '2025-01-02'`, 'd', 0],
  ['SELECT min(note) FROM t', `${LONG}1`, 1],
  ['SELECT min(plain) FROM t', '0', 2],
])('%s gives %j from %i files', async (sql, rows, files) => {
  expect(await run(sql, undefined, { files })).toEqual([rows, files]);
});

test('counts keep their names, and a star never shows a weight', async () => {
  expect((await sqlResult({ t }, { sql: 'SELECT count(*), count(id) FROM t' })).rows).toEqual([
    { 'count_star()': 5, 'count(id)': 5 },
  ]);
  expect(await run(`SELECT count(*), max(COLUMNS('ro|^id')) FROM t`)).toEqual(['5 5', 3]);
});

test("another engine's bounds only rule files out, and a file without a row count is read", async () => {
  const foreign = (file: DataFile): DataFile => ({ ...file, foreignStats: true });
  expect(await run('SELECT max(id) FROM t', foreign)).toEqual(['5', 1]);
  expect(await run('SELECT count(*) FROM t', foreign)).toEqual(['5', 0]);
  const bare = (file: DataFile) => (file.path.includes('=us') ? { ...foreign(file), stats: '{}' } : file);
  expect(await run('SELECT count(*) FROM t', bare)).toEqual(['5', 1]);
});

test('rows are not counted one by one', async () => {
  const huge = (file: DataFile) => ({ ...file, stats: file.stats.replace(/\d+/, '1000000000000') });
  expect(await run('SELECT region, count(*) FROM t GROUP BY 1 ORDER BY 1', huge, { milliseconds: 20_000 })).toEqual([
    'eu 2000000000000, us 1000000000000',
    0,
  ]);
});

test('rows of partition columns alone open no file', async () => {
  const options = { limits: { files: 0 } };
  const pages = await allPages(t, { select: ['region'], limit: 2 }, options);
  const whole = await page(t, { select: ['region', 'id'] });
  expect(pages.flatMap(({ rows }) => rows)).toEqual(whole.rows.map(({ region }) => ({ region })));
  const sorted = await page(
    t,
    { select: ['region'], where: "ts_day = '2025-01-01'", orderBy: ['region desc'] },
    options,
  );
  expect(sorted.rows.map(({ region }) => region)).toEqual(['us', 'eu', 'eu']);
  expect(sorted.stats).toMatchObject({ filesRead: 0, bytesRead: 0, requests: 0 });
});
