import { DuckDBInstance } from '@duckdb/node-api';
import { serveLake } from '../../lib/api/local-server';
import { WirelakeClient } from '../../lib/client';
import { QueryError } from '../../lib/query/errors';
import { memoryStore } from '../support/memory-store';
import { newTable, sqlResult } from '../support/tables';
import { schemaOf } from './tables';

const lake = memoryStore();
const SALES = [
  { id: 1, region: 'eu', year: 9 },
  { id: 2, region: "п'$x", year: 10 },
  { id: 3, region: 'eu', year: 10 },
  { id: 4, region: '1.50', year: 9 },
];
const rows = async (sql: string, params?: any) => (await sqlResult(lake, { sql, params })).rows;

beforeAll(() =>
  schemaOf('syntax = "proto3"; message Row { int32 id = 1; string region = 2; int32 year = 3; }').table(
    SALES.map((sale) => [sale]),
    newTable(lake.at('tables/sales')),
  ),
);

describe('a text parameter', () => {
  test.each([
    ['id > $x', { x: '1.5' }, [2, 3, 4]],
    ['id = $x', { x: ' 1.5_0 ' }, []],
    ['id BETWEEN $x AND $y', { x: '1.4', y: '26e-1' }, [2]],
    ['id IN ($x)', { x: ['1.5', '3'] }, [3]],
    ['id = ANY($x)', { x: ['1.5', '3'] }, [3]],
    ['id * $x = 3', { x: '1.5' }, [2]],
    ['id * $x = 6 AND region LIKE $x', { x: '1.50' }, [4]],
    ['id > $x AND region = $x', { x: '1.5' }, []],
    ['id IN (FROM range($x))', { x: '3' }, [1, 2]],
    [`DATE '2025-01-01' + id >= $x`, { x: '2025-01-04 12:00' }, [4]],
    [`TIMESTAMP '2025-01-01' + to_hours(id) = $x`, { x: '2025-01-01T04:00:00+02:00' }, [2]],
  ])('is exact in %s with %j', async (where, params, ids) => {
    expect(await rows(`SELECT id FROM sales WHERE ${where} ORDER BY id`, params)).toEqual(ids.map((id) => ({ id })));
  });

  test('is exact through the client and the API, as a number is', async () => {
    const server = await serveLake(lake, 0, console.error);
    try {
      const client = new WirelakeClient({ apiUrl: server.url, credentials: false });
      const sql = 'SELECT id * $x AS x FROM sales WHERE id > $x AND id < $end ORDER BY id LIMIT 1';
      for (const x of ['1.5', 1.5]) {
        expect((await client.sql(sql, { x, end: 3n })).rows).toEqual([{ x: 3 }]);
        expect((await client.page('sales', { where: 'id > $x', params: { x } })).rows).toHaveLength(3);
      }
      const { rows: below } = await client.sql('SELECT 1::DOUBLE < $x AS x', { x: Number.POSITIVE_INFINITY });
      expect(below).toEqual([{ x: true }]);
    } finally {
      await server.close();
    }
  });
});

test.each([
  'PIVOT sales ON region USING max(id) ORDER BY year',
  'PIVOT sales ON year, region USING max(id) AS top, min(id) AS low;',
  `PIVOT sales ON year IN (9), nullif(region, 'eu') || ')' /* ON */ USING max(id)`,
  'PIVOT sales a JOIN (SELECT 1 AS one) b ON a.id > b.one ON year USING max(id) GROUP BY region ORDER BY region',
  `WITH a AS (FROM sales WHERE id > 1), p AS (PIVOT a ON year USING max(id))
     SELECT * FROM (PIVOT p ON region USING max("10")) ORDER BY ALL`,
  'FROM sales PIVOT (max(id) FOR year IN (9, 10)) ORDER BY region',
  'UNPIVOT sales ON id, year ORDER BY ALL',
])('%s is what plain DuckDB gives', async (sql) => {
  const instance = await DuckDBInstance.create();
  const plain = await instance.connect();
  const values = SALES.map(({ id, region, year }) => `(${id}, $$${region}$$, ${year})`);
  await plain.run(`CREATE TABLE sales AS FROM (VALUES ${values}) AS t(id, region, year)`);
  const expected = (await plain.runAndReadAll(sql)).getRowObjectsJson();
  instance.closeSync();
  expect(JSON.stringify(await rows(sql))).toBe(JSON.stringify(expected));
});

test('a PIVOT takes parameters', async () => {
  const sql = 'PIVOT (SELECT id, year FROM sales WHERE id > $x) ON year USING max(id)';
  expect(await rows(sql, { x: '3.5' })).toEqual([{ 9: 4 }]);
});

test('harmless functions run', async () => {
  const sql = `SELECT repeat(t.x, 2) AS x, enum_range(NULL::ENUM('a')) AS e FROM repeat('ab', 1) AS t(x)`;
  expect(await rows(sql)).toEqual([{ x: 'abab', e: ['a'] }]);
});

test.each([
  ['SHOW DATABASES', /this form of SHOW is not available/],
  ['SET threads = 1', /SET is not available/],
  ['WITH a AS (SELECT 1) INSERT INTO sales FROM a', /read-only/],
  ['PIVOT sales ON year; SELECT 1', /several statements/],
  ['CREATE TABLE t AS PIVOT sales ON year', /read-only/],
  ['PIVOT sales ON year IN (SELECT 9)', /List them/],
  ['PIVOT (FROM sales WHERE id > 9) ON year', /no values in "year"/],
  ['PIVOT range(1001) ON range', /more than 1000 values/],
  [`PIVOT sales ON year USING max(current_setting('threads'))`, /"current_setting" is not available: .*settings/],
  [`SELECT lowr('a')`, /none of that name. Did you mean lower/],
  [`SELECT json_each('[]')`, /put it in FROM/],
  ['SELECT count(*) EXPORT_STATE', /EXPORT_STATE is not available/],
  ['SELECT 1::INET', /inet extension\.$/],
])('%s is refused for its real cause', async (sql, cause) => {
  const error = await rows(sql).catch((thrown) => thrown);
  expect(error).toBeInstanceOf(QueryError);
  expect(error.message).toMatch(cause);
});
