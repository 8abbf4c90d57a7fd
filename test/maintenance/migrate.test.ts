import { commit } from '../../lib/delta/commit';
import { DeltaLog } from '../../lib/delta/delta-log';
import { readReceipts } from '../../lib/ingest/receipts';
import { bySource } from '../../lib/maintenance/by-source';
import { compact } from '../../lib/maintenance/compact';
import { dropRows } from '../../lib/maintenance/drop-rows';
import { maintain } from '../../lib/maintenance/maintain';
import { type MigrationControls, migrate } from '../../lib/maintenance/migrate/migrate';
import { planMigration } from '../../lib/maintenance/migrate/plan';
import { Revision } from '../../lib/maintenance/revision';
import { vacuum } from '../../lib/maintenance/vacuum';
import { schemaVersion } from '../support/evolving-table';
import { memoryStore, type StoreCall } from '../support/memory-store';
import { ingestBytes, jsonRows } from '../support/tables';

const HOUR = 3_600_000;
const row = (type: string) => `message Row { int32 id = 1; ${type} amount = 2; string place = 3; }`;
const narrow = schemaVersion(row('int32'));
const wide = schemaVersion(row('int64'));
const byPlace = schemaVersion(row('int64'), { partitionBy: ['place'], sortBy: ['amount'] });
type Version = typeof narrow;

/** One bucket and one clock. `client` gives a process of its own, which calls `before` ahead of each request. */
function world() {
  const objects = new Map();
  const time = { now: Date.UTC(2026, 0, 1) };
  const clock = {
    now: () => time.now,
    sleep: async (milliseconds: number) => {
      time.now += Math.ceil(milliseconds);
      await new Promise((done) => setTimeout(done, 2));
    },
  };
  const client = (before?: (call: StoreCall) => unknown) => {
    const around = async <T>(call: StoreCall, run: () => T) => {
      await before?.(call);
      return run();
    };
    return new DeltaLog(memoryStore({ objects, now: clock.now, around }), { clock });
  };
  const keys = (pattern: RegExp) => [...objects.keys()].filter((key) => pattern.test(key));
  return { time, client, keys, log: client() };
}

async function filled(uploads = 4) {
  const made = world();
  for (let id = 1; id <= uploads; id++) {
    await ingestBytes(made.log, narrow.definition, narrow.encode([{ id, amount: -id, place: `p${id % 2}` }]), `k${id}`);
  }
  return made;
}

async function planFor(log: DeltaLog, { definition: { shape } }: Version) {
  return planMigration(log, (await log.latest())!, { shape, receiptsOf: (key) => readReceipts(log.store, key) });
}

async function run(log: DeltaLog, version: Version, controls: MigrationControls = { pieceBytes: 1 }) {
  return migrate(log, (await planFor(log, version))!, controls);
}

const amounts = async (log: DeltaLog) => (await jsonRows(log)).sort((a, b) => a.id - b.id).map(({ amount }) => amount);
const isCommit = ({ method, key }: StoreCall) => method === 'putIfAbsent' && key.startsWith('_delta_log/');
const DATA = /^[^_].*\.parquet$/;
const WIDENED = ['-1', '-2', '-3', '-4'];

/** Runs `action` just before the first request that `matches`. */
function once(matches: (call: StoreCall) => boolean, action: () => unknown) {
  let isDone = false;
  return (call: StoreCall) => {
    if (isDone || !matches(call)) return undefined;
    isDone = true;
    return action();
  };
}

/** A client that dies once it has saved two pieces. */
function doomed({ client, keys }: ReturnType<typeof world>) {
  const log = client(() => {
    if (keys(/^_wirelake\/migration/).length >= 2) throw new Error('killed');
  });
  return Object.assign(log, { warn: () => {} });
}

test('schema and files switch in one commit, with progress, and then there is nothing to do', async () => {
  const { log, client, keys } = await filled();
  const progress: number[] = [];
  let before: unknown;
  const watched = client(once(isCommit, async () => (before = await amounts(log))));
  const done = await run(watched, wide, { onProgress: (bytes, planned) => progress.push(bytes / planned) });
  expect(done).toEqual({ version: 4, rows: 4, filesRemoved: 4, filesAdded: 1, filesResumed: 0 });
  expect([before, await amounts(log)]).toEqual([[-1, -2, -3, -4], WIDENED]);
  expect(progress.map((share) => Math.round(share * 4))).toEqual([1, 2, 3, 4]);
  expect(await planFor(log, wide)).toBeUndefined();
  expect(keys(/^_wirelake\/migration/)).toEqual([]);
});

test('a change that needs no rewrite is just made, and only files with kept records are rewritten', async () => {
  const { log } = await filled(2);
  const ahead = schemaVersion('message Row { int32 id = 1; int32 amount = 2; string place = 3; string note = 4; }');
  await ingestBytes(log, narrow.definition, ahead.encode([{ id: 3, note: 'kept' }]));
  expect(await run(log, ahead)).toMatchObject({ filesRemoved: 1, filesAdded: 1 });
  expect(await jsonRows(log, { select: ['id'], where: "note = 'kept' and _raw is null" })).toEqual([{ id: 3 }]);
  expect(await planFor(log, ahead)).toBeUndefined();
  expect(await run(log, narrow)).toMatchObject({ filesRemoved: 0 });
});

test('a value that was too wide for its column is recovered from _raw, into its own partition', async () => {
  const { log } = world();
  const config = { partitionBy: ['amount'] };
  await ingestBytes(log, schemaVersion(row('int32'), config).definition, wide.encode([{ amount: '5000000000' }]));
  await run(log, schemaVersion(row('int64'), config));
  expect((await log.latest())!.files.map((file) => file.partitionValues)).toEqual([{ amount: '5000000000' }]);
  expect(await jsonRows(log, { select: ['amount'], where: '_raw is null' })).toEqual([{ amount: '5000000000' }]);
});

describe('after a kill', () => {
  async function killed() {
    const made = await filled();
    await expect(run(doomed(made), wide)).rejects.toThrow('killed');
    expect(await amounts(made.log)).toEqual([-1, -2, -3, -4]);
    return made;
  }

  test('the saved work is taken up, also after a vacuum without retention', async () => {
    const { log, client } = await killed();
    await vacuum(log, { retentionMs: 0 });
    const read: string[] = [];
    const counted = client(({ method, key }) => method === 'get' && DATA.test(key) && read.push(key));
    expect(await run(counted, wide)).toMatchObject({ filesRemoved: 4, filesResumed: 2 });
    expect([read.length, await amounts(log)]).toEqual([2, WIDENED]);
  });

  test('it is not taken for another target, and is then deleted', async () => {
    const { log, keys } = await killed();
    expect(await run(log, byPlace)).toMatchObject({ filesResumed: 0, filesAdded: 4 });
    expect([await amounts(log), keys(DATA).length, keys(/^_wirelake\/migration/)]).toEqual([WIDENED, 8, []]);
  });

  test('old work is committed under new names, which a vacuum that saw the old ones cannot touch', async () => {
    const { log, time, keys } = await killed();
    const live = (await log.latest())!.files.map(({ path }) => path);
    const old = keys(DATA).filter((key) => !live.includes(key));
    time.now += 30 * HOUR;
    expect(await run(log, wide)).toMatchObject({ filesResumed: 2 });
    await log.store.delete(old);
    expect([old.length, await amounts(log)]).toEqual([2, WIDENED]);
  });

  test('work that vacuum has deleted is done again', async () => {
    const { log, time } = await killed();
    time.now += 30 * HOUR;
    expect(await vacuum(log, { retentionMs: 0 })).toMatchObject({ filesDeleted: 2 });
    expect(await run(log, wide)).toMatchObject({ filesResumed: 0 });
    expect(await amounts(log)).toEqual(WIDENED);
  });

  test('maintenance deletes the work whose files it has replaced', async () => {
    const { log, keys } = await killed();
    await maintain(log, { retentionMs: 0 });
    expect([keys(DATA).length, keys(/^_wirelake\/migration/)]).toEqual([1, []]);
  });
});

test('a migration that takes longer than a commit allows its files still commits', async () => {
  const { log, time } = await filled();
  await run(log, wide, { pieceBytes: 1, onProgress: () => (time.now += 5 * HOUR) });
  expect(await amounts(log)).toEqual(WIDENED);
});

describe('beside other writers', () => {
  const remove = (log: DeltaLog, key: string) =>
    new Revision(log, dropRows(log, bySource({ keys: [key] }))).commit(() => ({ operation: 'DELETE' }));

  test.each([1, undefined])('an ingest, a compaction and a removal all stand (pieceBytes %s)', async (pieceBytes) => {
    const { log, client, keys } = await filled();
    const meanwhile = async () => {
      await remove(log, 'k1');
      await compact(log);
      await narrow.add(log, { id: 5, amount: -5 });
      await remove(log, 'k3');
    };
    await run(client(once(isCommit, meanwhile)), byPlace, { pieceBytes });
    expect(await amounts(log)).toEqual(['-2', '-4', '-5']);
    await maintain(log, { retentionMs: 0 });
    expect(keys(DATA)).toHaveLength(2);
  });

  test('a file that is compacted and vacuumed before it is read is no error', async () => {
    const { log, client } = await filled();
    const isRead = ({ method, key }: StoreCall) => method === 'get' && DATA.test(key);
    let maintained: Promise<unknown> | undefined;
    await run(
      client((call) => {
        if (isRead(call)) maintained ??= maintain(log, { retentionMs: 0 });
        return maintained;
      }),
      wide,
    );
    expect(await amounts(log)).toEqual(WIDENED);
  });

  test('it ends although an ingest is ready before each of its commits', async () => {
    const { log, client } = await filled(1);
    const ingests: Promise<unknown>[] = [];
    const busy = client(async ({ method, key }) => {
      if (method !== 'put' || !DATA.test(key)) return;
      const isHeld = (await log.latest())!.transactions.has('wirelake-hold');
      ingests.push(narrow.add(client(), { id: ingests.length + 2, amount: 1 }));
      // An ingest that did not wait would commit within this time, as it does before the hold.
      await (isHeld ? Promise.race([ingests.at(-1), new Promise((done) => setTimeout(done, 60))]) : ingests.at(-1));
    });
    await run(busy, wide, {});
    await Promise.all(ingests);
    expect(ingests.length).toBeLessThan(8);
    expect(await amounts(log)).toEqual(['-1', ...ingests.map(() => '1')]);
  });

  test('the hold of a migration that has died ends by itself', async () => {
    const { log, time } = await filled(1);
    const start = time.now;
    await commit(log, () => ({ operation: 'HOLD', transactions: ['wirelake-hold'] }));
    time.now += 19_000;
    expect(await narrow.add(log, { id: 2 })).toMatchObject({ status: 'committed' });
    expect(time.now - start).toBe(20_000);
  });

  test('an ingest staged before the switch converts again, and the old shape goes on writing', async () => {
    const { log, client } = await filled(1);
    const late = client(once(isCommit, () => run(log, byPlace)));
    await ingestBytes(late, narrow.definition, wide.encode([{ id: 2, amount: '5000000000', place: 'late' }]));
    await narrow.add(log, { id: 3, amount: 3, place: 'old' });
    expect(await amounts(log)).toEqual(['-1', '5000000000', '3']);
    expect((await log.latest())!.files.map((file) => file.partitionValues.place)).toEqual(['p1', 'late', 'old']);
  });

  test('of two equal migrations one commits, also the pieces of the other, which deletes none of them', async () => {
    const { log, client, keys } = await filled();
    let second: unknown;
    const first = await run(client(once(isCommit, async () => (second = await run(log, wide)))), wide);
    expect([first, second]).toEqual([undefined, expect.objectContaining({ filesResumed: 4 })]);
    expect([await amounts(log), keys(DATA).length]).toEqual([WIDENED, 8]);
  });

  test('of two different ones the later is refused, and leaves nothing behind', async () => {
    const { log, client, keys } = await filled();
    const overtaken = client(once(isCommit, () => run(log, byPlace)));
    await expect(run(overtaken, wide)).rejects.toThrow(/changed the schema .* run the migration again/);
    expect([await amounts(log), keys(DATA).length]).toEqual([WIDENED, 8]);
  });
});

test('a partition by upload time takes the times from the receipts', async () => {
  const { log } = await filled(1);
  await run(log, schemaVersion(row('int32'), { partitionBy: ['day(_uploaded_at)'] }));
  const [{ uploadedAt }] = await readReceipts(log.store, 'k1');
  expect((await log.latest())!.files[0].partitionValues).toEqual({ _uploaded_at_day: uploadedAt.slice(0, 10) });
});

test('a field with too many values, or too long a one, is refused as a partition, and nothing is left', async () => {
  const { log, keys } = world();
  await narrow.add(log, ...Array.from({ length: 10_001 }, (_, id) => ({ id, place: id ? '' : 'x'.repeat(5000) })));
  await expect(run(log, schemaVersion(row('int32'), { partitionBy: ['id'] }))).rejects.toThrow('more than 10000');
  await expect(run(log, byPlace)).rejects.toThrow('its place has 5000 bytes');
  expect(keys(DATA)).toHaveLength(1);
});
