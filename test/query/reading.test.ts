import { mkdtempSync, readdirSync, rmSync } from 'node:fs';
import os from 'node:os';
import { join } from 'node:path';
import { DeltaLog } from '../../lib/delta/delta-log';
import { writeStatistics } from '../../lib/delta/statistics';
import { assembleParquet, parseFooter } from '../../lib/parquet/footer';
import { streamAnswer } from '../../lib/query/answer';
import { QueryLimitError } from '../../lib/query/errors';
import { OUTPUTS } from '../../lib/query/output/output';
import { ByteCache } from '../../lib/query/scan/byte-cache';
import { streamChunks, withEngine } from '../../lib/query/scan/engine';
import type { ObjectStore } from '../../lib/storage/object-store';
import { memoryStore } from '../support/memory-store';
import { allPages, page, rowsOf, schemaOf } from './tables';

const proto = (added = '') => `
  syntax = "proto3";
  message Phone { string number = 1; string note = 2; ${added} }
  message Row { int32 id = 1; string region = 2; int64 created = 3; string body = 4; repeated Phone phone = 5; Phone main = 6; double real = 7; }`;
const layout = { partitionBy: ['region', 'day(created, ms)'] };
const schema = schemaOf(proto(), layout);
const DAY = 86_400_000;
const recordsFrom = (first: number, count: number, region: string, day: number) =>
  Array.from({ length: count }, (_, index) => ({
    id: first + index,
    region,
    created: `${day * DAY + index}`,
    body: `body ${first + index}`,
    phone: [{ number: `${first + index}`, note: 'note' }],
  }));
const BATCHES = [
  recordsFrom(0, 10, 'eu', 0),
  recordsFrom(10, 10, 'us', 0),
  recordsFrom(20, 10, 'eu', 1),
  recordsFrom(30, 10, 'eu', 1),
];
const ids = (rows: any[]) => rows.map(({ id }) => id);
const range = (from: number, to: number) => Array.from({ length: to - from }, (_, index) => from + index);

/** A log on a store that records which Parquet leaves each read touches. */
function watching(store: ObjectStore) {
  const leaves = new Set<string>();
  const get: ObjectStore['get'] = async (key, wanted) => {
    if (wanted) {
      for (const { path, start, size } of parseFooter((await store.get(key))!).rowGroups.flatMap(
        ({ chunks }) => chunks,
      )) {
        if (wanted.start < start + size && start < wanted.end) leaves.add(path.join('.'));
      }
    }
    return store.get(key, wanted);
  };
  return { log: new DeltaLog({ ...store, get }), leaves };
}

let log: DeltaLog;
beforeAll(async () => {
  log = await schema.table(BATCHES);
});

describe('what is read', () => {
  test.each([
    [{ select: ['phone.number'], where: 'id >= 0' }, ['id', 'phone.list.element.number']],
    [{ select: ['region'] }, []],
    [{ exclude: ['phone.note', 'main', 'real'] }, ['body', 'created', 'id', 'phone.list.element.number']],
  ])('%j fetches just %j', async (query, expected) => {
    const watched = watching(log.store);
    expect(await rowsOf(watched.log, query)).toHaveLength(40);
    expect([...watched.leaves].sort()).toEqual(expected);
  });

  test.each([
    [{ where: "region = 'us'" }, range(10, 20), 1],
    [{ where: `created >= ${DAY} AND id < 21` }, [20], 1],
    [{ where: 'id IN (5, 35)' }, [5, 35], 2],
    [{ where: "region = 'asia'" }, [], 0],
    [{ limit: 3 }, [0, 1, 2], 1],
    [{ where: "region = 'eu'", limit: 11 }, [...range(0, 10), 20], 2],
    [{ orderBy: ['id desc'], limit: 2 }, [39, 38], 1],
  ])('%j opens only the files that it needs', async (query, expected, filesRead) => {
    const { rows, stats } = await page(log, query);
    expect(ids(rows)).toEqual(expected);
    expect(stats).toMatchObject({ rows: expected.length, filesRead, filesTotal: 4, version: 3 });
  });

  test('row groups are pruned, and paged through, one by one', async () => {
    // One file of the two last uploads' row groups, in a snapshot of its own.
    const snapshot = (await log.latest())!;
    const files = await Promise.all(snapshot.files.slice(2).map(async ({ path }) => (await log.store.get(path))!));
    const footers = files.map(parseFooter);
    const rowGroups = footers.flatMap((footer) => footer.rowGroups);
    const bytes = Buffer.concat(
      assembleParquet({ ...footers[0], rowGroups }, (chunk) =>
        files[rowGroups.findIndex(({ chunks }) => chunks.includes(chunk))].subarray(
          chunk.start,
          chunk.start + chunk.size,
        ),
      ),
    );
    const store = memoryStore();
    await store.put('both.parquet', bytes);
    const { partitionValues } = snapshot.files[2];
    const file = {
      path: 'both.parquet',
      size: bytes.length,
      partitionValues,
      stats: writeStatistics(snapshot.schema, rowGroups),
    };
    const merged = { ...snapshot, files: [file] };
    const table = { store, latest: async () => merged, at: async () => merged } as unknown as DeltaLog;

    const [one, both] = [await page(table, { where: 'id = 31' }), await page(table, { where: 'id IN (21, 31)' })];
    expect([ids(one.rows), ids(both.rows)]).toEqual([[31], [21, 31]]);
    expect(one.stats.bytesRead).toBeLessThan(both.stats.bytesRead);
    expect((await allPages(table, { limit: 7 })).flatMap(({ rows }) => ids(rows))).toEqual(range(20, 40));
  });

  test('a field that old files lack costs one other leaf, for the lengths of its list', async () => {
    const table = await schema.table([[{ id: 1, phone: [{}, {}], main: {} }, { id: 2 }]]);
    await schemaOf(proto('int32 rank = 3;'), layout).add(table, []);
    const watched = watching(table.store);
    expect(await rowsOf(watched.log, { select: ['{phone,main}.rank'] })).toEqual([
      { phone: [{ rank: 0 }, { rank: 0 }], main: { rank: 0 } },
      { phone: [] },
    ]);
    expect(watched.leaves.size).toBe(2);
  });

  test('a warm query takes three round trips, and one when it is repeated', async () => {
    // A call's round is one more than that of the latest call which had finished when it began.
    let rounds = 0;
    const store = memoryStore({
      around: async (_, run) => {
        const round = rounds + 1;
        await new Promise(setImmediate);
        rounds = Math.max(rounds, round);
        return run();
      },
    });
    const table = await schema.table(BATCHES, new DeltaLog(store));
    await table.latest();
    const cache = new ByteCache(1 << 24);
    for (const expected of [3, 1]) {
      rounds = 0;
      const { rows } = await page(
        table,
        { select: ['id', 'phone'], where: `region = 'eu' AND created >= ${DAY}`, limit: 1000 },
        { cache },
      );
      expect([rows.length, rounds]).toEqual([20, expected]);
    }
  });
});

describe('pages', () => {
  test.each([[[]], [['body desc']]])('ordered by %j, they stay on their version during ingest', async (orderBy) => {
    const table = await schema.table(BATCHES.slice(0, 2));
    const whole = await rowsOf(table, { orderBy });
    const first = await page(table, { orderBy, limit: 8 });
    await schema.add(table, BATCHES[2]);
    const rest = await allPages(new DeltaLog(table.store), { orderBy, limit: 8, cursor: first.cursor! });
    expect([first, ...rest].flatMap(({ rows }) => rows)).toEqual(whole);
    expect(rest.map(({ stats }) => stats.version)).toEqual([1, 1]);
  });

  test('they shrink to fit', async () => {
    const pages = await allPages(log, { limit: 40 }, { maxBytes: 2000 });
    expect(pages.length).toBeGreaterThan(2);
    expect(pages.flatMap(({ rows }) => ids(rows))).toEqual(range(0, 40));
  });

  test('a cursor fits only its own query', async () => {
    const { cursor } = await page(log, { limit: 1 });
    await expect(page(log, { cursor: cursor!, where: 'id > 0' })).rejects.toThrow('another query');
    await expect(page(log, { cursor: cursor!, version: 0 })).rejects.toThrow('belongs to version 3');
    await expect(page(log, { cursor: 'nonsense' })).rejects.toThrow('not a cursor');
  });

  test.each([undefined, 2, 100_000])('sorting with limit %s keeps the sign of zero', async (limit) => {
    const table = await schema.table([[{ real: 1 }, { real: -0 }]]);
    expect(await rowsOf(table, { select: ['real'], orderBy: ['real'], limit })).toEqual([{ real: -0 }, { real: 1 }]);
  });
});

describe('limits and clean-up', () => {
  let scratch: string;
  beforeEach(() => {
    scratch = mkdtempSync(join(os.tmpdir(), 'wirelake-test-'));
    jest.spyOn(os, 'tmpdir').mockReturnValue(scratch);
  });
  afterEach(() => {
    jest.restoreAllMocks();
    const left = readdirSync(scratch);
    rmSync(scratch, { recursive: true });
    expect(left).toEqual([]);
  });

  test.each([
    [{ limits: { scanBytes: 1000 } }, 'the limit is 1000'],
    [{ limits: { files: 3 } }, 'at least 4 files'],
    [{ maxBytes: 100 }, 'One row takes'],
  ])('%j is kept', async (options, message) => {
    const error = await page(log, {}, options).catch((thrown) => thrown);
    expect(error).toBeInstanceOf(QueryLimitError);
    expect(error.message).toContain(message);
  });

  test('a scan past the limit is refused before any chunk is fetched', async () => {
    const watched = watching(log.store);
    await expect(page(watched.log, {}, { limits: { scanBytes: 1000 } })).rejects.toThrow('Athena');
    expect(watched.leaves.size).toBe(0);
  });

  test('storage that never answers runs into the time limit', async () => {
    const stuck = new DeltaLog(memoryStore({ around: () => new Promise(() => {}) }));
    await expect(page(stuck, {}, { limits: { milliseconds: 1 } })).rejects.toThrow('0.001 seconds, the limit');
  });

  test('DuckDB is held to the time and the memory', async () => {
    const run = (limits: object, sql: string) => withEngine(limits, ({ connection }) => connection.run(sql));
    await expect(run({ milliseconds: 1 }, 'SELECT sum(i) FROM range(1e15::BIGINT) t(i)')).rejects.toThrow('the limit');
    await expect(run({ memoryBytes: 1 << 24 }, 'SELECT list(i) FROM range(1e8::BIGINT) t(i)')).rejects.toThrow(
      '16 MiB',
    );
  });

  test('a result that fails part way is an error, not a short answer', async () => {
    const sql = "SELECT CASE WHEN i = 1000000 THEN error('broken') ELSE i END FROM range(2000000) t(i)";
    const reading = withEngine({}, async ({ connection }) => {
      for await (const _ of streamChunks(connection, sql));
    });
    await expect(reading).rejects.toThrow('broken');
  });

  test('a reader that goes away leaves no scratch file', async () => {
    const writing = streamAnswer(log, {}, OUTPUTS.jsonl, async () => {
      expect(readdirSync(scratch)).toHaveLength(1);
      throw new Error('gone');
    });
    await expect(writing).rejects.toThrow('gone');
  });
});
