import { DuckDBInstance } from '@duckdb/node-api';
import { seeded } from '../../bench/support/random';
import { periodCondition } from '../sql-fuzz/periods';
import { SCALARS } from '../sql-fuzz/scalars';
import { sqlResult } from '../support/tables';
import { page, schemaOf } from './tables';

const schema = schemaOf(
  `syntax = "proto3"; import "google/protobuf/timestamp.proto"; import "google/type/date.proto";
  message Item { string name = 1; string note = 2; google.protobuf.Timestamp sent = 3; }
  message Row {
    int32 id = 1; google.protobuf.Timestamp ts = 2; optional int64 ms = 3; google.type.Date dt = 4;
    repeated Item items = 5; Item first = 6;
  }`,
  { partitionBy: ['day(ts)'] },
);

function record(ts: string, at: number) {
  const [year, month, day] = ts.split(/\D/).map(Number);
  const item = { name: `n${at}`, note: 'x', sent: ts };
  return { id: at + 1, ts, ms: String(Date.parse(ts)), dt: { year, month, day }, items: [item], first: item };
}

let t: any;
beforeAll(async () => {
  const times = ['1969-12-31T23:00:00Z', '2024-03-01T10:00:00Z', '2025-02-01T10:00:00Z', '2025-03-01T10:00:00Z'];
  t = await schema.table([times.map(record)]);
});
const idsOf = ({ rows }: { rows: any[] }) => rows.map(({ id }) => id).sort((a, b) => a - b);

test.each([
  ["ts::DATE IN ('2025-03-01', '1969-12-31')", [1, 4]],
  ['extract(year FROM ts) = 2025 AND month(ts) = 3', [4]],
  ["date_part('year', dt) BETWEEN 1900 AND 2024", [1, 2]],
  ["strftime(ts, '%Y-%m') = '2025-02' OR id = 1", [1, 3]],
  ["ts BETWEEN '2025-03-01' AND '2025-03-02' OR (ts >= '1969-01-01' AND ts < '1970-01-01')", [1, 4]],
  ["time_bucket(INTERVAL '3 months', ts) = '1969-10-01'", [1]],
  ["date_trunc('month', ts) = '2025-02-01'", [3]],
  ["epoch_ms(ms)::DATE = '1969-12-31'", [1]],
  ["first.sent::DATE = '2024-03-01' OR id = 4", [2, 4]],
])('%s reads only its partitions, in SQL and in where', async (where, ids) => {
  for (const answer of [await sqlResult({ t }, { sql: `FROM t WHERE ${where}` }), await page(t, { where })]) {
    expect([idsOf(answer), answer.stats.filesRead]).toEqual([ids, ids.length]);
  }
});

test('a computed time in where goes through lists, and takes parameters', async () => {
  expect(idsOf(await page(t, { where: 'year(items.sent) IN ($y)', params: { y: ['1969', 2024] } }))).toEqual([1, 2]);
  expect(idsOf(await page(t, { where: 'NOT year(items.sent) = 2025' }))).toEqual([1, 2]);
});

test.each([
  ['year(id) = 1', 'id is of type int32, not a time. Make one of it with'],
  ["year(ts) = 'x'", 'year(ts) is of type int64'],
  ['month(year(ts)) = 1', 'month needs a time'],
  ["strftime(ts, '%d/%m') = '01/03'", 'runs from the year down'],
  ["time_bucket(INTERVAL 0 DAY, ts) = '2025-01-01'", 'a whole number of one unit'],
  ['ts::DATE = dt', 'only be compared with a value'],
])('where refuses %s', (where, cause) => expect(page(t, { where })).rejects.toThrow(cause));

test.each([
  ', unnest(items) x(i)',
  'CROSS JOIN unnest(items) WITH ORDINALITY x(i)',
  ', LATERAL (SELECT unnest(items) AS i)',
  'LEFT JOIN unnest(items) x(i) ON true',
])('a filter beside `%s` reads what it does in a subquery', async (join) => {
  const beside = await sqlResult({ t }, { sql: `SELECT i.name FROM t ${join} WHERE year(ts) = 2024` });
  const inside = await sqlResult({ t }, { sql: 'SELECT unnest(items).name AS name FROM t WHERE year(ts) = 2024' });
  expect(beside).toMatchObject({ rows: [{ name: 'n1' }], stats: { filesRead: 1, bytesRead: inside.stats.bytesRead } });
});

test("a filter does not pass a user's own row numbers, whatever their name", async () => {
  const sql = `SELECT delim_index AS n FROM (SELECT *, row_number() OVER () AS delim_index FROM t), unnest(items)
    WHERE id = 3`;
  expect((await sqlResult({ t }, { sql })).stats.filesRead).toBe(4);
});

test('generated conditions on computed times hold in where for the rows that they do in plain DuckDB', async () => {
  const records = SCALARS.timestamp.values.map(record);
  const log = await schema.table([records.slice(0, 7), [...records.slice(7), { id: 99 }]]);
  const instance = await DuckDBInstance.create();
  const oracle = await instance.connect();
  // DuckDB's optimizer rewrites some comparisons of date_trunc wrongly.
  await oracle.run(`PRAGMA disable_optimizer; SET TimeZone = 'UTC'; SET Calendar = 'gregorian';
    CREATE TABLE t (id INTEGER, ts TIMESTAMPTZ, dt DATE, ms BIGINT); INSERT INTO t (id) VALUES (99);
    INSERT INTO t VALUES ${records.map(({ id, ts, ms }) => `(${id}, '${ts}', '${ts.slice(0, 10)}', ${ms})`)}`);
  const random = seeded(16);
  for (let left = Number(process.env.PERIOD_CONDITIONS ?? 25); left > 0; left--) {
    const where = periodCondition(random, ['ts', 'dt', 'epoch_ms(ms)']);
    const expected = await oracle.runAndReadAll(`SELECT id FROM t WHERE ${where} ORDER BY id`);
    expect([where, idsOf(await page(log, { select: ['id'], where }))]).toEqual([where, expected.getRows().flat()]);
  }
  oracle.closeSync();
  instance.closeSync();
}, 120_000);
