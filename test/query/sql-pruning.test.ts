import { describeSql } from '../../lib/query/sql/run-sql';
import { leavesOf } from '../../lib/schema/column';
import { sqlResult } from '../support/tables';
import { rowsOf, schemaOf } from './tables';

const tables: Record<string, any> = {};
beforeAll(async () => {
  const schema = schemaOf(`syntax = "proto3"; import "google/protobuf/timestamp.proto";
    message Line { string sku = 1; int64 cents = 2; }
    message Row {
      int32 id = 1; string name = 2; google.protobuf.Timestamp time = 3; double real = 4;
      repeated Line lines = 5; map<string, Line> by_name = 6;
    }`);
  const line = { sku: 'x', cents: '250' };
  tables.t = await schema.table([
    [{ id: 1, name: 'A', time: '2024-12-31T23:59:59.9996Z', real: 'NaN', lines: [line], by_name: { k: line } }],
    [{ id: 2, name: 'a\0b', time: '2025-01-01T20:00:00Z', real: -1 }],
    [{ id: 3, name: 'é', real: 1 }],
  ]);
});

test.each([
  ["lines[1]['cents']", 'lines'],
  ["lines[1]['CENTS']", 'lines'],
  ["array_extract(lines[1], 'cents')", 'lines'],
  ["by_name['k']['cents']", 'by_name'],
])('a field in brackets is planned like one after a dot: %s', async (field, column) => {
  const sql = `SELECT sum(${field}) AS total FROM t`;
  const { scans } = await describeSql(async () => ({ snapshot: await tables.t.latest() }), sql);
  const leaves = leavesOf(scans.get('t')!.columns).map(({ columns }) => columns.map(({ name }) => name).join('.'));
  expect(leaves).toContain(`${column}.cents`);
  expect(leaves).not.toContain(`${column}.sku`);
  expect((await sqlResult(tables, { sql })).rows).toEqual([{ total: 250 }]);
});

test.each([
  ['a collation', "FROM t WHERE name COLLATE NOCASE = 'a'", [1]],
  ['a collation on the constant', "FROM t WHERE name IN ('e' COLLATE NOACCENT, 'q')", [3]],
  ['a NUL in a constant', "FROM t WHERE name = 'a' || chr(0) || 'b'", [2]],
  ['NaN, which is above every number', 'FROM t WHERE real > 1e300', [1]],
  ['a cast that rounds up', "FROM t WHERE time::TIMESTAMP::TIMESTAMP_MS::TIMESTAMP = '2025-01-01'", [1]],
  ['another zone', "FROM t WHERE (time AT TIME ZONE 'Asia/Tokyo')::DATE = '2025-01-02'", [2]],
  ['a constant that no plan can show', "SELECT id, '101'::BIT AS bits FROM t WHERE id = 2", [2]],
  ['a second scan', 'FROM t WHERE id = 1 UNION ALL FROM t WHERE id = 3', [1, 3]],
  ['an outer join', 'SELECT x.id FROM t x LEFT JOIN t y ON x.id = y.id AND x.id = 1 WHERE y.id IS NULL', [2, 3]],
  ['a window below a limit', 'SELECT count(*) OVER () AS id FROM t LIMIT 1', [3]],
])('no row is pruned that is needed for %s', async (_, sql, expected) => {
  const { rows } = await sqlResult(tables, { sql });
  expect(rows.map(({ id }) => id).sort()).toEqual(expected);
});

test('a lateral LIMIT over a computed range is answered, although an optimizer of DuckDB fails on it', async () => {
  const schema = schemaOf(
    'syntax = "proto3"; import "google/type/date.proto"; message Row { int32 id = 1; google.type.Date day = 2; }',
  );
  const t = await schema.table([[1, 2, 3].map((id) => ({ id, day: { year: 2025, month: id, day: 1 } }))]);
  const sql = `SELECT x.id, y.id AS next FROM t x, LATERAL (
    FROM t y WHERE y.id >= x.id AND strftime(y.day, '%Y-%m-%d')::DATE BETWEEN TIMESTAMP '2025-01-15' AND '2025-02-15'
    ORDER BY y.id LIMIT 2) y ORDER BY ALL`;
  expect((await sqlResult({ t }, { sql })).rows).toEqual([
    { id: 1, next: 2 },
    { id: 2, next: 2 },
  ]);
});

test.each([
  ["name LIKE 'п%мир'", [1]],
  ["name LIKE 'п%'", [1]],
  ["name NOT LIKE 'п%мир'", [2, 3]],
  ["name LIKE 'ÿ_'", [3]],
  ["name ILIKE 'П%МИР'", [1]],
])('a prefix whose last byte cannot be raised is matched, in SQL and in where: %s', async (where, expected) => {
  const schema = schemaOf('syntax = "proto3"; message Row { int32 id = 1; string name = 2; }');
  const t = await schema.table([['привет мир', 'zebra', 'ÿ\\'].map((name, at) => ({ id: at + 1, name }))]);
  const { rows } = await sqlResult({ t }, { sql: `FROM t WHERE ${where} ORDER BY id` });
  expect(rows.map(({ id }) => id)).toEqual(expected);
  expect(await rowsOf(t, { where })).toEqual(rows);
});

describe('the clock', () => {
  beforeEach(() => jest.spyOn(Date.prototype, 'toISOString').mockReturnValueOnce('2025-01-01T10:00:00.000Z'));
  afterEach(() => jest.restoreAllMocks());

  test.each([
    'now()',
    'current_timestamp',
    'localtimestamp',
    'current_date',
    'today()',
    "ago('1 hour')",
    "DATE '2020-01-01' + age(TIMESTAMP '2020-01-01')",
  ])('is read once, for both pruning and running: %s', async (clock) => {
    const { rows } = await sqlResult(tables, { sql: `SELECT id FROM t WHERE time > ${clock}` });
    expect(rows).toEqual([{ id: 2 }]);
  });

  test('prunes files', async () => {
    const { stats } = await sqlResult(tables, { sql: 'SELECT id FROM t WHERE time > now() - INTERVAL 1 HOUR' });
    expect(stats.filesRead).toBe(1);
  });
});

test('a small ASOF JOIN keeps a negative zero', async () => {
  const sql = `WITH t AS (SELECT range AS id, {a: '-0.0'::DOUBLE} AS s FROM range(2))
    SELECT x.s::VARCHAR AS s FROM t x ASOF JOIN t y ON x.id > y.id`;
  expect((await sqlResult({}, { sql })).rows).toEqual([{ s: "{'a': -0.0}" }]);
});
