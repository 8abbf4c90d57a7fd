import { commit } from '../../lib/delta/commit';
import { receiptsWithFates } from '../../lib/ingest/ledger/fate';
import { removeUploads } from '../../lib/ingest/remove';
import { createdObjects, creationEvent } from '../../lib/ingest/s3-events';
import { compact } from '../../lib/maintenance/compact';
import { appending, correctedLake, replacing } from './corrected-lake';

const BUCKETS = [true, false].flatMap((versioned) => [true, false].map((sequencers) => ({ versioned, sequencers })));
const JUNK = Buffer.from('{"json":true}');

function orders<T>(items: T[]): T[][] {
  if (items.length < 2) return [items];
  return items.flatMap((item, at) => orders(items.toSpliced(at, 1)).map((rest) => [item, ...rest]));
}

test('an ordinary append makes one listing and one put beside its file and its commit', async () => {
  const { open, put, send, deliverTo } = correctedLake();
  await send('first', [1]);
  const calls: string[] = [];
  const log = open(async ({ method, key }, run) => {
    if (key.startsWith('_wirelake')) calls.push(method);
    return run();
  });
  await log.latest();
  calls.length = 0;
  const event = await put('a', [2]);
  const store = { ...event.store, head: () => Promise.reject(new Error('not needed')) };
  expect([await deliverTo(log, { ...event, store }), calls]).toEqual(['committed', ['list', 'put']]);
});

test('appending to a key that has rows says so, also within one batch', async () => {
  const { open, put, send, deliver } = correctedLake();
  await deliver(await put('a', [1]), await put('a', [2]));
  await send('a', [3]);
  const receipts = await receiptsWithFates(open(), 'a');
  expect(receipts.filter(({ warning }) => /--replace.*remove/.test(warning ?? ''))).toHaveLength(2);
  expect(receipts).toHaveLength(3);
});

describe.each(BUCKETS)('a requested replace, in %j', (bucket) => {
  test('drops compacted rows in its own commit, and runs once', async () => {
    const { open, send, deliver, listed, ids, deleteRows, age } = correctedLake(appending, bucket);
    const first = await send('a', [1, 2]);
    await send('b', [9]);
    await compact(open());
    const second = await send('a', [2, 3], true);
    expect([await ids(), (await open().latest())!.version]).toEqual([[2, 3, 9], 3]);
    expect(await receiptsWithFates(open(), 'a')).toMatchObject([
      { effect: 'replace', replacedVersion: 0 },
      { fate: 'replaced', fateVersion: 3 },
    ]);

    await deleteRows('a');
    expect(await deliver(first, second, listed('a'))).toBe('duplicate duplicate duplicate');
    await send('a', [4]);
    await age();
    expect([await deliver(second, first), await ids()]).toEqual(['duplicate duplicate', [4, 9]]);
  });

  test('converts the same bytes again, once, even if its writer dies', async () => {
    const { put, send, deliver, deliverTo, dying, listed, ids, deleteRows, age } = correctedLake(appending, bucket);
    await send('a', [1]);
    await deleteRows('a');
    const again = await put('a', [1], true);
    expect([await deliverTo(dying(), again), await ids()]).toEqual(['failed', [1]]);
    await deleteRows('a');
    await age();
    expect([await deliver(again, listed('a')), await ids()]).toEqual(['duplicate duplicate', []]);
  });

  test('changes nothing when it is rejected', async () => {
    const { put, send, deliver, ids, open } = correctedLake(appending, bucket);
    await send('a', [1]);
    expect([await deliver(await put('a', JUNK, true)), await ids()]).toEqual(['rejected', [1]]);
    await send('a', [2]);
    expect([await ids(), (await open().latest())!.version]).toEqual([[1, 2], 1]);
  });
});

describe('a requested replace', () => {
  test('is only an append without its request', async () => {
    const { put, send, deliver, ids } = correctedLake();
    await send('a', [1]);
    await put('a', [7], true);
    const forged = await put('a', [2]);
    const metadata = { 'wirelake-replace': 'a-guess' };
    await deliver({ ...forged, store: { ...forged.store, head: async () => ({ ...forged.object, metadata }) } });
    expect(await ids()).toEqual([1, 2]);
  });

  test('outranks an older upload that comes late, and is refused after a later one', async () => {
    const { put, send, deliver, ids } = correctedLake();
    const [older, replace] = [await put('a', [1]), await put('a', [2], true)];
    expect([await deliver(replace), await deliver(older)]).toEqual(['committed', 'superseded']);
    const late = await put('a', [3], true);
    await send('a', [4]);
    expect([await deliver(late), await ids()]).toEqual(['rejected', [2, 4]]);
  });

  test('takes its place in a batch', async () => {
    const { put, deliver, ids } = correctedLake();
    const events = [await put('a', [1]), await put('a', [2], true), await put('a', [3])];
    await deliver(...events.toReversed());
    expect(await ids()).toEqual([2, 3]);
  });

  test('is right after a compaction that gets in first, and after its own redelivery does', async () => {
    const { open, put, send, deliver, deliverTo, stalling, ids, deleteRows } = correctedLake();
    await send('a', [1]);
    await send('b', [9]);
    await deliverTo(
      stalling(() => compact(open())),
      await put('a', [2], true),
    );
    expect(await ids()).toEqual([2, 9]);
    const event = await put('a', [3], true);
    const loser = stalling(() => deliver(event).then(() => deleteRows('a')));
    expect([await deliverTo(loser, event), await ids()]).toEqual(['duplicate', [9]]);
  });

  test('stays one when its object is overwritten before the commit', async () => {
    const { open, put, send, deliverTo, stalling, ids } = correctedLake(appending, { versioned: false });
    await send('a', [1]);
    const slow = stalling(() => put('a', [3]).then(() => removeUploads(open(), { keys: ['other'] })));
    expect([await deliverTo(slow, await put('a', [2], true)), await ids()]).toEqual(['committed', [2]]);
  });

  test('is rejected by an append-only table, and its neighbours are not', async () => {
    const { open, put, send, deliver, ids } = correctedLake();
    await send('a', [1]);
    await commit(open(), () => ({ operation: 'SET TBLPROPERTIES', properties: { 'delta.appendOnly': 'true' } }));
    const outcomes = await deliver(await put('a', [2], true), await put('b', [3]));
    expect([outcomes, await ids()]).toEqual(['rejected committed', [1, 3]]);
  });
});

describe.each(BUCKETS)('reupload: replace, in %j', (bucket) => {
  test.each([[[1, 2, 3]], [[1, 2, 1]]])('ends with the last of %j, however the events come', async (bodies) => {
    for (const order of orders([0, 1, 2])) {
      for (const way of ['singly', 'batch', 'race']) {
        const { put, deliver, deliverTo, stalling, listed, ids, deleteRows } = correctedLake(replacing, bucket);
        const stored = [];
        for (const id of bodies) stored.push(await put('a', [id]));
        const [x, y, z] = order.map((index) => stored[index]);
        if (way === 'batch') await deliver(x, y, z);
        else if (way === 'singly') for (const event of [x, y, z]) await deliver(event);
        else {
          await deliverTo(
            stalling(() => deliver(y)),
            x,
          );
          await deliverTo(
            stalling(() => deliver(y)),
            z,
          );
          await deliver(y);
        }
        expect([order, way, await ids()]).toEqual([order, way, [bodies[2]]]);
        await deleteRows('a');
        await deliver(x, y, z, listed('a'));
        expect([order, way, await ids()]).toEqual([order, way, []]);
      }
    }
  });

  test('a late B does not follow an A that only a backfill announced, within one second', async () => {
    const { put, send, deliver, listed, ids } = correctedLake(replacing, bucket);
    await send('a', [1]);
    const late = await put('a', [2]);
    await put('a', [1]);
    await deliver(listed('a'));
    expect([await deliver(late), await ids()]).toEqual(['superseded', [1]]);
  });

  test('takes A, B, A within one second from backfills, and no late event undoes it', async () => {
    const { put, deliver, listed, ids } = correctedLake(replacing, bucket);
    const events = [];
    for (const id of [1, 2, 1]) {
      events.push(await put('a', [id]));
      await deliver(listed('a'));
      expect(await ids()).toEqual([id]);
    }
    await deliver(events[1]);
    expect(await ids()).toEqual([1]);
  });
});

describe('reupload: replace', () => {
  test("goes on in a new upload bucket, whose sequencers may be below the old one's", async () => {
    const { put, send, deliver, ids, age } = correctedLake(replacing);
    await send('a', [1]);
    await age();
    await deliver({ ...(await put('a', [2])), sequencer: '0'.repeat(18) });
    expect(await ids()).toEqual([2]);
  });

  test('keeps the last good object when the latest is rejected', async () => {
    const { put, deliver, ids } = correctedLake(replacing);
    expect([await deliver(await put('a', [1]), await put('a', JUNK)), await ids()]).toEqual([
      'committed rejected',
      [1],
    ]);
  });

  test('reads few receipts of a key with a long history, and no file for a new key', async () => {
    const { open, put, send, deliverTo } = correctedLake(replacing);
    for (let id = 0; id < 20; id++) await send('a', [id]);
    await send('c', [30]);
    await compact(open());
    const read: string[] = [];
    const log = open(async ({ method, key }, run) => {
      if (method === 'get') read.push(key);
      return run();
    });
    await deliverTo(log, await put('b', [40]));
    expect(read.filter((key) => key.endsWith('.parquet'))).toEqual([]);
    await deliverTo(log, await put('a', [50]));
    expect(read.filter((key) => key.includes('receipts/')).length).toBeLessThan(10);
  });
});

test("an event's sequencer is read", () => {
  const object = { key: 'a', size: 1, modified: new Date(0), etag: 'e' };
  const event = JSON.parse(creationEvent({ bucket: 'b', object }));
  event.Records[0].s3.object.sequencer = '0055AED6DCD90281E5';
  expect(createdObjects(JSON.stringify(event))).toEqual([{ bucket: 'b', object, sequencer: '0055AED6DCD90281E5' }]);
});
