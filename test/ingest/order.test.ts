import { isLater } from '../../lib/ingest/ledger/order';

test('the event of an object whose bytes were put at its key again is not later than that second object', async () => {
  const object = (second: number) => ({ key: 'a', size: 1, etag: 'same', modified: new Date(second * 1000) });
  const store = { head: async () => object(17) };
  const later = (second: number) =>
    isLater(
      { key: 'a', store, object: object(second) } as any,
      { uploadedAt: object(17).modified.toISOString() } as any,
    );
  expect([await later(5), await later(17)]).toEqual([false, true]);
});
