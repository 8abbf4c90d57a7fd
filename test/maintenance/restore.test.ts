import { seeded } from '../../bench/support/random';
import { commit } from '../../lib/delta/commit';
import type { DeltaLog } from '../../lib/delta/delta-log';
import { commitKey } from '../../lib/delta/log-files';
import { receiptsWithFates } from '../../lib/ingest/ledger/fate';
import { restoreWithLedger as restore } from '../../lib/ingest/ledger/restore-uploads';
import { removeUploads } from '../../lib/ingest/remove';
import { compact } from '../../lib/maintenance/compact';
import { deleteRows, purgeRows } from '../../lib/maintenance/delete-rows';
import { readHistory } from '../../lib/maintenance/history/history';
import { previewRestore } from '../../lib/maintenance/history/restore';
import { maintain } from '../../lib/maintenance/maintain';
import { migrate } from '../../lib/maintenance/migrate/migrate';
import { planMigration } from '../../lib/maintenance/migrate/plan';
import { vacuum } from '../../lib/maintenance/vacuum';
import { withCondition } from '../../lib/query/row-condition';
import { schemaVersion } from '../support/evolving-table';
import { type MemoryStoreOptions, memoryStore } from '../support/memory-store';
import { ingestBytes, jsonRows, newTable } from '../support/tables';

const { definition, encode } = schemaVersion('message Row { int32 id = 1; }');
const upload = (log: DeltaLog, key: string, ...rows: number[]) =>
  ingestBytes(log, definition, encode(rows.map((id) => ({ id }))), key);
const ids = async (log: DeltaLog) => (await jsonRows(log)).map(({ id }) => id).sort((a, b) => a - b);
const latest = async (log: DeltaLog) => (await log.latest())!;
const history = async (log: DeltaLog, limit = 99) => readHistory(log, await latest(log), limit);
const erase = async (log: DeltaLog, where: string, how: typeof deleteRows | typeof purgeRows = deleteRows) =>
  withCondition<unknown>(log.store, await latest(log), { where }, (rows) => how(log, rows, {}));

/** Versions 0 and 1 add 1, 2 and 3; 2 compacts; 3 deletes 2. */
async function story(options: MemoryStoreOptions = {}) {
  const log = newTable(memoryStore(options));
  await upload(log, 'a', 1, 2);
  await upload(log, 'b', 3);
  await compact(log);
  await erase(log, 'id = 2');
  return log;
}

describe('history', () => {
  test('counts rows without those that were only copied, newest first', async () => {
    const log = await story();
    await restore(log, 1);
    const versions = await history(log);
    expect(
      versions.map((each) => [each.version, each.operation, each.rowsAdded, each.rowsRemoved, each.uploads]),
    ).toEqual([
      [4, 'RESTORE', 1, 0, []],
      [3, 'DELETE', 0, 1, []],
      [2, 'OPTIMIZE', 0, 0, []],
      [1, 'WRITE', 1, 0, ['b']],
      [0, 'WRITE', 2, 0, ['a']],
    ]);
    expect(await history(log, 2)).toEqual(versions.slice(0, 2));
  });

  test.each([
    [{ operation: 'DELETE' }, 1, { rowsAdded: 0, rowsRemoved: 1 }],
    [{ operation: 'MERGE', operationMetrics: { numTargetRowsCopied: '1' } }, 5, { rowsAdded: 4, rowsRemoved: 1 }],
    [{ operation: 'WRITE', operationParameters: { mode: 'Overwrite' } }, 5, { rowsAdded: 5, rowsRemoved: 2 }],
    [undefined, 2, { operation: 'UNKNOWN', rowsAdded: 2, rowsRemoved: 2, atMost: true }],
    [{ operation: 'UPDATE' }, undefined, { rowsAdded: null, rowsRemoved: 2, atMost: true }],
  ])("reads another engine's %j", async (commitInfo, numRecords, expected) => {
    const log = newTable();
    await upload(log, 'a', 1, 2);
    const actions = [
      { remove: { path: (await latest(log)).files[0].path, dataChange: true } },
      { add: { path: 'part-0.parquet', size: 1, dataChange: true, stats: JSON.stringify({ numRecords }) } },
      { commitInfo },
    ];
    await log.store.put(commitKey(1), Buffer.from(actions.map((action) => JSON.stringify(action)).join('\n')));
    const [newest] = await history(log, 1);
    expect(newest).toMatchObject(expected);
    expect(newest.atMost).toBe('atMost' in expected || undefined);
  });

  test('starts where the log has been cleaned up to', async () => {
    const log = await story();
    const properties = { 'delta.checkpointInterval': '4', 'delta.logRetentionDuration': 'interval 0 seconds' };
    await commit(log, () => ({ operation: 'SET TBLPROPERTIES', properties }));
    await upload(log, 'c', 4);
    expect(await history(newTable(log.store))).toMatchObject([5, 4].map((version) => ({ version, restorable: true })));
    await expect(restore(log, 3)).rejects.toThrow(/version 3|Version 3/);
  });
});

describe('restore', () => {
  test.each([1, 2, 3, 4, 5, 6])(
    'gives the rows of each version that history offers, and no other (seed %i)',
    async (seed) => {
      const random = seeded(seed);
      const log = await story();
      const rowsAt = [
        [1, 2],
        [1, 2, 3],
        [1, 2, 3],
        [1, 3],
      ];
      for (let step = 0; step < 14; step++) {
        const before = await ids(log);
        const kind = random.below(9);
        if (kind < 2) await upload(log, `key ${step}`, 10 + 2 * step, 11 + 2 * step);
        else if (kind === 2) await erase(log, `id = ${random.pick([...before, 0])}`);
        else if (kind === 3) await compact(log);
        else if (kind === 4) await vacuum(log, { retentionMs: 0 });
        else {
          const { version, restorable } = random.pick(await history(log));
          if (!restorable) await expect(restore(log, version)).rejects.toThrow(`Version ${version} of`);
          const done = restorable ? await restore(log, version) : undefined;
          const after = restorable ? rowsAt[version] : before;
          expect(await ids(log)).toEqual(after);
          const [gained, lost] = [
            after.filter((id) => !before.includes(id)),
            before.filter((id) => !after.includes(id)),
          ];
          const surplus = done?.atMost ? done.rowsAdded! - gained.length : 0;
          expect(surplus).toBeGreaterThanOrEqual(0);
          expect([done?.rowsAdded ?? 0, done?.rowsRemoved ?? 0]).toEqual([
            gained.length + surplus,
            lost.length + surplus,
          ]);
        }
        rowsAt[(await latest(log)).version] = await ids(log);
      }
    },
  );

  test('names the version or the file that is gone, and changes nothing', async () => {
    const objects = new Map();
    const log = await story({ objects });
    const { path } = (await log.at(0)).files[0];
    await maintain(log, { retentionMs: 0 });
    const keys = [...objects.keys()];
    await expect(restore(log, 9)).rejects.toThrow('no version 9: the latest is 3');
    for (const attempt of [previewRestore, restore]) await expect(attempt(log, 0)).rejects.toThrow(path);
    expect(await restore(log, 3)).toBeUndefined();
    expect([...objects.keys()]).toEqual(keys);
  });

  test('keeps its rows when a vacuum that chose their files deletes them afterwards', async () => {
    const objects = new Map();
    const log = await story({ objects });
    const around: MemoryStoreOptions['around'] = async ({ method }, run) => {
      if (method === 'delete') await restore(log, 1);
      return run();
    };
    expect(await vacuum(newTable(memoryStore({ objects, around })), { retentionMs: 0 })).toMatchObject({
      filesDeleted: 3,
    });
    expect(await ids(log)).toEqual([1, 2, 3]);
    expect(await restore(log, 1)).toBeUndefined();
  });

  /** Restores version 1, with `rival` run just before its first call of this kind. */
  async function race(method: string, key: RegExp, rival: (log: DeltaLog) => Promise<unknown>) {
    const objects = new Map();
    const log = await story({ objects });
    let ran: Promise<unknown> | undefined;
    const around: MemoryStoreOptions['around'] = async (call, run) => {
      if (call.method === method && key.test(call.key)) ran ??= rival(log);
      await ran;
      return run();
    };
    const outcome = await restore(newTable(memoryStore({ objects, around })), 1).catch((error) => error.message);
    return { outcome, rows: await ids(log), files: [...objects.keys()].filter((name) => /^[^_].*parquet$/.test(name)) };
  }

  test('is refused, and leaves no copy, when a vacuum or a purge gets in first', async () => {
    const refused = {
      outcome: expect.stringContaining('cannot be restored'),
      rows: [1, 3],
      files: [expect.any(String)],
    };
    expect(await race('get', /^[^_].*parquet$/, (log) => vacuum(log, { retentionMs: 0 }))).toEqual(refused);
    expect(await race('put', /^[^_].*parquet$/, (log) => erase(log, 'id = 2', purgeRows))).toEqual(refused);
  });

  test('takes out, and names, an upload that arrives while it runs', async () => {
    expect(await race('putIfAbsent', /_delta_log/, (log) => upload(log, 'late', 4))).toMatchObject({
      outcome: { version: 5, uploads: ['late'], rowsAdded: 1, rowsRemoved: 1 },
      rows: [1, 2, 3],
    });
  });

  test('takes the ledger with it', async () => {
    const log = await story();
    const fates = () => Promise.all(['a', 'b'].map(async (key) => (await receiptsWithFates(log, key))[0].fate));
    await removeUploads(log, { keys: ['a'] });
    await restore(log, 0);
    expect(await fates()).toEqual([undefined, 'undone']);
    await upload(log, 'a', 1, 2);
    expect(await ids(log)).toEqual([1, 2]);
    await restore(log, 4);
    expect(await fates()).toEqual(['removed', undefined]);
  });

  test('keeps a schema that the old files fit', async () => {
    const version = (more: string, field: string) =>
      schemaVersion(`enum Kind { A = 0; ${more} } message Row { Kind kind = 2; ${field} }`);
    const log = newTable();
    await version('', 'int32 id = 1;').add(log, { id: 1 });
    await version('B = 1;', 'int32 key = 1; string note = 3;').add(log, { key: 2, kind: 'B' });
    expect(await restore(log, 0)).toMatchObject({ takesSchema: false });
    expect(await jsonRows(log)).toEqual([{ key: 1, kind: 'A', note: '' }]);
  });

  test('takes the schema back across a migration, and a writer of the newer one is refused until that is undone', async () => {
    const log = await story();
    const wide = schemaVersion('message Row { int64 id = 1; }');
    await migrate(log, (await planMigration(log, await latest(log), wide.definition))!);
    await wide.add(log, { id: '5000000000' });
    expect(await restore(log, 3)).toMatchObject({ takesSchema: true, rowsAdded: 0, rowsRemoved: 1 });
    expect(await ids(log)).toEqual([1, 3]);
    expect(await wide.add(log, { id: '6000000000' })).toMatchObject({
      status: 'rejected',
      reasons: [expect.stringContaining('migrate')],
    });
    await restore(log, 5);
    await wide.add(log, { id: '6000000000' });
    expect(await ids(log)).toEqual(['1', '3', '5000000000', '6000000000']);
  });
});
