import { serveLake } from '../../lib/api/local-server';
import { WirelakeClient } from '../../lib/client';
import { folderStore } from '../../lib/storage/folder-store';
import { schemaOf } from '../query/tables';
import { jsonLines, scratchFolders } from '../support/cli';
import { runCommand } from '../support/run-command';
import { newTable } from '../support/tables';

const folder = scratchFolders()();
let server: Awaited<ReturnType<typeof serveLake>>;
let client: WirelakeClient;
let latest: number;

beforeAll(async () => {
  const lake = folderStore(folder);
  const schema = schemaOf(
    `syntax = "proto3"; message Item { string sku = 1; string note = 2; }
    message Row { int32 id = 1; double real = 2; repeated Item items = 3; string code = 4; }`,
    { lookupBy: ['code'] },
  );
  const batches = [[{ id: 1, real: 'NaN', code: 'a' }], [{ id: 2, real: 1, items: [{ sku: 's' }], code: 'b' }]];
  for (const name of ['a', 'b']) await schema.table(batches, newTable(lake.at(`tables/${name}`)));
  server = await serveLake(lake, 0, console.error);
  client = new WirelakeClient({ apiUrl: server.url, credentials: false });
  latest = (await client.describe('a')).version;
});
afterAll(() => server.close());

describe('a past version', () => {
  const BOTH = 'SELECT (SELECT max(id) FROM a) AS a, (SELECT max(id) FROM b) AS b';

  test('is one number for one table, and goes by name for several', async () => {
    expect((await client.sql('SELECT id FROM a', {}, { version: latest - 1 })).rows).toEqual([{ id: 1 }]);
    expect(await client.sql(BOTH, {}, { version: { B: latest - 1 } })).toMatchObject({
      rows: [{ a: 2, b: 1 }],
      stats: { versions: { a: latest, b: latest - 1 } },
    });
  });

  test('is taken by the command, also for a folder', async () => {
    const versions = ['a', 'b'].flatMap((name) => ['--at-version', `${name}=${latest - 1}`]);
    const { stdout } = await runCommand('sql', BOTH, '--lake', folder, '--table', `b=${folder}/tables/b`, ...versions);
    expect(jsonLines(stdout)).toEqual([{ a: 1, b: 1 }]);
  });

  test.each([
    [BOTH, 0, 400, 'each table counts its own versions'],
    ['FROM a', { b: 0 }, 400, 'reads no table "b"'],
    ['SHOW TABLES', 0, 400, 'reads no table.'],
    ['FROM a', { a: -1 }, 400, 'version'],
    [BOTH, { b: 9 }, 404, 'Version 9 of the table b does not exist yet'],
  ])('is refused in %s as %j', async (sql, version, status, cause) => {
    const message = expect.stringContaining(cause);
    await expect(client.sql(sql, {}, { version })).rejects.toMatchObject({ status, message });
  });
});

test('SHOW TABLES and DESCRIBE read no data', async () => {
  expect((await client.sql('show tables;')).rows).toEqual([{ name: 'a' }, { name: 'b' }]);
  const { rows, stats } = await client.sql('DESCRIBE a; -- all');
  expect([rows.map((row) => row.column_name), stats.bytesRead]).toEqual([['id', 'real', 'items', 'code'], 0]);
  expect((await client.sql('DESCRIBE SELECT id / $by AS half FROM a', { by: 2 })).rows).toMatchObject([
    { column_name: 'half', column_type: 'DOUBLE' },
  ]);
});

test('SUMMARIZE reads as its query does, and bears a NaN', async () => {
  expect(await client.sql('SUMMARIZE SELECT id, real FROM a')).toMatchObject({
    rows: [
      { column_name: 'id', min: '1', max: '2', std: String(Math.SQRT1_2), count: 2 },
      { column_name: 'real', max: 'nan', std: null },
    ],
  });
  expect((await client.sql('SUMMARIZE FROM a WHERE id = 2')).stats.filesRead).toBe(1);
});

test.each([
  ['SELECT i.sku FROM a, unnest(items) x(i) WHERE id = 2', 1, ['id', 'items.sku'], /^read first.*: id$/],
  ["SELECT code FROM a WHERE code = 'b'", 1, ['code'], /^bloom filters: code$/],
  ['SELECT count(*) FROM a', 0, [], /^log alone$/],
  ['SELECT id FROM a ORDER BY id DESC LIMIT 1', 2, ['id'], /^stops early/],
])('EXPLAIN %s', async (sql, count, columns, shortcut) => {
  const { rows, stats } = await client.sql(`EXPLAIN ${sql}`);
  const files = Array(count).fill(expect.stringMatching(/\.parquet$/));
  const shortcuts = [expect.stringMatching(shortcut)];
  expect(rows).toEqual([{ table: 'a', version: latest, files_total: 2, files_read: count, columns, shortcuts, files }]);
  expect(stats).toMatchObject({ bytesRead: 0, requests: 0 });
});

test.each([
  ["DESCRIBE 'private.csv'", 'There is no table'],
  ['SUMMARIZE FROM duckdb_settings()', 'is not available in FROM'],
  ['SHOW ALL TABLES', 'this form of SHOW'],
  ['DESCRIBE a; SELECT 1', 'exactly one'],
  ['EXPLAIN DELETE FROM a', 'read-only'],
  ['EXPLAIN ANALYZE FROM a', 'takes no ANALYZE'],
])('%s is refused', (sql, cause) => expect(client.sql(sql)).rejects.toThrow(cause));
