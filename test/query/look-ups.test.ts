import { createHash } from 'node:crypto';
import { mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { DuckDBInstance } from '@duckdb/node-api';
import { answerProxyEvent } from '../../lib/api/gateway';
import { createApi } from '../../lib/api/routes';
import { DeltaLog } from '../../lib/delta/delta-log';
import { type Footer, parseFooter } from '../../lib/parquet/footer';
import { bindQuery } from '../../lib/query/language/query';
import { parseCondition } from '../../lib/query/language/syntax';
import { planFiles } from '../../lib/query/plan/plan';
import { pruner } from '../../lib/query/plan/prune';
import { withEngine } from '../../lib/query/scan/engine';
import { Fetcher } from '../../lib/query/scan/fetcher';
import { planWhole } from '../../lib/query/scan/scan';
import { Waves } from '../../lib/query/scan/waves/waves';
import type { ObjectStore } from '../../lib/storage/object-store';
import { deleteWhere } from '../support/deleting';
import { memoryStore } from '../support/memory-store';
import { sqlResult } from '../support/tables';
import { allPages, page, schemaOf } from './tables';

const schema = schemaOf(
  `syntax = "proto3"; import "google/protobuf/timestamp.proto"; import "google/type/date.proto";
   message Inner { string key = 1; }
   message Row { int32 n = 1; string key = 2; sint32 small = 3; int64 long = 4; uint64 big = 5; bytes blob = 6;
     google.protobuf.Timestamp ts = 7; google.type.Date day = 8; Inner one = 9; repeated Inner many = 10;
     repeated string tags = 11; map<string, string> named = 12; string plain = 13; bytes body = 14; }`,
  { lookupBy: ['key', 'small', 'long', 'big', 'blob', 'ts', 'day', 'one.key', 'many.key', 'tags', 'named'] },
);
const [FILES, ROWS] = [16, 40];
const noise = (n: number, outputLength: number) => createHash('shake256', { outputLength }).update(`${n}`).digest();
const keyOf = (n: number) => noise(n, 8).toString('hex');
const numberOf = (n: number) => noise(n, 4).readInt32LE();
const bigOf = (n: number) => noise(n, 8).readBigUInt64LE();
const timeOf = (n: number) => new Date(numberOf(n) * 1000).toISOString();
function record(n: number) {
  const key = keyOf(n);
  const [year, month, day] = timeOf(n).split(/[-T]/).map(Number);
  return {
    ...{ n, key, plain: key, one: { key }, many: [{ key }], tags: [key], named: { k: key } },
    ...{ small: numberOf(n), long: `${BigInt.asIntN(64, bigOf(n))}`, big: `${bigOf(n)}` },
    ...{ ts: timeOf(n), day: { year, month, day }, blob: btoa(key), body: noise(n, 2500).toString('base64') },
  };
}
/** Every file holds the whole range of every field, so that statistics rule out next to nothing. */
const BATCHES = Array.from({ length: FILES }, (_, file) =>
  Array.from({ length: ROWS }, (_, row) => record(row * FILES + file)),
);
const KEY = keyOf(100);
const numbers = (rows: any[]) => rows.map(({ n }) => n);

const footers = new Map<string, Footer>();

/** A log that counts its round trips, and lists the leaf of each chunk that it fetches. */
function watching(store: ObjectStore) {
  const seen = { rounds: 0, chunks: [] as string[] };
  const get: ObjectStore['get'] = async (key, range) => {
    if (!range) return store.get(key);
    const round = seen.rounds + 1;
    await new Promise(setImmediate);
    seen.rounds = Math.max(seen.rounds, round);
    if (!footers.has(key)) footers.set(key, parseFooter((await store.get(key))!));
    const [{ chunks }] = footers.get(key)!.rowGroups;
    for (const { path, start } of chunks) if (range.start <= start && start < range.end) seen.chunks.push(path[0]);
    return store.get(key, range);
  };
  const reads = (leaf: string) => seen.chunks.filter((each) => each === leaf).length;
  return { log: new DeltaLog({ ...store, get }), seen, reads };
}

const ROUTES = {
  rows: (table: DeltaLog, where: string, limits?: object) => page(table, { where }, { limits }),
  sql: (table: DeltaLog, where: string, limits?: object) =>
    sqlResult({ t: table }, { sql: `SELECT * FROM t WHERE ${where}` }, limits),
};

const lake = memoryStore();
let log: DeltaLog;
beforeAll(async () => {
  log = await schema.table(BATCHES, new DeltaLog(lake.at('tables/t')));
});

describe.each(['rows', 'sql'] as const)('by %s', (route) => {
  const ask = ROUTES[route];
  const inRows = route === 'rows';

  test.each([
    [`key = '${KEY}'`, [100]],
    [`key IN ('${KEY}', '${keyOf(117)}', 'absent')`, [100, 117]],
    [`key = '${KEY}' AND n > 5`, [100]],
    [`key = '${KEY}' OR small = ${numberOf(117)}`, [100, 117]],
    [`long = ${record(100).long}`, [100]],
    [`big = ${bigOf(100)}`, [100]],
    [`ts = '${timeOf(100)}'`, [100]],
    [`day = '${timeOf(100).slice(0, 10)}'`, [100]],
    [`blob = '${inRows ? btoa(KEY) : KEY}'`, [100]],
    [`one.key = '${KEY}'`, [100]],
    ...(inRows ? [[`many.key = '${KEY}'`, [100]] as [string, number[]]] : []),
    [inRows ? `tags = '${KEY}'` : `list_contains(tags, '${KEY}')`, [100]],
    [`named['k'] = '${KEY}'`, [100]],
  ])('%s reads no chunk of the row groups that bloom filters rule out', async (where, expected) => {
    const { log: watched, reads } = watching(log.store);
    expect(numbers((await ask(watched, where)).rows).sort()).toEqual(expected);
    expect(reads(/\w+/.exec(where.replace('list_contains', ''))![0])).toBeLessThanOrEqual(expected.length + 1);
  });

  test.each([
    // Where, then the rows, the chunks of `plain` and of `body`, and the round trips.
    [`key = '${KEY}'`, 1, 1, 1, 3],
    [`plain = '${KEY}'`, 1, FILES, 1, 3],
    [`plain LIKE '%${KEY.slice(1, -1)}%'`, 1, FILES, 1, 3],
    [inRows ? `plain ILIKE '${KEY}'` : `upper(plain) = '${KEY.toUpperCase()}'`, 1, FILES, 1, 3],
    [`key = '${KEY}' OR plain = '${keyOf(117)}'`, 2, FILES, 2, 3],
    ['n >= 0', FILES * ROWS, FILES, FILES, 2],
    // Each greatest value shows that its row group has a match.
    ['n >= 600', 40, FILES, FILES, 2],
    // Too little is at stake for another round trip.
    [`n < 3 AND key = '${keyOf(1)}'`, 1, 3, 3, 2],
  ])('%s takes the steps that pay, and fetches no chunk twice', async (where, ...expected) => {
    const { log: watched, reads, seen } = watching(log.store);
    const { rows } = await ask(watched, where);
    expect([rows.length, reads('plain'), reads('body'), seen.rounds]).toEqual(expected);
  });

  test.each(['key', 'plain'])('the API looks up %s in a table ten times past its limit on bytes', async (field) => {
    const scanBytes = Math.floor((await log.latest())!.files.reduce((sum, { size }) => sum + size, 0) / 10);
    const api = createApi(lake, { exporter: () => Promise.reject(), onError: console.error, limits: { scanBytes } });
    const send = async (where: string) => {
      const [path, body] = inRows
        ? ['/v1/tables/t/rows', { where }]
        : ['/v1/sql', { sql: `SELECT * FROM t WHERE ${where}` }];
      const answer = await answerProxyEvent(api, { httpMethod: 'POST', path, body: JSON.stringify(body) } as any);
      return JSON.parse(`${Buffer.from(answer.body, 'base64')}`);
    };
    const { rows, stats } = await send(`${field} = '${KEY}'`);
    expect(rows).toMatchObject([{ n: 100, body: record(100).body }]);
    expect(stats.bytesRead).toBeLessThanOrEqual(scanBytes);
    expect((await send(`${field} <> '${KEY}'`)).detail).toContain(`the limit is ${scanBytes}`);
  });

  test('rows that read as a value which their file does not hold are found', async () => {
    const version = (name: string, inner: string) =>
      schemaOf(
        `syntax = "proto3"; enum Kind { NONE = 0; ${name} = 1; }
         message Row { int32 n = 1; Kind kind = 2; ${inner} string key = 3; double real = 4; bytes body = 5; }`,
        { lookupBy: ['kind', 'key'] },
      );
    const { body } = record(1);
    const table = await version('AMBER', 'optional').table([
      [
        { n: 1, kind: 'AMBER', real: -0, body },
        { n: 2, key: 'some', real: 'NaN', body },
      ],
    ]);
    await version('RED', '').add(table, [{ n: 3, kind: 'RED', key: 'other', real: 1, body }]);
    const found = async (where: string) => numbers((await ask(table, where, { roundTripBytes: 0 })).rows).sort();
    expect(await found("kind = 'RED'")).toEqual([1, 3]);
    expect(await found("key = ''")).toEqual([1]);
    expect(await found('real = 0')).toEqual([1]);
    expect(await found("real = 'NaN'")).toEqual([2]);
  });
});

test.each([[[]], [['plain']]])('ordered by %j, pages hold each match once and in order', async (orderBy) => {
  const stored = [3, 19, 100, 41, 111];
  const wanted = orderBy.length > 0 ? stored.toSorted((a, b) => (keyOf(a) < keyOf(b) ? -1 : 1)) : stored;
  for (const field of ['key', 'plain']) {
    const query = { where: `${field} IN $keys`, params: { keys: wanted.map(keyOf) }, orderBy, select: ['n', 'body'] };
    const plainly = await page(log, query, { limits: { roundTripBytes: Infinity } });
    const pages = await allPages(log, { ...query, limit: 2 }, { limits: { roundTripBytes: 0 } });
    expect(numbers(plainly.rows)).toEqual(wanted);
    expect(pages.flatMap(({ rows }) => numbers(rows))).toEqual(wanted);
  }
});

test("the filter's columns stop going first once nearly every row group has matched", async () => {
  const { querySchema: shape, files } = (await log.latest())!;
  const { log: watched, seen } = watching(log.store);
  const rounds = await withEngine({}, async (engine) => {
    const where = await parseCondition(engine.connection, `plain LIKE '%a%'`);
    const { predicate: filter, scanned: columns } = bindQuery(shape.columns, {}, where, false);
    const context = { shape, engine, fetcher: new Fetcher(watched.store), limits: { roundTripBytes: 0 } };
    const prune = pruner(shape, filter);
    const waves = new Waves(context, { filter, prune, whole: true });
    await waves.plan(await planWhole(context, { files: planFiles({ files }, prune), columns, prune }));
    const each: number[] = [];
    while (!waves.isEmpty) {
      seen.rounds = 0;
      expect((await waves.next(1)).pieces).toHaveLength(1);
      each.push(seen.rounds);
    }
    return each;
  });
  expect(rounds).toEqual([...Array(8).fill(2), ...Array(8).fill(1)]);
});

test("another engine's bloom filters are asked too", async () => {
  const folder = mkdtempSync(join(tmpdir(), 'wirelake-look-up-'));
  const instance = await DuckDBInstance.create(':memory:');
  const connection = await instance.connect();
  await connection.run(`COPY (SELECT i::INTEGER AS n, md5((i % 10)::VARCHAR) AS key, 2 * (i % 10) AS long,
    md5(i::VARCHAR) AS plain FROM range(2000) t(i)) TO '${folder}/a.parquet'`);
  connection.closeSync();
  instance.closeSync();
  const [store, body] = [memoryStore(), readFileSync(join(folder, 'a.parquet'))];
  rmSync(folder, { recursive: true });
  await store.put('a.parquet', body);
  const files = [{ path: 'a.parquet', size: body.length, partitionValues: {}, foreign: true, stats: '{}' }];
  const snapshot = { ...(await log.latest())!, files };
  const table = { store, latest: async () => snapshot } as unknown as DeltaLog;
  const ask = (where: string) => page(table, { where, select: ['key', 'long'] }, { limits: { roundTripBytes: 0 } });

  expect((await ask(`key = '${createHash('md5').update('3').digest('hex')}' AND long = 6`)).rows).toHaveLength(200);
  const [{ chunks }] = parseFooter(body).rowGroups;
  const footerOnly = (await ask('long = -1')).stats.bytesRead;
  const absent = await ask("key = '8'");
  expect(absent.rows).toEqual([]);
  expect(absent.stats.bytesRead - footerOnly).toBeLessThan(chunks[1].size);
});

test('a delete reads only the files that bloom filters leave', async () => {
  const batch = (file: number) => Array.from({ length: 600 }, (_, row) => ({ key: keyOf(2 * row + file) }));
  const table = await schema.table([batch(0), batch(1)]);
  const { log: watched, seen } = watching(table.store);
  await deleteWhere(watched, `key = '${keyOf(1)}0'`);
  expect(seen.chunks).toEqual([]);
  await deleteWhere(watched, `key = '${keyOf(17)}'`);
  const left = (await page(watched, { select: ['key'], limit: 2000 })).rows.map(({ key }) => key);
  expect([left.length, left.includes(keyOf(17))]).toEqual([1199, false]);
});
