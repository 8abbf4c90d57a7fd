import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { tableFromIPC } from 'apache-arrow';
import { parseFooter } from '../../lib/parquet/footer';
import { QueryError, QueryLimitError } from '../../lib/query/errors';
import { scratchFolders } from '../support/cli';
import { memoryStore } from '../support/memory-store';
import { newTable, sqlBytes, sqlResult } from '../support/tables';
import { schemaOf } from './tables';

const scratch = scratchFolders();
const objects = new Map();
const lake = memoryStore({ objects });
const fetched: { key: string; start: number; end: number }[] = [];
const watching = (store = lake): typeof lake => ({
  ...store,
  at: (prefix) => watching(store.at(prefix)),
  get: (key, range) => {
    if (range) fetched.push({ key: `${store.location.slice('memory://'.length)}/${key}`, ...range });
    return store.get(key, range);
  },
});
const sql = (text: string, params?: any, limits?: object) => sqlResult(watching(), { sql: text, params }, limits);
const rows = async (text: string, params?: any) => (await sql(text, params)).rows;

/** The leaves that a statement fetched any byte of. */
async function leavesReadBy(text: string) {
  fetched.length = 0;
  await sql(text);
  const leaves = fetched.flatMap(({ key, start, end }) =>
    parseFooter(objects.get(key).body).rowGroups.flatMap(({ chunks }) =>
      chunks.filter((chunk) => chunk.start < end && chunk.start + chunk.size > start),
    ),
  );
  return [
    ...new Set(leaves.map(({ path }) => path.filter((name) => name !== 'list' && name !== 'element').join('.'))),
  ].sort();
}

beforeAll(async () => {
  const people = schemaOf(`syntax = "proto3";
    message Phone { string number = 1; string kind = 2; } message Home { string city = 1; int32 zip = 2; }
    message Row { int32 id = 1; string name = 2; repeated Phone phone = 3; Home home = 4; uint64 big = 5; }`);
  await people.table(
    [
      [
        {
          id: 1,
          name: 'Ana',
          phone: [
            { number: '1', kind: 'work' },
            { number: '1', kind: 'home' },
          ],
          home: { city: 'Oslo', zip: 1 },
          big: '18446744073709551615',
        },
      ],
      [{ id: 2, name: "Féli'x", phone: [{ number: '3', kind: 'work' }] }],
    ],
    newTable(lake.at('tables/people')),
  );
  const calls = schemaOf(
    'syntax = "proto3"; import "google/protobuf/timestamp.proto"; message Row { int32 caller = 1; google.protobuf.Timestamp time = 2; double price = 3; }',
    { partitionBy: ['day(time)'] },
  );
  const call = (caller: number, day: number, price: number) => ({ caller, time: `2025-01-0${day}T12:00:00Z`, price });
  await calls.table(
    [[call(1, 1, 0.5), call(1, 2, 1), call(2, 2, 2), call(1, 3, 4)]],
    newTable(lake.at('tables/calls')),
  );
});

test('joins, grouping, windows, unnest and common table expressions', async () => {
  expect(
    await rows(
      'SELECT name, sum(price) AS total FROM people p JOIN Calls c ON c.caller = p.id GROUP BY name ORDER BY name; -- done',
    ),
  ).toEqual([
    { name: 'Ana', total: 5.5 },
    { name: "Féli'x", total: 2 },
  ]);
  expect(
    await rows('SELECT sum(price) OVER (ORDER BY time) AS running FROM calls WHERE caller = 1 ORDER BY time'),
  ).toEqual([0.5, 1.5, 5.5].map((running) => ({ running })));
  expect(
    await rows(
      `WITH numbers AS (SELECT p.* FROM people, unnest(phone) AS t(p)) SELECT number FROM numbers WHERE kind = 'work' ORDER BY 1`,
    ),
  ).toEqual([{ number: '1' }, { number: '3' }]);
  expect(
    await rows('WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < 3) SELECT sum(i) AS s FROM n'),
  ).toEqual([{ s: 6 }]);
  expect(
    await rows('SELECT id, c.price FROM people LEFT JOIN calls c ON c.caller = id AND c.price > 3 ORDER BY id'),
  ).toEqual([
    { id: 1, price: 4 },
    { id: 2, price: null },
  ]);
});

test('numbers are exact JSON numbers, and any other type has a plain form', async () => {
  const text = `SELECT sum(big) + 1 AS big, 9007199254740993 AS long, 1.10 AS decimal, 'nan'::DOUBLE AS nan, DATE '2025-01-02' AS day,
    TIMESTAMP '1969-12-31 23:59:59.999999' AS time, INTERVAL 1 DAY AS span, [1, NULL] AS list, {'a': NULL} AS struct, MAP {1: 'x'} AS map, NULL AS nothing FROM people`;
  expect(`${await sqlBytes(lake, { sql: text }, 'jsonl')}`).toBe(
    '{"big":18446744073709551616,"long":9007199254740993,"decimal":1.10,"nan":"NaN","day":"2025-01-02","time":"1969-12-31T23:59:59.999999",' +
      '"span":"1 day","list":[1,null],"struct":{"a":null},"map":{"1":"x"},"nothing":null}\n',
  );
  expect(`${await sqlBytes(lake, { sql: `SELECT '=1+1' AS "@a", -1 AS n` }, 'csv')}`).toBe("'@a,n\r\n'=1+1,-1\r\n");
  expect(tableFromIPC(await sqlBytes(lake, { sql: 'SELECT count(*) AS n FROM calls' }, 'arrow')).get(0)!.n).toBe(4n);
});

test('parameters stay values, and prune', async () => {
  expect(
    await rows(`SELECT '$a é' AS text, id FROM people WHERE name = $a OR name = $b`, {
      a: "Féli'x",
      b: "' OR true --",
    }),
  ).toEqual([{ text: '$a é', id: 2 }]);
  expect(await sql('SELECT id FROM people WHERE id IN $ids AND id >-$n', { ids: [1, 7], n: -0.5 })).toMatchObject({
    rows: [{ id: 1 }],
    stats: { filesRead: 1 },
  });
});

test('a string with a NUL in it prunes as the whole string', async () => {
  const texts = await schemaOf('syntax = "proto3"; message Row { string text = 1; }').table([
    [{ text: 'a\0b' }],
    [{ text: 'a' }],
  ]);
  expect((await sqlResult({ texts }, { sql: 'FROM texts WHERE text = $text', params: { text: 'a\0b' } })).rows).toEqual(
    [{ text: 'a\0b' }],
  );
});

test('system columns appear only when named', async () => {
  expect(Object.keys((await rows('FROM calls'))[0])).toEqual(['caller', 'time', 'price']);
  expect(await rows('SELECT min(time_day) AS first, count(DISTINCT _source) AS uploads FROM calls')).toEqual([
    { first: '2025-01-01', uploads: 1 },
  ]);
});

test.each([
  [`SELECT sum(price) AS n FROM calls WHERE time >= '2025-01-03'`, 4, 1],
  [`SELECT sum(price) AS n FROM calls WHERE time::DATE = '2025-01-02'`, 3, 1],
  [`SELECT sum(price) AS n FROM calls WHERE time_day IN ('2025-01-01', '2025-01-03')`, 4.5, 2],
  [
    'SELECT (SELECT min(price) FROM calls WHERE price < 1) + (SELECT max(price) FROM calls WHERE price > 3) AS n',
    4.5,
    2,
  ],
  [`SELECT count(*) AS n FROM people WHERE home.city = 'Bergen'`, 0, 0],
  ['SELECT price AS n FROM calls LIMIT 1', 0.5, 1],
])('%s opens only the files that it needs', async (text, n, filesRead) => {
  expect(await sql(text)).toMatchObject({ rows: [{ n }], stats: { filesRead } });
});

test.each([
  ['SELECT name FROM (SELECT * FROM people) WHERE home.zip = 1', ['home.zip', 'name']],
  ['SELECT p.number FROM people, unnest(phone) AS t(p)', ['phone.number']],
  ['SELECT phone[1].kind FROM people', ['phone.kind']],
  ['SELECT count(DISTINCT p) FROM people, unnest(phone) AS t(p)', ['phone.kind', 'phone.number']],
  [
    `SELECT max(price) FROM calls, people, unnest(phone) AS t(p) WHERE id = caller AND p.kind = 'work'`,
    expect.not.arrayContaining(['name', 'time']),
  ],
  ['SELECT phone FROM people', ['phone.kind', 'phone.number']],
  ['SELECT p.number FROM (SELECT DISTINCT unnest(phone) AS p FROM people)', ['phone.kind', 'phone.number']],
])('%s fetches only %j', async (text, leaves) => {
  expect(await leavesReadBy(text)).toEqual(leaves);
});

test.each([
  ['SELECT nmae FROM people', /nmae.*name/],
  ['SELECT * FROM peeple', /no table "peeple".*people/],
  ['SELECT lowr(name) FROM people', /lowr.*lower/],
  ['SELECT name::INTEGER FROM people', /Could not convert/],
  ['SELEC 1', /syntax error.*character 1/],
  ['SELECT $x', /no value for \$x/],
  ['SELECT ?', /as \$name/],
  [`SELECT 'infinity'::DATE`, /Cast it to VARCHAR/],
])('%s is a clear error', async (text, message) => {
  const error = await sql(text).catch((thrown) => thrown);
  expect(error.message).toMatch(message);
  expect([error.name, error.message]).toEqual([
    expect.stringMatching(/QueryError|NotFoundError/),
    expect.not.stringMatching(/parquet|#|CREATE|wirelake-query/),
  ]);
});

test.each([
  ['SELECT * FROM calls', { files: 2 }, /3 files/],
  ['SELECT * FROM calls', { scanBytes: 100 }, /bytes; the limit is 100/],
  [
    'SELECT count(*) FROM range(100000000000) a, range(1000) b WHERE a.range % 7 = b.range',
    { milliseconds: 300 },
    /0.3 seconds/,
  ],
  ['SELECT list(range) FROM range(50000000)', { memoryBytes: 40 * 2 ** 20 }, /more memory than 40 MiB/],
])('%s is refused past %j', async (text, limits, message) => {
  const error = await sql(text, {}, limits).catch((thrown) => thrown);
  expect(error).toBeInstanceOf(QueryLimitError);
  expect(error.message).toMatch(new RegExp(`${message.source}.*Athena`));
});

describe('the guard', () => {
  const folder = scratch({ 'private.csv': 'word\nhidden\n' });
  const [secret, target] = [join(folder, 'private.csv'), join(folder, 'written')];

  test.each([
    `SELECT * FROM read_csv('${secret}')`,
    `SELECT * FROM read_text('${secret}')`,
    `SELECT * FROM '${secret}'`,
    `SELECT * FROM glob('${folder}/*')`,
    `SELECT (SELECT content FROM read_blob('${secret}')) FROM people`,
    `SELECT * FROM people JOIN (FROM unnest([(SELECT word FROM "${secret}")])) ON true`,
    `SELECT 1 FROM people ORDER BY (SELECT count(*) FROM sniff_csv('${secret}'))`,
    `SELECT list_transform([1], lambda x: current_setting('temp_directory'))`,
    `SELECT * FROM query('SELECT 1')`,
    `SELECT * FROM query_table('duckdb_settings')`,
    `SELECT * FROM json_execute_serialized_sql(json_serialize_sql('SELECT 1'))`,
    `SELECT * FROM read_csv('${secret}') PIVOT (count(*) FOR word IN ('hidden'))`,
    `FROM enable_logging(storage := 'file', storage_path := '${target}')`,
    `WITH "${secret}" AS (SELECT * FROM "${secret}") SELECT * FROM "${secret}"`,
    'WITH duckdb_views AS (SELECT * FROM duckdb_views) SELECT * FROM duckdb_views',
    'WITH RECURSIVE duckdb_views AS (FROM duckdb_views UNION FROM duckdb_views) FROM duckdb_views',
    'WITH a AS (FROM sqlite_master), sqlite_master AS (SELECT 1) FROM a',
    'SELECT * FROM (WITH sqlite_master AS (SELECT 1) SELECT 1), sqlite_master',
    'SELECT * FROM duckdb_settings()',
    'SELECT * FROM information_schema.tables',
    'WITH pg_settings AS (SELECT 1) SELECT * FROM pg_catalog.pg_settings',
    `SELECT getenv('HOME')`,
    `SELECT ('temp_directory').current_setting()`,
    'SELECT current_catalog',
    `SELECT list_aggregate([1], 'sum')`,
    'DESCRIBE duckdb_views',
    'SELECT * FROM (SHOW TABLES)',
    'EXPLAIN SELECT * FROM people',
    `COPY people TO '${target}'`,
    `COPY (SELECT 1) TO '${secret}'`,
    `EXPORT DATABASE '${target}'`,
    `ATTACH '${target}' AS other`,
    `SELECT 1; COPY people TO '${target}'`,
    'SELECT 1; SELECT 2',
    `SELECT 1\0; COPY people TO '${target}'`,
    'SET enable_external_access = true',
    'PRAGMA database_list',
    'CALL pragma_version()',
    `LOAD '${secret}'`,
    'CREATE TABLE t AS SELECT 1',
    'DELETE FROM people',
    'WITH gone AS (DELETE FROM people RETURNING id) SELECT * FROM gone',
    '-- nothing',
  ])('refuses %s', async (text) => {
    const error = await sql(text).catch((thrown) => thrown);
    // By the guard, or as an unknown table: DuckDB's own lock is never what stops it.
    expect(error instanceof QueryError || /There is no table/.test(error.message)).toBe(true);
    expect(error.message).toMatch(
      /^There is no table|^sql: (give exactly one|only SELECT|name a table|it holds a NUL|.*is not available|.*syntax error|A CTE needs a SELECT)/,
    );
    expect([existsSync(target), readdirSync(folder), readFileSync(secret, 'utf8')]).toEqual([
      false,
      ['private.csv'],
      'word\nhidden\n',
    ]);
  });
});
