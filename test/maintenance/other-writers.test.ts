import { randomUUID } from 'node:crypto';
import { parquetWriteBuffer } from 'hyparquet-writer';
import { seeded } from '../../bench/support/random';
import { writeCheckpoint } from '../../lib/delta/checkpoint';
import { commit } from '../../lib/delta/commit';
import { DeltaLog } from '../../lib/delta/delta-log';
import { commitKey } from '../../lib/delta/log-files';
import { compact } from '../../lib/maintenance/compact';
import { maintain } from '../../lib/maintenance/maintain';
import { vacuum } from '../../lib/maintenance/vacuum';
import { assembleParquet, parseFooter } from '../../lib/parquet/footer';
import { randomRecord } from '../fuzz/random-record';
import { randomTables } from '../fuzz/random-schema';
import { schemaVersion } from '../support/evolving-table';
import { frame } from '../support/framing';
import { memoryStore } from '../support/memory-store';
import { ingestBytes, jsonRows, messageRows, newTable } from '../support/tables';

const DAY = 86_400_000;
const byId = (rows: any[]) => rows.sort((a, b) => a.id - b.id);
const version = (more = '') => schemaVersion(`message Row { int32 id = 1; ${more} }`);
const ids = (...data: number[]) => ({ name: 'id', type: 'INT32', data });

async function commitActions(log: DeltaLog, ...actions: object[]) {
  const key = commitKey((await log.latest())!.version + 1);
  await log.store.put(key, Buffer.from(actions.map((action) => `${JSON.stringify(action)}\n`).join('')));
}

const addition = (path: string, size: number, partitionValues = {}) => ({
  add: { path, size, partitionValues, modificationTime: 0, dataChange: true },
});

/** Adds a file of another writer, without statistics. */
async function addForeign(log: DeltaLog, path: string, columnData: any[], partitionValues = {}) {
  const bytes = new Uint8Array(parquetWriteBuffer({ columnData }));
  await log.store.put(path, bytes);
  await commitActions(log, addition(path, bytes.length, partitionValues));
}

const setAppendOnly = (log: DeltaLog, value: boolean) =>
  commit(log, () => ({ operation: 'SET TBLPROPERTIES', properties: { 'delta.appendOnly': `${value}` } }));

describe('compaction', () => {
  test.each(randomTables([301, 302, 303, 304]))(
    'takes no record of random schema $seed for outdated when another writer has only copied it',
    async ({ seed, definition, descriptors }) => {
      const random = seeded(seed);
      const log = newTable();
      for (const count of [40, 5]) {
        const records = Array.from({ length: count }, () =>
          randomRecord(descriptors, random, { irregular: false, surplus: true }),
        );
        await ingestBytes(log, definition, frame('varint', records));
      }
      const answers = async () => [await jsonRows(log, { select: ['**', '_raw'] }), await messageRows(log)];
      const before = await answers();
      expect(before[0].some(({ _raw }) => _raw)).toBe(true);
      for (const { path } of (await log.latest())!.files) {
        const file = (await log.store.get(path))!;
        const copy = Buffer.concat(
          assembleParquet({ ...parseFooter(file), note: undefined }, ({ start, size }) =>
            file.subarray(start, start + size),
          ),
        );
        await log.store.put(`copy-${path}`, copy);
        await commitActions(log, { remove: { path, dataChange: false } }, addition(`copy-${path}`, copy.length));
      }
      expect(await answers()).toEqual(before);
      expect(await compact(log)).toEqual({ filesRemoved: 2, filesAdded: 1, complete: true });
      expect(await answers()).toEqual(before);
    },
  );

  test('reports a file that would lose a column, fetches it once, and merges it when the schema has the column', async () => {
    const log = newTable();
    await version().add(log, { id: 1 });
    await addForeign(log, 'noted.parquet', [ids(2), { name: 'note', type: 'STRING', data: ['keep me'] }]);
    await addForeign(log, 'plain.parquet', [ids(3, 4)]);
    const leftAlone = [{ path: 'noted.parquet', reason: expect.stringContaining('the column note') }];
    expect(await compact(log)).toEqual({ filesRemoved: 2, filesAdded: 1, complete: true, leftAlone });

    await version().add(log, { id: 5 });
    const get = jest.spyOn(log.store, 'get');
    expect(await compact(log)).toEqual({ filesRemoved: 2, filesAdded: 1, complete: true, leftAlone });
    expect(get.mock.calls.map(([key]) => key)).not.toContain('noted.parquet');

    await version('optional string note = 2;').add(log);
    expect(await compact(log)).toEqual({ filesRemoved: 2, filesAdded: 1, complete: true });
    expect(byId(await jsonRows(log))).toEqual([{ id: 1 }, { id: 2, note: 'keep me' }, { id: 3 }, { id: 4 }, { id: 5 }]);
  });

  test('goes on past a foreign file that is not Parquet', async () => {
    const log = newTable();
    for (const id of [1, 2]) await version().add(log, { id });
    await log.store.put('broken.parquet', Buffer.from('not Parquet'));
    await commitActions(log, addition('broken.parquet', 11));
    expect(await compact(log)).toMatchObject({ filesRemoved: 2, leftAlone: [{ path: 'broken.parquet' }] });
  });

  test('leaves a file whose row is in the partition of another day', async () => {
    const { add } = schemaVersion(
      'import "google/protobuf/timestamp.proto"; message Row { int32 id = 1; google.protobuf.Timestamp ts = 2; }',
      { partitionBy: ['day(ts)'] },
    );
    const log = newTable();
    await add(log, { id: 1, ts: '2025-01-01T10:00:00Z' });
    const { partitionValues } = (await log.latest())!.files[0];
    for (const day of [1, 2]) {
      const ts = { name: 'ts', type: 'TIMESTAMP', data: [new Date(Date.UTC(2025, 0, day))] };
      await addForeign(log, `${day}.parquet`, [ids(1 + day), ts], partitionValues);
    }
    expect(await compact(log)).toMatchObject({
      filesRemoved: 2,
      leftAlone: [{ path: '2.parquet', reason: expect.stringContaining('does not belong in the partition') }],
    });
    expect(await jsonRows(log, { select: ['id'], where: `ts >= '2025-01-02T00:00:00Z'` })).toEqual([{ id: 3 }]);
  });

  test('decodes the kept records of a foreign file, but for those of changed rows, whose bytes stay', async () => {
    const log = newTable();
    await version().add(log);
    // Both records have "x" in field 2. The second had the id 2.
    const records = [1, 2].map((id) => Uint8Array.of(8, id, 18, 1, 120));
    await addForeign(log, 'updated.parquet', [ids(1, 20), { name: '_raw', type: 'BYTE_ARRAY', data: records }]);
    await version('optional string note = 2;').add(log);
    expect(await compact(log)).toMatchObject({ filesRemoved: 1, filesAdded: 1 });
    await version('optional string note = 2; optional bool more = 3;').add(log, { id: 30 });
    await compact(log);
    expect(await jsonRows(log)).toEqual([{ id: 1, note: 'x' }, { id: 20 }, { id: 30 }]);
    expect(await jsonRows(log, { select: ['_raw'], where: 'id = 20' })).toEqual([
      { _raw: Buffer.from([0, 0, ...records[1]]).toString('base64') },
    ]);
  });

  test('merges an append-only table, and decodes its kept records only once that is switched off', async () => {
    const log = newTable();
    const producer = version('optional string note = 2;');
    await ingestBytes(log, version().definition, producer.encode([{ id: 1, note: 'late' }]));
    await producer.add(log, { id: 2 });
    await setAppendOnly(log, true);
    const query = { select: ['id'], where: `note = 'late'` };
    expect(await compact(log)).toMatchObject({ filesRemoved: 2, filesAdded: 1 });
    expect(await compact(log)).toMatchObject({ filesRemoved: 0 });
    expect(await jsonRows(log, query)).toEqual([]);
    await setAppendOnly(log, false);
    await compact(log);
    expect(await jsonRows(log, query)).toEqual([{ id: 1 }]);
  });
});

describe('vacuum', () => {
  function timedTable() {
    const clock = { time: Date.UTC(2025, 0, 1), now: () => clock.time, sleep: async () => {} };
    return { clock, log: new DeltaLog(memoryStore({ now: clock.now }), { clock }) };
  }

  test.each(['./', 'a/../', '/lake/t/', 'file:///lake/t/', 's3a://bucket/t/'])(
    'spares a file added under %s',
    async (lead) => {
      const { log, clock } = timedTable();
      await version().add(log, { id: 1 });
      const key = `${randomUUID()}.parquet`;
      await log.store.put(key, Uint8Array.of(1));
      await commitActions(log, addition(lead + key, 1));
      clock.time += 30 * DAY;
      // Refusing the table spares the file too.
      await vacuum(log).catch((error) => expect(error.message).toContain(key));
      expect(await log.store.head(key)).toBeDefined();
    },
  );

  test('deletes a removed foreign file when it is due, even if a checkpoint has forgotten it, and no other', async () => {
    const { log, clock } = timedTable();
    await version().add(log, { id: 1 });
    await addForeign(log, 'part-0.parquet', [ids(2)]);
    await log.store.put('part-1.parquet', Uint8Array.of(1));
    expect(await maintain(log)).toMatchObject({ filesRemoved: 2, filesDeleted: 0 });
    clock.time += 8 * DAY;
    await version().add(log, { id: 3 });
    await compact(log);
    await writeCheckpoint(log, (await log.latest())!);
    await vacuum(new DeltaLog(log.store, { clock }));
    expect(await log.store.head('part-0.parquet')).toBeUndefined();
    expect(await log.store.head('part-1.parquet')).toBeDefined();
  });
});
