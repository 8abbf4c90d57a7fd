import { randomUUID } from 'node:crypto';
import { seeded } from '../../bench/support/random';
import { commit } from '../../lib/delta/commit';
import { DeltaLog } from '../../lib/delta/delta-log';
import { compact } from '../../lib/maintenance/compact';
import { maintain } from '../../lib/maintenance/maintain';
import { planCompaction } from '../../lib/maintenance/plan-compaction';
import { vacuum } from '../../lib/maintenance/vacuum';
import { writeOptionsOf } from '../../lib/parquet/encode-row-group';
import { parseFooter } from '../../lib/parquet/footer';
import { evolve } from '../../lib/schema/evolve';
import { randomRecord } from '../fuzz/random-record';
import { randomTables } from '../fuzz/random-schema';
import { addFirstTwoVersions, addRenamedVersion, schemaVersion } from '../support/evolving-table';
import { frame } from '../support/framing';
import { memoryStore } from '../support/memory-store';
import { ingestBytes, jsonRows, newTable } from '../support/tables';

const [HOUR, DAY, MIB] = [3_600_000, 86_400_000, 2 ** 20];
const filesOf = async (log: DeltaLog) => (await log.latest())!.files;
const byId = (rows: any[]) => rows.sort((a, b) => a.id - b.id);

function timedTable() {
  const clock = { time: Date.UTC(2025, 0, 1), now: () => clock.time, sleep: async () => {} };
  const objects = new Map();
  const stored = () => [...objects.keys()].filter((key) => key.endsWith('.parquet') && !key.startsWith('_'));
  return { clock, stored, log: new DeltaLog(memoryStore({ objects, now: clock.now }), { clock }) };
}

describe('compaction', () => {
  test.each(randomTables([201, 202, 203, 204, 205, 206]))(
    'changes no value of random schema $seed',
    async ({ seed, definition, descriptors }) => {
      const random = seeded(seed);
      const log = newTable();
      for (const count of [1, 300, 20]) {
        const records = Array.from({ length: count }, (_, index) =>
          randomRecord(descriptors, random, { irregular: false, surplus: index % 7 === 0 }),
        );
        await ingestBytes(log, definition, frame('varint', records));
      }
      const query = { select: ['**', '_source', '_raw'] };
      const before = await jsonRows(log, query);
      expect(await compact(log)).toEqual({ filesRemoved: 3, filesAdded: 1, complete: true });
      expect(await jsonRows(log, query)).toEqual(before);
      const { compression, dictionary } = definition.options;
      expect(writeOptionsOf(parseFooter((await log.store.get((await filesOf(log))[0].path))!))).toEqual({
        compression,
        dictionary,
      });
    },
  );

  test('merges each partition by itself, in the order of sortBy, and then has nothing to do', async () => {
    const { add } = schemaVersion('message Row { int32 id = 1; string part = 2; }', {
      partitionBy: ['part'],
      sortBy: ['id'],
    });
    const log = newTable();
    for (const ids of [
      [5, 2, 8],
      [7, 4],
      [1, 6, 3],
    ])
      await add(log, ...ids.map((id) => ({ id, part: id % 2 ? 'odd' : '' })));
    expect(await compact(log)).toMatchObject({ filesRemoved: 6, filesAdded: 2 });
    expect((await jsonRows(log)).map(({ id, part }) => `${part}${id}`)).toEqual([
      'odd1',
      'odd3',
      'odd5',
      'odd7',
      '2',
      '4',
      '6',
      '8',
    ]);
    expect(await compact(log)).toMatchObject({ filesRemoved: 0 });
    expect(await jsonRows(log, { version: 0 })).toHaveLength(3);
  });

  test('merges files of three schemas, and keeps the values of removed fields', async () => {
    const log = newTable();
    await addFirstTwoVersions(log);
    await addRenamedVersion(log);
    const query = { select: ['**', 'note_removed_4', 'items.count'] };
    const before = byId(await jsonRows(log, query));
    expect(await compact(log)).toMatchObject({ filesRemoved: 4, filesAdded: 2 });
    expect(byId(await jsonRows(log, query))).toEqual(before);
  });

  test('stops when told to, and the next run does the rest', async () => {
    const { add } = schemaVersion('message Row { int32 id = 1; int32 part = 2; }', { partitionBy: ['part'] });
    const log = newTable();
    for (const id of [1, 2]) await add(log, ...[0, 1, 2].map((part) => ({ id, part })));
    let asked = 0;
    expect(await compact(log, { shouldStop: () => ++asked > 1 })).toEqual({
      filesRemoved: 2,
      filesAdded: 1,
      complete: false,
    });
    expect(await compact(log)).toEqual({ filesRemoved: 4, filesAdded: 2, complete: true });
    expect(await jsonRows(log)).toHaveLength(6);
  });

  test('of two runs at once, one commits and the other deletes its files', async () => {
    const { log, stored, clock } = timedTable();
    const { add } = schemaVersion('message Row { int32 id = 1; }');
    for (const id of [1, 2]) await add(log, { id });
    const results = await Promise.all([compact(log), compact(new DeltaLog(log.store, { clock }))]);
    expect(results.map(({ filesAdded }) => filesAdded).sort()).toEqual([0, 1]);
    expect([await jsonRows(log), stored().length]).toEqual([[{ id: 1 }, { id: 2 }], 3]);
  });

  test('leaves alone what is large, or would grow by little', () => {
    const schema = evolve(undefined, schemaVersion('message Row { int32 id = 1; }').definition.shape);
    const plan = (...mebibytes: number[]) => {
      const files = mebibytes.map((size, index) => ({
        path: `${index}`,
        size: size * MIB,
        decodedSize: size * MIB,
        partitionValues: {},
        stats: '{"numRecords":1}',
        modificationTime: 0,
      }));
      return planCompaction({ schema, files }).map((bin) => bin.files.map(({ size }) => size / MIB));
    };
    expect(plan(40, 0.5, 40, 0.25)).toEqual([[0.5, 0.25]]);
    expect(plan(20, 1)).toEqual([]);
    expect(plan(20, 3, 3)).toEqual([[20, 3, 3]]);
    expect(plan(20, 20, 20, 20, 20)).toEqual([
      [20, 20],
      [20, 20],
    ]);
  });
});

describe('records kept for their unknown fields', () => {
  const version = (inner: string, outer: string) =>
    schemaVersion(
      `message Item { string sku = 1; ${inner} } message Row { int32 id = 1; string part = 2; repeated Item items = 3; ${outer} }`,
      { partitionBy: ['part'] },
    );
  const producer = version('int32 count = 2;', 'string note = 4; string later = 5;');
  const upload = producer.encode([
    { id: 1, part: 'a', items: [{ sku: 'x', count: 5 }], note: 'hello' },
    { id: 2, part: 'a' },
    { id: 3, part: 'a', note: 'half', later: 'still unknown' },
  ]);

  test('are decoded again, once, when the schema learns the fields', async () => {
    const log = newTable();
    await ingestBytes(log, version('', '').definition, upload, 'early.pb');
    expect(await compact(log)).toMatchObject({ filesRemoved: 0 });
    await version('int32 count = 2;', 'string note = 4;').add(log);
    expect(await jsonRows(log, { where: `note <> ''` })).toEqual([]);

    expect(await compact(log)).toMatchObject({ filesRemoved: 1, filesAdded: 1 });
    expect(
      await jsonRows(log, { select: ['id', 'part', 'items', 'note', '_source', '_raw'], where: `note <> ''` }),
    ).toEqual([
      { id: 1, part: 'a', items: [{ sku: 'x', count: 5 }], note: 'hello', _source: 'early.pb' },
      { id: 3, part: 'a', items: [], note: 'half', _source: 'early.pb', _raw: expect.any(String) },
    ]);
    expect(await compact(log)).toMatchObject({ filesRemoved: 0 });

    await producer.add(log);
    await compact(log);
    expect(await jsonRows(log, { select: ['id'], where: `later <> '' AND _raw IS NULL` })).toEqual([{ id: 3 }]);
  });

  test('stay as they are if the number now has another type', async () => {
    const log = newTable();
    await ingestBytes(log, version('', '').definition, upload);
    await version('', 'int32 note = 4;').add(log);
    await compact(log);
    expect(await jsonRows(log, { select: ['id'], where: '_raw IS NOT NULL' })).toEqual([{ id: 1 }, { id: 3 }]);
  });
});

describe('vacuum', () => {
  const { add } = schemaVersion('message Row { int32 id = 1; }');

  test('deletes replaced files after the retention period, orphans after a day at least, and nothing else', async () => {
    const { log, clock, stored } = timedTable();
    for (const id of [1, 2]) await add(log, { id });
    clock.time += 30 * DAY;
    await maintain(log);
    for (const key of [`${randomUUID()}.parquet`, 'my-export.parquet']) await log.store.put(key, Uint8Array.of(1));
    clock.time += 6 * DAY;
    expect(await vacuum(log)).toMatchObject({ filesDeleted: 0 });
    await log.store.put(`${randomUUID()}.parquet`, Uint8Array.of(1));
    clock.time += 23 * HOUR;
    expect(await vacuum(log, { retentionMs: 0 })).toMatchObject({ filesDeleted: 3 });
    clock.time += 8 * DAY;
    expect(await vacuum(log)).toMatchObject({ filesDeleted: 1 });
    expect(stored().sort()).toEqual([(await filesOf(log))[0].path, 'my-export.parquet'].sort());
    expect(await jsonRows(log)).toEqual([{ id: 1 }, { id: 2 }]);
  });

  test('a longer period outlasts checkpoints', async () => {
    const { log, clock } = timedTable();
    for (const id of [1, 2]) await add(log, { id });
    clock.time += 100 * DAY;
    await maintain(log, { retentionMs: 30 * DAY });
    clock.time += 20 * DAY;
    await add(log, { id: 3 });
    await maintain(log, { retentionMs: 30 * DAY });
    expect(await vacuum(new DeltaLog(log.store, { clock }))).toMatchObject({ filesDeleted: 0 });
  });

  test('resumes where time ran out', async () => {
    const { log, clock, stored } = timedTable();
    await add(log, { id: 1 });
    const names = Array.from({ length: 2500 }, () => `p=1/${randomUUID()}.parquet`).sort();
    // Were it to start again, it would never get past these.
    for (const [index, name] of names.entries())
      await log.store.put(index < 1500 ? `${name}.txt` : name, Uint8Array.of(1));
    clock.time += 8 * DAY;
    const runs = [];
    for (let run = 0; run < 3; run++) runs.push((await vacuum(log, { shouldStop: () => true })).complete);
    expect([runs, stored().length]).toEqual([[false, false, true], 1]);
  });

  test('a writer that has stalled for so long that its files may be deleted cannot commit them', async () => {
    const { log, clock } = timedTable();
    await add(log, { id: 1 });
    await expect(commit(log, () => ({ operation: 'WRITE', writtenFrom: clock.time - 13 * HOUR }))).rejects.toThrow(
      'vacuum may delete',
    );
  });
});
