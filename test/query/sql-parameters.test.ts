import { sqlResult } from '../support/tables';
import { schemaOf } from './tables';

const tables: Record<string, any> = {};
beforeAll(async () => {
  const rows = [1, 2, 3].map((id) => ({ id, code: `${id}` }));
  tables.t = await schemaOf('syntax = "proto3"; message Row { int32 id = 1; string code = 2; }').table([rows]);
});

test.each([
  ['WITH p AS (SELECT $x AS x) SELECT id FROM t, p WHERE id = x', { x: '1.5' }, []],
  ['WITH p AS (SELECT $x AS x) SELECT id FROM t, p WHERE id = x', { x: '2.0' }, [{ id: 2 }]],
  ['SELECT id FROM t JOIN (VALUES ($x), ($y)) v(x) ON id = x', { x: '1.5', y: '3' }, [{ id: 3 }]],
  ['SELECT id FROM t JOIN unnest($x) v(x) ON id = x', { x: ['1.5', '3'] }, [{ id: 3 }]],
  ['SELECT $x AS x FROM t WHERE code::INTEGER = 1', { x: '1.50' }, [{ x: '1.50' }]],
])('a parameter that becomes a column keeps its fraction: %s %j', async (sql, params, expected) => {
  expect((await sqlResult(tables, { sql, params })).rows).toEqual(expected);
});

const DAYS = `(SELECT id, DATE '2025-03-07' + id AS day, day::TIMESTAMPTZ AS ts, encode(code) AS bytes FROM t)`;

test.each([
  [`WITH p AS (SELECT $x AS x) SELECT id FROM ${DAYS} JOIN p ON day = x`, '2025-03-09T12:00:00Z', []],
  [`WITH p AS (SELECT $x AS x) SELECT id FROM ${DAYS} JOIN p ON day = x`, '2025-03-09T02:00:00+02:00', [2]],
  [`SELECT id FROM ${DAYS} WHERE ts = $x`, '2025-03-09T02:00+02:00', [2]],
  [`SELECT id FROM ${DAYS} WHERE ts = $x`, '2025-03-09T00:00:00.000000000Z', [2]],
  [`SELECT id FROM ${DAYS} WHERE bytes = from_base64($x)`, 'Mg==', [2]],
  [`SELECT id FROM t WHERE code = $x`, 'Mg==', []],
])('times and bytes keep their value: %s with %s', async (sql, x, ids) => {
  expect((await sqlResult(tables, { sql, params: { x } })).rows).toEqual(ids.map((id) => ({ id })));
});

test.each([
  ['ts', '2025-03-09T00:00:00.000000001Z', 'finer than a microsecond'],
  ['id', `2.${'0'.repeat(40)}1`, 'more than 38 digits'],
  ['bytes', 'Mg==', 'from_base64($x)'],
])('a parameter that %s would misread is refused', async (column, x, cause) => {
  const sql = `SELECT id FROM ${DAYS} WHERE ${column} = $x`;
  await expect(sqlResult(tables, { sql, params: { x } })).rejects.toThrow(cause);
});

test.each(['current_localtimestamp()', 'current_localtime()', 'get_current_time()'])('%s is allowed', async (call) => {
  const { rows } = await sqlResult(tables, { sql: `SELECT ${call}::VARCHAR AS time` });
  expect(rows).toEqual([{ time: expect.stringMatching(/\d\d:\d\d:\d\d/) }]);
});
