import fc from 'fast-check';
import { commit } from '../../lib/delta/commit';
import { bySource } from '../../lib/maintenance/by-source';
import { compact } from '../../lib/maintenance/compact';
import { deleteRows } from '../../lib/maintenance/delete-rows';
import { countRows } from '../../lib/maintenance/drop-rows';
import { maintain } from '../../lib/maintenance/maintain';
import { AFTER, BEFORE, filters, records } from '../query/random-tables';
import { schemaOf } from '../query/tables';
import { deleteWhere } from '../support/deleting';
import { schemaVersion } from '../support/evolving-table';
import { memoryStore, type StoreCall } from '../support/memory-store';
import { ingestBytes, jsonRows, newTable } from '../support/tables';

const TABLES = Number(process.env.WIRELAKE_RANDOM_TABLES ?? 1);
const ROW = 'int32 id = 1; string part = 2; optional string name = 3;';
const table = schemaVersion(`message Row { ${ROW} }`, { partitionBy: ['part'], sortBy: ['name'] });
const wider = schemaVersion(`message Row { ${ROW} string later = 4; }`, { partitionBy: ['part'], sortBy: ['name'] });
const ids = async (log: any) => (await jsonRows(log)).map(({ id }) => id).sort((a, b) => a - b);

function watched() {
  const objects = new Map();
  const calls: StoreCall[] = [];
  const hooks: { before?: (call: StoreCall) => Promise<void> } = {};
  const around = async (call: StoreCall, run: () => any) => {
    calls.push(call);
    await hooks.before?.(call);
    return run();
  };
  const opened = () => [
    ...new Set(calls.filter(({ method, key }) => method === 'get' && key.endsWith('.parquet')).map(({ key }) => key)),
  ];
  const [log, rival] = [newTable(memoryStore({ objects, around })), newTable(memoryStore({ objects }))];
  return { log, rival, objects, calls, hooks, opened };
}

test.each([[[]], [['part', 'kind']], [['day(time)', 'one.n']]])(
  'on an evolved table partitioned by %j, delete takes what query returns and changes nothing else',
  async (partitionBy: string[]) => {
    const [before, after] = [BEFORE, AFTER].map((text) => schemaOf(text, { partitionBy }));
    const select = ['**', '_source', '_raw'];
    let [dropped, rewritten] = [0, 0];
    for (let seed = 0; seed < TABLES; seed++) {
      let id = 0;
      const [older, newer] = fc
        .sample(fc.tuple(records(false), records(true)), { seed, numRuns: 1, unbiased: true })[0]
        .map((batches) => batches.map((batch) => batch.map((record) => ({ ...record, id: ++id }))));
      const objects = new Map();
      const first = await after.table(newer, await before.table(older, newTable(memoryStore({ objects }))));
      const rowsOf = async (log: any) => (await jsonRows(log, { select })).sort((a, b) => a.id - b.id);
      const all = await rowsOf(first);
      for (const { sql: where } of fc.sample(filters(2), { seed, numRuns: 8, unbiased: true })) {
        const log = newTable(memoryStore({ objects: new Map(objects) }));
        const gone = new Set((await jsonRows(log, { where, select: ['id'] })).map((row) => row.id));
        const deletion = await deleteWhere(log, where);
        expect({ where, count: deletion?.rowsRemoved ?? 0, rows: await rowsOf(log) }).toEqual({
          where,
          count: gone.size,
          rows: all.filter((row) => !gone.has(row.id)),
        });
        dropped += (deletion?.remove.length ?? 0) - (deletion?.add.length ?? 0);
        rewritten += deletion?.add.length ?? 0;
      }
    }
    expect(partitionBy.length > 0 ? dropped : rewritten).toBeGreaterThan(0);
  },
  TABLES * 60_000,
);

test('only a file that matches in part is opened, and a row whose condition is null stays', async () => {
  const { log, calls, opened } = watched();
  await table.add(log, { id: 1, part: 'whole', name: 'x' }, { id: 2, part: 'none', name: 'a' });
  await table.add(log, { id: 3, part: 'some', name: 'x' }, { id: 4, part: 'some' });
  calls.length = 0;
  expect(await deleteWhere(log, `NOT name < 'm'`)).toMatchObject({ rowsRemoved: 2, add: [{}], remove: [{}, {}] });
  expect(opened()).toEqual([expect.stringMatching(/^part=some/)]);
  expect(await ids(log)).toEqual([2, 4]);
});

test('survivors keep their order and kept records, which a later schema still decodes', async () => {
  const log = newTable();
  const sent = ['d', 'b', 'c', 'a'].map((name, id) => ({ id, name, later: `later ${id}` }));
  await ingestBytes(log, table.definition, wider.encode(sent));
  await wider.add(log);
  const [before] = (await log.latest())!.files;
  await deleteWhere(log, 'id = 1');
  expect((await log.latest())!.files).toMatchObject([{ unknownTo: before.unknownTo }]);
  await compact(log);
  expect(await jsonRows(log, { select: ['id', 'later'] })).toEqual(
    [3, 2, 0].map((id) => ({ id, later: `later ${id}` })),
  );
});

test('rows are taken from the right row groups of a large file', async () => {
  const log = newTable();
  const small = schemaVersion('message Row { int32 id = 1; }', { sortBy: ['id'] });
  await small.add(log, ...Array.from({ length: 35_000 }, (_, id) => ({ id })));
  await deleteWhere(log, 'id BETWEEN 16380 AND 32770 OR id = 34999');
  expect((await ids(log)).join()).toBe([...Array(34_999).keys()].filter((id) => id < 16_380 || id > 32_770).join());
});

test.each([
  ['', /empty/],
  ['-- nothing', /syntax error/],
  ['nmae = 1', /nmae/],
  [`id = 'one'`, /one/],
  ['id > 0 LIMIT 1', /one condition/],
])('the condition %j is an error that changes nothing', async (where, message) => {
  const { log, objects } = watched();
  await table.add(log, { id: 1 });
  const before = new Map(objects);
  await expect(deleteWhere(log, where)).rejects.toThrow(message);
  expect(await deleteWhere(log, 'id = 2')).toBeUndefined();
  expect(objects).toEqual(before);
});

test.each(['delta.appendOnly', 'delta.enableChangeDataFeed'])('%s is refused with nothing written', async (name) => {
  const { log, calls } = watched();
  await table.add(log, { id: 1 }, { id: 2 });
  await commit(log, () => ({ operation: 'SET TBLPROPERTIES', properties: { [name]: 'true' } }));
  calls.length = 0;
  await expect(deleteWhere(log, 'id = 1')).rejects.toThrow(name);
  expect(calls.filter(({ method }) => method.startsWith('put'))).toEqual([]);
});

test('a file that cannot be rewritten exactly makes the delete a refusal that leaves nothing behind', async () => {
  const { log, objects } = watched();
  const other = newTable();
  await table.add(log, { id: 1 }, { id: 2 });
  await wider.add(other, { id: 1, later: 'no column holds this' }, { id: 3 });
  const [{ path, size, partitionValues }] = (await other.latest())!.files;
  await log.store.put(path, (await other.store.get(path))!);
  await commit(log, () => ({ operation: 'WRITE', add: [{ path, size, partitionValues, stats: '{}' }] }));
  const before = new Map(objects);
  await expect(deleteWhere(log, 'id = 1')).rejects.toThrow(/cannot be rewritten exactly.*column later/);
  expect(objects).toEqual(before);
});

test.each(['get', 'putIfAbsent'])(
  'an ingest, a compaction and a vacuum before its %s are allowed for',
  async (method) => {
    const { log, rival, hooks, objects } = watched();
    await table.add(log, { id: 1, name: 'x' }, { id: 2 });
    await table.add(log, { id: 3, name: 'x' }, { id: 4 });
    hooks.before = async (call) => {
      if (call.method !== method || (method === 'get' && !call.key.endsWith('.parquet'))) return;
      hooks.before = undefined;
      await table.add(rival, { id: 5, name: 'x' }, { id: 6 });
      await maintain(rival, { retentionMs: 0 });
    };
    expect(await deleteWhere(log, `name = 'x'`)).toMatchObject({ rowsRemoved: 3 });
    expect(await ids(log)).toEqual([2, 4, 6]);
    expect([...objects.keys()].filter((key) => key.startsWith('part='))).toHaveLength(2);
  },
);

test('a choice by upload equals a plain filter, before and after compaction', async () => {
  const keys = ['a', 'a/1', 'a/2', 'ab', 'b', `${'k'.repeat(200)}1`, `${'k'.repeat(200)}2`, '\uffff', '😀'];
  const { log, objects, calls, opened } = watched();
  for (const [id, key] of keys.entries()) await ingestBytes(log, table.definition, table.encode([{ id }]), key);
  calls.length = 0;
  const impact = await countRows(log, bySource({ prefix: 'a/' }));
  expect(impact).toEqual({ rows: 2, filesDropped: 2, filesRewritten: 0 });
  expect(opened()).toEqual([]);

  const choices = [
    ...keys.map((key) => ({ keys: [key], prefix: undefined })),
    ...['', 'a', 'a/', 'k', 'z'].map((prefix) => ({ keys: ['b'], prefix })),
  ];
  for (const _ of ['apart', 'mixed']) {
    for (const choice of choices) {
      const copy = newTable(memoryStore({ objects: new Map(objects) }));
      await deleteRows(copy, bySource(choice));
      const stays = (key: string) =>
        !choice.keys.includes(key) && !(choice.prefix !== undefined && key.startsWith(choice.prefix));
      expect(await ids(copy)).toEqual([...keys.keys()].filter((id) => stays(keys[id])));
    }
    await compact(log);
  }
});
