import { seeded } from '../../bench/support/random';
import type { TableScan } from '../../lib/query/sql/plan-scans';
import { pruneColumns } from '../../lib/schema/prune-columns';

const planScans = jest.fn();
const actual = jest.requireActual('../../lib/query/sql/plan-scans');
const honest = actual.planScans;
jest.doMock('../../lib/query/sql/plan-scans', () => ({ ...actual, planScans }));
// These must be loaded after the planner is replaced.
const { fuzzSql, newReport } = require('../sql-fuzz/fuzz');
const { sqlResult } = require('../support/tables');
const { schemaOf } = require('./tables');

/** Makes the planner forget each table, column and field whose path `forgets` accepts. */
function sabotage(forgets: (path: string) => boolean) {
  planScans.mockImplementation(async (...given) => {
    const scans = new Map<string, TableScan>();
    for (const [table, scan] of await honest(...given)) {
      const columns = pruneColumns(
        scan.columns,
        (path) => !forgets([table, ...path.map(({ name }) => name)].join('.')),
      );
      if (!forgets(table)) scans.set(table, { ...scan, columns });
    }
    return scans;
  });
}

const tables: Record<string, any> = {};
beforeAll(async () => {
  const schema = schemaOf(`syntax = "proto3";
    message Line { string sku = 1; optional int64 cents = 2; }
    message Row { int32 id = 1; optional int32 n = 2; Line one = 3; repeated Line lines = 4; map<string, Line> named = 5; }`);
  const row = (id: number, line: object) => ({ id, one: line, lines: [line], named: { k: line } });
  tables.t = await schema.table([
    [{ ...row(1, { sku: 'x', cents: '450' }), n: 5 }],
    [{ ...row(2, { sku: 'x', cents: '700' }), n: 7 }, row(3, { sku: 'x' })],
  ]);
});

test.each([
  ['t', 'SELECT count(*) FROM t', 3],
  ['t', 'SELECT EXISTS (FROM t)', true],
  ['t', 'SELECT count(*) FROM range(5) WHERE range NOT IN (SELECT id FROM t)', 2],
  ['t.n', 'SELECT sum(n) FROM t', 12],
  ['t.n', 'SELECT count(n) FROM t', 2],
  ['t.n', 'SELECT sum(TRY(n + 1)) FROM t', 14],
  ['t.n', 'SELECT count(*) FROM t WHERE TRY(n::VARCHAR::INTEGER) > 0', 2],
  ['t.n', 'SELECT count(TRY_CAST(n AS TINYINT)) FROM t', 2],
  ['t.n', 'SELECT count(*) FROM t WHERE n IS NULL', 1],
  ['t.n', 'SELECT count(*) FROM t WHERE n IS NOT NULL', 2],
  ['t.n', 'SELECT sum(coalesce(n, 1)) FROM t', 13],
  ['t.n', 'SELECT count(*) FROM t x JOIN t y USING (n)', 2],
  ['t.one', 'SELECT count(*) FROM t WHERE one IS NULL', 0],
  ['t.lines', 'SELECT count(*) FROM t, unnest(lines)', 3],
  ['t.one.cents', 'SELECT sum(TRY(one.cents)) FROM t', 1150],
  ['t.one.cents', 'SELECT count(*) FROM t WHERE one.cents IS NULL', 1],
  ['t.one.cents', 'SELECT count(DISTINCT one) FROM t', 3],
  ['t.one.cents', 'SELECT count(*) FROM (SELECT one FROM t UNION SELECT one FROM t)', 3],
  ['t.one.cents', 'SELECT one FROM t WHERE id = 1', { sku: 'x', cents: 450 }],
  ['t.lines.cents', "SELECT sum(lines[1]['cents']) FROM t", 1150],
  ['t.lines.cents', 'SELECT sum(list_sum([line.cents FOR line IN lines])) FROM t', 1150],
  ['t.lines.cents', 'SELECT count(line.cents) FROM t, unnest(lines) z(line)', 2],
  ['t.lines.cents', "SELECT count(*) FROM t WHERE lines::VARCHAR LIKE '%450%'", 1],
  ['t.named.cents', "SELECT sum(named['k'].cents) FROM t", 1150],
])('a planner that forgets %s cannot change %s', async (forgotten, sql, expected) => {
  sabotage((path) => path === forgotten);
  const { rows } = await sqlResult(tables, { sql });
  const value = Object.values(rows[0])[0];
  expect(typeof expected === 'number' ? Number(value ?? Number.NaN) : value).toEqual(expected);
});

test('the second run reads more, and the statistics say so', async () => {
  const bytesRead = async (forgotten: string) => {
    sabotage((path) => path === forgotten);
    return (await sqlResult(tables, { sql: 'SELECT sum(n + id) FROM t' })).stats.bytesRead;
  };
  expect(await bytesRead('t.n')).toBeGreaterThan(await bytesRead('nothing'));
});

test('generated statements answer as plain DuckDB does, whatever the planner forgets', async () => {
  const random = seeded(1);
  sabotage((path) => random.below(path.split('.').length > 2 ? 3 : 8) === 0);
  const report = newReport();
  await fuzzSql(4, 40, report);
  expect(report.findings).toEqual([]);
  expect(report.counts.withRows).toBeGreaterThan(20);
});
