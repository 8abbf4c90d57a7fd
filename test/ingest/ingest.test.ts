import { createHash } from 'node:crypto';
import { writeCheckpoint } from '../../lib/delta/checkpoint';
import { DeltaLog } from '../../lib/delta/delta-log';
import { commitKey } from '../../lib/delta/log-files';
import { applyDefinition } from '../../lib/ingest/apply-definition';
import { ingestUploads, type Outcome, type Upload } from '../../lib/ingest/ingest';
import { readReceipts, recentFailures } from '../../lib/ingest/receipts';
import { IncompatibleSchemaError } from '../../lib/schema/errors';
import type { TableDefinition } from '../../lib/schema/table-schema';
import { type MemoryStoreOptions, memoryStore } from '../support/memory-store';
import { idsIn, records, tableOf } from './ingest-fixtures';

const plain = tableOf();
const withName = tableOf('string name = 2;');
const withCity = tableOf('string city = 3;');
const numericName = tableOf('double name = 2;');
const strict: TableDefinition = { ...plain, options: { ...plain.options, badRecords: 'reject-upload' } };
const cutShort = Uint8Array.from([...records(1, 2, 3, 4), 9, 8]);

function lake() {
  let time = Date.UTC(2025, 0, 1);
  const clock = { now: () => time++, sleep: async () => {} };
  const objects: NonNullable<MemoryStoreOptions['objects']> = new Map();
  const open = (around?: MemoryStoreOptions['around']) =>
    new DeltaLog(memoryStore({ objects, now: clock.now, around }), { clock, onWarning: () => {} });
  /** A writer that stalls just before its first commit is put, while `meanwhile` runs. */
  const stalling = (meanwhile: () => Promise<unknown>) => {
    let stalled = false;
    return open(async ({ method, key }, run) => {
      if (method === 'putIfAbsent' && key.startsWith('_delta_log') && !stalled) {
        stalled = true;
        await meanwhile();
      }
      return run();
    });
  };
  const stored = (part: string) => [...objects.keys()].filter((key) => key.includes(part));
  return { open, stalling, stored, objects, wait: (days: number) => (time += days * 86_400_000) };
}

async function upload(key: string, body: Uint8Array, versionId?: string): Promise<Upload> {
  const store = memoryStore();
  await store.put(key, body);
  return { key, store, object: { ...(await store.head(key))!, versionId } };
}
const unreadable = (given: Upload): Upload => ({
  ...given,
  store: memoryStore({ around: () => Promise.reject(new Error('503')) }),
});
const summary = (outcomes: Outcome[]) =>
  outcomes.map((outcome) =>
    outcome.kind !== 'done' ? outcome.kind : outcome.duplicate ? 'duplicate' : outcome.receipt.status,
  );
const ingest = async (log: DeltaLog, definition: TableDefinition, ...uploads: Upload[]) =>
  summary(await ingestUploads(log, definition, uploads));
const names = async (log: DeltaLog) =>
  (await log.latest())!.schema.columns.filter(({ hidden }) => !hidden).map(({ name }) => name);

describe('a batch', () => {
  test('is one commit, in which no upload fails its neighbours', async () => {
    const { open, stored } = lake();
    const good = await upload('../a b/é', records(1, 2));
    const outcomes = await ingest(
      open(),
      strict,
      good,
      await upload('bad', cutShort),
      unreadable(await upload('throttled', records(8))),
      { ...(await upload('gone', records(9))), store: memoryStore() },
      good,
      await upload('empty', records()),
      await upload('folder/', records()),
      await upload('b', records(3)),
    );
    expect(outcomes.join(' ')).toBe('committed rejected failed rejected duplicate committed committed committed');
    expect(await idsIn(open())).toEqual([1, 2, 3]);
    expect(stored('_delta_log')).toEqual([commitKey(0)]);
    expect(stored('.parquet')).toHaveLength(2);
    const sha256 = createHash('sha256').update(records(1, 2)).digest('hex');
    expect(await readReceipts(open().store, good.key)).toMatchObject([{ key: good.key, sha256, rows: 2, version: 0 }]);
    expect((await recentFailures(open().store)).map(({ key }) => key)).toEqual(['gone', 'bad']);
    expect(await recentFailures(open().store, 1)).toHaveLength(1);
  });

  test('commits what it has begun when told to stop', async () => {
    const log = lake().open();
    const progress: [string, number][] = [];
    const outcomes = await ingestUploads(log, plain, [await upload('a', records(1)), await upload('b', records(2))], {
      onProgress: (...report) => progress.push(report),
      shouldStop: () => progress.length > 0,
    });
    expect([summary(outcomes), progress, await idsIn(log)]).toEqual([['committed', 'deferred'], [['a', 3]], [1]]);
  });

  test('a rejected first upload leaves no table, and can be tried again with its bad bytes quarantined', async () => {
    const { open, stored } = lake();
    const log = open();
    const bad = await upload('a', cutShort);
    expect([await ingest(log, strict, bad), await ingest(log, strict, bad)]).toEqual([['rejected'], ['rejected']]);
    expect([await log.latest(), stored('.parquet')]).toEqual([undefined, []]);
    expect(await recentFailures(log.store)).toHaveLength(1);

    expect(await ingest(log, plain, bad)).toEqual(['partial']);
    const receipts = await readReceipts(log.store, 'a');
    expect(receipts).toMatchObject([{ status: 'partial', rows: 4, quarantined: 1 }]);
    expect(await recentFailures(log.store)).toEqual(receipts);
    const kept = JSON.parse(Buffer.from((await log.store.get(receipts[0].quarantine!))!).toString());
    expect(kept).toEqual({ offset: 12, reason: expect.any(String), bytes: Buffer.from([9, 8]).toString('base64') });
    expect(await ingest(log, strict, bad)).toEqual(['duplicate']);
  });
});

describe('exactly once', () => {
  test('identity is the key and the content, not the ETag', async () => {
    const log = lake().open();
    const first = await upload('a', records(1));
    await ingest(log, plain, first);
    expect(await ingest(log, plain, unreadable(first))).toEqual(['duplicate']);
    expect(await ingest(log, plain, await upload('a', records(1), 'v2'))).toEqual(['duplicate']);
    expect(await ingest(log, plain, await upload('a', records(2)))).toEqual(['committed']);
    expect(await ingest(log, plain, await upload('b', records(1)))).toEqual(['committed']);
    expect(await idsIn(log)).toEqual([1, 1, 2]);
    expect((await readReceipts(log.store, 'a')).map(({ version }) => version)).toEqual([1, 0]);
  });

  test('the loser of a race for one upload commits only the rest, and deletes its copy', async () => {
    const { open, stalling, stored } = lake();
    const a = await upload('a', records(1));
    const loser = stalling(() => ingest(open(), plain, a));
    expect(await ingest(loser, plain, a, await upload('b', records(2)))).toEqual(['duplicate', 'committed']);
    expect(await idsIn(open())).toEqual([1, 2]);
    expect(stored('.parquet')).toHaveLength(2);
  });

  test.each([
    ['dies before', false, true],
    ['dies after', true, true],
    ['fails once before', false, false],
    ['loses the reply to', true, false],
  ])('a writer that %s any one call neither loses nor doubles a row', async (_, takesEffect, dies) => {
    const uploads = [await upload('a', cutShort), await upload('b', records(5))];
    let calls = Number.POSITIVE_INFINITY;
    for (let fatal = 1; fatal - 1 <= calls; fatal++) {
      const { open } = lake();
      await ingest(open(), plain, await upload('first', records(9)));
      calls = 0;
      const faulty = open(async (_, run) => {
        if (++calls < fatal || (calls > fatal && !dies)) return run();
        if (calls === fatal && takesEffect) run();
        throw new Error('fault');
      });
      const first = await ingest(faulty, withName, ...uploads);
      const retried = uploads.filter((_, index) => first[index] === 'failed');
      expect(await ingest(open(), withName, ...retried)).not.toContain('failed');
      expect(await idsIn(open())).toEqual([1, 2, 3, 4, 5, 9]);
      const [receipt, ...others] = await readReceipts(open().store, 'a');
      expect([receipt, others]).toMatchObject([{ status: 'partial', rows: 4, version: expect.any(Number) }, []]);
      expect(await open().store.head(receipt.quarantine!)).toBeDefined();
      expect(await recentFailures(open().store)).toEqual([receipt]);
    }
    expect(calls).toBeGreaterThan(15);
  });

  test('a receipt outlives its txn, but not its table', async () => {
    const { open, wait, stored, objects } = lake();
    const a = await upload('a', records(1));
    await ingest(open(), plain, a);
    wait(400);
    await writeCheckpoint(open(), (await open().latest())!);
    expect((await open().latest())!.transactions.size).toBe(0);
    expect(await ingest(open(), plain, await upload('a', records(1), 'v2'))).toEqual(['duplicate']);

    for (const key of stored('_delta_log')) objects.delete(key);
    await applyDefinition(open(), plain);
    expect(await ingest(open(), plain, a)).toEqual(['committed']);
  });

  test('a txn whose receipt and commit are both gone still stops a redelivery', async () => {
    const { open, stored, objects } = lake();
    const a = await upload('a', records(1));
    await ingest(open(), plain, a);
    await writeCheckpoint(open(), (await open().latest())!);
    for (const key of [commitKey(0), ...stored('receipts')]) objects.delete(key);
    expect(await ingest(open(), plain, a)).toEqual(['duplicate']);
    expect(await readReceipts(open().store, 'a')).toMatchObject([{ status: 'committed', version: 0 }]);
  });
});

describe('schemas', () => {
  test('an old function never rolls the schema back, and a deploy does', async () => {
    const log = lake().open();
    await ingest(log, plain, await upload('a', records(1)));
    await ingest(log, withName, await upload('b', records(2)));
    await ingest(log, plain, await upload('c', records(3)));
    expect([await names(log), (await log.latest())!.version]).toEqual([['id', 'name'], 2]);
    await applyDefinition(log, plain);
    await applyDefinition(log, plain);
    expect([await names(log), (await log.latest())!.version]).toEqual([['id'], 3]);
  });

  test('an incompatible change writes nothing but a receipt', async () => {
    const { open, stored } = lake();
    await applyDefinition(open(), withName);
    await expect(applyDefinition(open(), numericName)).rejects.toThrow(IncompatibleSchemaError);
    expect(await ingest(open(), numericName, await upload('a', records(1)))).toEqual(['rejected']);
    expect((await readReceipts(open().store, 'a'))[0].reasons[0]).toContain('Field name is string');
    expect([stored('_delta_log'), stored('.parquet')]).toEqual([[commitKey(0)], []]);
  });

  test.each([
    ['stand if their columns still agree', plain, 'committed', 1, ['id', 'name']],
    ['are made again if a column id was taken', withCity, 'committed', 2, ['id', 'city']],
    ['are deleted if the types now clash', numericName, 'rejected', 1, ['id', 'name']],
  ])('after a race with a schema change, files %s', async (_, mine, status, conversions, columns) => {
    const { open, stalling, stored } = lake();
    await applyDefinition(open(), plain);
    const onProgress = jest.fn();
    const loser = stalling(() => applyDefinition(open(), withName));
    expect(summary(await ingestUploads(loser, mine, [await upload('a', records(1))], { onProgress }))).toEqual([
      status,
    ]);
    expect(onProgress).toHaveBeenCalledTimes(conversions);
    expect(await names(open())).toEqual(columns);
    expect(stored('.parquet')).toEqual((await open().latest())!.files.map(({ path }) => path));
    expect(await idsIn(open())).toEqual(status === 'committed' ? [1] : []);
  });
});
