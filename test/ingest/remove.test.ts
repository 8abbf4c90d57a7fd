import { DeltaLog } from '../../lib/delta/delta-log';
import { receiptsWithFates } from '../../lib/ingest/ledger/fate';
import { restoreWithLedger } from '../../lib/ingest/ledger/restore-uploads';
import { removeUploads } from '../../lib/ingest/remove';
import { compact } from '../../lib/maintenance/compact';
import { appending, correctedLake, replacing } from './corrected-lake';

const SETTINGS = [appending, replacing].flatMap((definition) =>
  [true, false].map((versioned) => ({ reupload: definition.options.reupload, definition, versioned })),
);

describe.each(SETTINGS)('with reupload $reupload and versioning $versioned', ({ definition, versioned }) => {
  const lake = () => correctedLake(definition, { versioned });

  test.each([{ keys: ['d/a'] }, { prefix: 'd/' }])(
    'what remove takes by %j returns only on purpose',
    async (sources) => {
      const { open, put, send, deliver, listed, ids, age } = lake();
      const events = [await send('d/a', [1]), await send('d/a', [1]), await put('d/a', [1])];
      await send('e', [9]);
      await compact(open());
      expect(await removeUploads(open(), sources)).toMatchObject({ rowsRemoved: 1 });
      await deliver(...events, listed('d/a'));
      expect(await ids()).toEqual([9]);
      await age();
      await deliver(...events, listed('d/a'));
      expect(await ids()).toEqual([9]);

      const again = await put('d/a', [1]);
      expect((await deliver(again, again)).split(' ').sort()).toEqual(['committed', 'duplicate']);
      await deliver(again, ...events, listed('d/a'));
      expect(await ids()).toEqual([1, 9]);
      await removeUploads(open(), sources);
      await deliver(again, listed('d/a'));
      expect(await ids()).toEqual([9]);
    },
  );

  test.each(['remove', 'delete'])('a crash before the receipt does not undo a %s, ever', async (how) => {
    const { open, put, deliver, deliverTo, dying, listed, ids, age, deleteRows } = lake();
    const event = await put('a', [1]);
    expect([await deliverTo(dying(), event), await ids()]).toEqual(['failed', [1]]);
    await (how === 'remove' ? removeUploads(open(), { keys: ['a'] }) : deleteRows('a'));
    await age();
    expect([await deliver(listed('a'), event), await ids()]).toEqual(['duplicate duplicate', []]);
    expect(await receiptsWithFates(open(), 'a')).toMatchObject([{ rows: 1, version: 0 }]);
  });

  test('the same bytes after a delete are a duplicate, even on purpose', async () => {
    const { put, send, deliver, ids, deleteRows } = lake();
    await send('a', [1]);
    await deleteRows('a');
    const again = await put('a', [1]);
    expect([await deliver(again, { ...again, onPurpose: true }), await ids()]).toEqual(['duplicate duplicate', []]);
  });

  test('a redelivery that was converted before a remove does not land after it', async () => {
    const { open, put, deliver, deliverTo, stalling, ids } = lake();
    const event = await put('a', [1]);
    const slow = stalling(() => deliver(event).then(() => removeUploads(open(), { keys: ['a'] })));
    expect([await deliverTo(slow, event), await ids()]).toEqual(['duplicate', []]);
  });

  test('after a restore the ledger agrees with the rows', async () => {
    const { open, send, deliver, listed, ids } = lake();
    const events = [await send('a', [1]), await send('b', [2])];
    await removeUploads(open(), { keys: ['a'] });
    events.push(await send('b', [3], true), await send('c', [4]));
    const redeliver = () => deliver(...events, listed('a'), listed('b'), listed('c'));
    const fates = async (key: string) =>
      (await receiptsWithFates(open(), key)).filter(({ superseded }) => !superseded).map(({ fate }) => fate);

    await restoreWithLedger(open(), 1);
    await redeliver();
    expect([await ids(), await fates('a'), await fates('b')]).toEqual([[1, 2], [undefined], ['undone', undefined]]);
    await restoreWithLedger(open(), 4);
    await redeliver();
    expect([await ids(), await fates('a'), await fates('b')]).toEqual([[3, 4], ['removed'], [undefined, 'replaced']]);

    await restoreWithLedger(open(), 5);
    events.push(await send('a', [1]), await send('b', [2]), await send('c', [4]));
    await redeliver();
    expect(await ids()).toEqual([1, 2, 4]);
  });
});

test.each([-3_600_000, 3_600_000])(
  'a remove from a machine whose clock is %i ms off holds all the same',
  async (skew) => {
    const { open, send, deliver, ids } = correctedLake();
    await send('a', [1]);
    const duplicate = await send('a', [1]);
    const { store, clock } = open();
    await removeUploads(new DeltaLog(store, { clock: { ...clock, now: () => clock.now() + skew } }), { keys: ['a'] });
    await deliver(duplicate);
    expect(await ids()).toEqual([]);
    await send('a', [1]);
    expect(await ids()).toEqual([1]);
  },
);
