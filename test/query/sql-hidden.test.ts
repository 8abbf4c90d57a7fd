import { sqlResult } from '../support/tables';
import { schemaOf } from './tables';

const tables: Record<string, any> = {};
beforeAll(async () => {
  const proto = (fields: string) =>
    `syntax = "proto3"; import "google/protobuf/timestamp.proto"; message Row { int32 id = 1; ${fields} }`;
  tables.calls = await schemaOf(proto('google.protobuf.Timestamp ts = 2;'), { partitionBy: ['day(ts)'] }).table([
    [
      { id: 1, ts: '2025-03-01T02:00:00Z' },
      { id: 2, ts: '2025-03-01T20:00:00Z' },
      { id: 3, ts: '2025-03-02T02:00:00Z' },
    ],
  ]);
  tables.notes = await schemaOf(proto('string ts_day = 2;')).table([[{ id: 2, ts_day: 'mine' }]]);
});
const answer = async (sql: string) => (await sqlResult(tables, { sql })).rows;
const TOKYO = "(ts AT TIME ZONE 'Asia/Tokyo')::DATE";
const second = { id: 2, ts: '2025-03-01T20:00:00Z' };

test.each([
  ["FROM calls WHERE id = 2 AND 'ts_day' <> '_source'", [second]],
  ['SELECT * FROM calls AS ts_day WHERE id = 2', [second]],
  ['SELECT *, 1 AS ts_day FROM calls WHERE id = 2', [{ ...second, ts_day: 1 }]],
  ['SELECT *, {ts_day: 1}.ts_day AS n FROM calls WHERE id = 2', [{ ...second, n: 1 }]],
  [`SELECT ts_day FROM (SELECT *, ${TOKYO} AS ts_day FROM calls) WHERE id = 2`, [{ ts_day: '2025-03-02' }]],
  [
    `SELECT ${TOKYO} AS ts_day, count(*)::INTEGER AS n FROM calls GROUP BY ts_day ORDER BY ts_day`,
    [
      { ts_day: '2025-03-01', n: 1 },
      { ts_day: '2025-03-02', n: 2 },
    ],
  ],
  ['SELECT ts_day FROM calls JOIN notes USING (id)', [{ ts_day: 'mine' }]],
  ['SELECT calls.*, notes.ts_day FROM calls NATURAL JOIN notes', [{ ...second, ts_day: 'mine' }]],
])('a name that is something else does not bring out a hidden column: %s', async (sql, expected) => {
  expect(await answer(sql)).toEqual(expected);
});

test.each([
  'SELECT ts_day FROM calls WHERE id = 2',
  'SELECT c.TS_DAY AS ts_day FROM calls c WHERE id = 2',
  'SELECT ts_day FROM (FROM calls) WHERE id = 2',
  'SELECT calls.ts_day FROM calls JOIN notes USING (id)',
  "SELECT DISTINCT ts_day FROM calls WHERE ts_day < '2025-03-02'",
  "SELECT min(ts_day) AS ts_day FROM calls WHERE ts_day > '2025-01-01'",
  "SELECT min(ts)::DATE AS ts_day FROM calls WHERE calls.ts_day > '2025-01-01'",
  'SELECT (SELECT min(ts_day) FROM calls) AS ts_day',
  "SELECT DISTINCT ts_day FROM calls WHERE id IN (SELECT id FROM calls WHERE ts_day = '2025-03-01')",
])('a hidden column can be read by its name: %s', async (sql) => {
  expect(await answer(sql)).toEqual([{ ts_day: '2025-03-01' }]);
});

test.each([
  `SELECT ${TOKYO} AS ts_day FROM calls WHERE ts_day = '2025-03-02'`,
  `SELECT ts_day FROM (SELECT *, ${TOKYO} AS ts_day FROM calls WHERE calls.ts_day > '2025-01-01')`,
  `SELECT ts_day FROM (SELECT *, ${TOKYO} AS ts_day FROM (FROM calls WHERE ts_day > '2025-01-01'))`,
  `WITH c AS (FROM calls WHERE ts_day > '2025-01-01') SELECT ts_day FROM (SELECT *, ${TOKYO} AS ts_day FROM c)`,
  `WITH c AS (FROM calls WHERE ts_day > '2025-01-01') SELECT ${TOKYO} AS ts_day FROM c WHERE ts_day = '2025-03-02'`,
  `SELECT ${TOKYO} AS ts_day FROM calls WHERE calls.ts_day > '2025-01-01' GROUP BY ts_day, ts HAVING day(ts_day) = 2`,
  "FROM notes WHERE EXISTS (FROM calls WHERE ts_day = 'mine')",
])('a name with two meanings is refused: %s', async (sql) => {
  await expect(answer(sql)).rejects.toThrow(/ts_day. is a hidden column of calls/);
});

test.each([
  "SELECT DISTINCT * FROM notes WHERE _source <> ''",
  "FROM notes WHERE _source = 'b' EXCEPT FROM notes WHERE _source = 'a'",
  "FROM notes UNION ALL FROM notes UNION FROM notes WHERE _source = 'a'",
  "SELECT id FROM notes a NATURAL JOIN notes b WHERE a._source <> ''",
])('a system column does not decide unasked which rows are equal: %s', async (sql) => {
  await expect(answer(sql)).rejects.toThrow(/_source. of notes would be compared/);
});

test.each([
  'SELECT DISTINCT * EXCLUDE (_source) FROM notes WHERE _source IS DISTINCT FROM 0::VARCHAR',
  'SELECT DISTINCT *, _source FROM notes',
  "FROM notes WHERE _source = 'none' UNION ALL FROM notes",
  "SELECT DISTINCT * FROM calls WHERE id = 2 AND ts_day > '2025-01-01'",
])('a hidden column may stand beside a comparison of rows: %s', async (sql) => {
  expect(await answer(sql)).toMatchObject([{ id: 2 }]);
});
