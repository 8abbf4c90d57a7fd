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

test.each(['current_localtimestamp()', 'current_localtime()', 'get_current_time()'])('%s is allowed', async (call) => {
  const { rows } = await sqlResult(tables, { sql: `SELECT ${call}::VARCHAR AS time` });
  expect(rows).toEqual([{ time: expect.stringMatching(/\d\d:\d\d:\d\d/) }]);
});
