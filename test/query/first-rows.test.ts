import { createHash } from 'node:crypto';
import { type DuckDBConnection, DuckDBInstance } from '@duckdb/node-api';
import { answerProxyEvent } from '../../lib/api/gateway';
import { createApi } from '../../lib/api/routes';
import { DeltaLog } from '../../lib/delta/delta-log';
import type { QueryLimits } from '../../lib/query/limits';
import { runSql } from '../../lib/query/sql/run-sql';
import { memoryStore } from '../support/memory-store';
import { schemaOf } from './tables';

const schema = schemaOf(`syntax = "proto3"; message Place { int32 zone = 1; int32 rank = 2; }
  message Row { int32 id = 1; int32 score = 2; optional int32 rare = 3; string kind = 4; Place place = 5; string body = 6; }`);
const [FILES, ROWS] = [40, 25];
const noise = (id: number) => createHash('shake256', { outputLength: 600 }).update(`${id}`).digest('base64');
/** `id` and `place.rank` follow the files. Every file's range of `score` overlaps every other's. */
const records = Array.from({ length: FILES * ROWS }, (_, id) => ({
  id,
  score: (id % ROWS) * FILES + ((Math.floor(id / ROWS) * 7 + id * 3) % FILES),
  ...(id !== 510 && { rare: id }),
  kind: 'same',
  place: { zone: id % 3, rank: -id },
  body: noise(id),
}));

let rounds = 0;
// A call's round is one more than that of the latest call which had finished when it began.
const store = memoryStore({
  around: async (_, run) => {
    const round = rounds + 1;
    await new Promise(setImmediate);
    rounds = Math.max(rounds, round);
    return run();
  },
});
const log = new DeltaLog(store.at('tables/t'));
let table: any;
let oracle: DuckDBConnection;

beforeAll(async () => {
  const batches = Array.from({ length: FILES }, (_, file) => records.slice(file * ROWS, (file + 1) * ROWS));
  await schema.table(batches, log);
  table = { store: log.store, snapshot: await log.latest() };
  oracle = await (await DuckDBInstance.create()).connect();
  const shape =
    '[{"id":"INT","score":"INT","rare":"INT","kind":"TEXT","place":{"zone":"INT","rank":"INT"},"body":"TEXT"}]';
  await oracle.run(`CREATE TABLE t AS SELECT r.* FROM (SELECT unnest(from_json($1::TEXT, '${shape}')) AS r)`, [
    JSON.stringify(records),
  ]);
});
afterAll(() => oracle.closeSync());

/** Checks the first column against plain DuckDB's. */
async function statsOf(sql: string, limits: QueryLimits = { roundTripBytes: 0 }, read = table) {
  const expected = (await oracle.runAndReadAll(sql)).getRows().map(([value]) => value);
  rounds = 0;
  return runSql(
    async () => read,
    { sql },
    { limits },
    async ({ batches, summary }) => {
      const firsts: unknown[] = [];
      for await (const batch of batches) firsts.push(...batch.map(({ values }) => values[0]));
      expect(firsts).toEqual(expected);
      return summary(firsts.length).stats;
    },
  );
}

test.each([
  ['FROM t ORDER BY id DESC LIMIT 10', 1],
  ['SELECT body, id AS k FROM t ORDER BY k LIMIT 10 OFFSET 20', 2],
  ['SELECT *, -id, id FROM t ORDER BY 8 DESC, score LIMIT 3', 1],
  ['SELECT body FROM t ORDER BY place.rank LIMIT 3', 1],
  ['FROM t ORDER BY rare DESC NULLS FIRST LIMIT 1', 1],
  ['SELECT kind, body FROM t ORDER BY kind LIMIT 3', 1],
  ['WITH t(n) AS (SELECT id, body FROM t WHERE id < 500) FROM (FROM t) ORDER BY n DESC LIMIT 2', 1],
  ['FROM (FROM t ORDER BY id DESC) LIMIT 3', 1],
  ['SELECT max(body) FROM (FROM t ORDER BY id DESC LIMIT 3)', 1],
  ['FROM t WHERE (id + score) % 2 = 0 OR place.zone = 1 ORDER BY id DESC LIMIT 3', 1],
  ['FROM t WHERE id > 30 LIMIT 3', 1],
  ["FROM t WHERE md5(body) > '4' LIMIT 3", 1],
])('%s opens %i of the files', async (sql, filesRead) => {
  expect(await statsOf(sql)).toMatchObject({ filesRead });
});

test.each([
  'FROM t WHERE random() < 2 ORDER BY id DESC LIMIT 3',
  'SELECT count(*) OVER (), id FROM t ORDER BY id DESC LIMIT 3',
  'SELECT DISTINCT id // 100 AS k FROM t ORDER BY k DESC LIMIT 3',
  'SELECT count(*), id // 100 AS k FROM t GROUP BY ALL ORDER BY k DESC LIMIT 3',
  'SELECT a.id FROM t a JOIN t b ON a.id = b.id + 100 ORDER BY b.id DESC LIMIT 3',
  "SELECT id FROM t WHERE to_json(t) LIKE '%\"}' ORDER BY id DESC LIMIT 3",
  "SELECT id FROM t WHERE typeof(id * 1e0) = 'DOUBLE' ORDER BY id DESC LIMIT 3",
])('%s opens them all', async (sql) => {
  expect(await statsOf(sql)).toMatchObject({ filesRead: FILES });
});

test.each(['score DESC, id', 'hash(id)'])(
  'the top by %s reads the other columns only for the winners',
  async (order) => {
    const { bytesRead, bytesTotal } = await statsOf(`FROM t ORDER BY ${order} LIMIT 2`);
    expect(bytesRead).toBeLessThan(bytesTotal / 5);
  },
);

test('where every row group should hold a winner, no key is read twice', async () => {
  const [top, all] = [await statsOf('FROM t ORDER BY score, id LIMIT 200'), await statsOf('FROM t ORDER BY id')];
  expect(top.bytesRead).toBe(all.bytesRead);
});

test("another engine's files, with bounds that are wide or missing, give the same rows", async () => {
  const files = table.snapshot.files.map((file: any, index: number) => {
    const stats = JSON.parse(file.stats);
    const wide = { ...stats, minValues: { id: stats.minValues.id - 60 }, maxValues: { id: stats.maxValues.id + 60 } };
    return { ...file, foreign: true, stats: index === FILES - 1 ? '{}' : JSON.stringify(wide) };
  });
  const foreign = { ...table, snapshot: { ...table.snapshot, files } };
  expect((await statsOf('FROM t ORDER BY id DESC LIMIT 30', undefined, foreign)).filesRead).toBeLessThan(8);
});

test('a collation is not ranked by bounds', async () => {
  await statsOf('SELECT id FROM (SELECT id, body COLLATE NOCASE AS k FROM t) ORDER BY k LIMIT 30');
  await statsOf('SELECT id FROM t ORDER BY body COLLATE NOCASE DESC LIMIT 30');
});

test.each([
  ['FROM t ORDER BY id DESC LIMIT 10', 2],
  ['FROM t WHERE id < 200 ORDER BY score, id LIMIT 10', 2],
  ['FROM t WHERE id < 200 AND score + id < 0 LIMIT 10', 2],
  ['FROM t ORDER BY hash(id) LIMIT 10', 4],
])('%s takes %i round trips', async (sql, expected) => {
  await statsOf(sql, {});
  expect(rounds).toBe(expected);
});

describe('through the API, on a table ten times past the limit on bytes', () => {
  async function post(path: string, body: object) {
    const scanBytes = Math.floor(table.snapshot.files.reduce((sum: number, { size }: any) => sum + size, 0) / 10);
    const api = createApi(store, { exporter: () => Promise.reject(), onError: console.error, limits: { scanBytes } });
    const result = await answerProxyEvent(api, { httpMethod: 'POST', path, body: JSON.stringify(body) } as any);
    return { status: result.statusCode, ...JSON.parse(Buffer.from(result.body, 'base64').toString()) };
  }

  test.each([
    ['id desc', 10],
    ['score desc, id', 1],
  ])('the top by %s answers', async (order, limit) => {
    const sql = `FROM t ORDER BY ${order} LIMIT ${limit}`;
    const rows = (await oracle.runAndReadAll(sql)).getRowObjectsJson();
    expect(await post('/v1/sql', { sql })).toMatchObject({ status: 200, rows });
    expect(await post('/v1/tables/t/rows', { orderBy: [order], limit })).toMatchObject({ status: 200, rows });
  });

  test('a filter with a limit answers, and a sort of everything is refused', async () => {
    const rows = [{ id: 900, body: noise(900) }];
    expect(await post('/v1/sql', { sql: 'FROM t WHERE id * id = 810000 LIMIT 1' })).toMatchObject({ rows });
    expect(await post('/v1/sql', { sql: 'FROM t ORDER BY score LIMIT 500' })).toMatchObject({ status: 422 });
  });
});
