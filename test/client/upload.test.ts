import { once } from 'node:events';
import { createServer } from 'node:http';
import { WirelakeClient } from '../../lib/client';
import { waitForReceipt } from '../../lib/client/wait-for-receipt';

const key = 't/day.pb';
const earlier: any = { status: 'committed', key, sha256: 'same', etag: 'e', finishedAt: '2025-01-01T00:00:00.000Z' };
const own = { ...earlier, finishedAt: '2025-01-02T00:00:00.000Z' };

describe.each([
  ['with versions', 'v1', 'v2'],
  ['without versions', undefined, undefined],
])('in a bucket %s, the same bytes again', (_, first, second) => {
  /** The upload's own receipt comes only at the second look. */
  function wait(changes: object, replaces: boolean) {
    const before = [{ ...earlier, versionId: first, ...changes }];
    const looks = [before, [{ ...own, versionId: second }, ...before]];
    const uploaded = { key, sha256: 'same', etag: 'e', versionId: second, replaces };
    return waitForReceipt(uploaded, before, async () => looks.shift()!, 5000);
  }

  test('are answered by the receipt of the rows that stand', async () => {
    expect(await wait({}, false)).toMatchObject({ receipt: earlier, duplicate: true });
  });

  test.concurrent.each([
    ['to replace', {}, true],
    ['after a remove', { fate: 'removed' }, false],
    ['after other bytes replaced them', { fate: 'replaced' }, false],
    ['after a rejection', { status: 'rejected', sha256: undefined }, false],
  ])('%s wait for their own', async (_, changes, replaces) => {
    expect(await wait(changes, replaces)).toMatchObject({ receipt: own, duplicate: false });
  });
});

test('a replace is refused, before anything is sent, without the lake bucket or on functions that would append', async () => {
  const oldApi = createServer((_, response) => response.end('{"uploads":[]}')).listen(0, '127.0.0.1');
  await once(oldApi, 'listening');
  const s3: any = { send: jest.fn() };
  const options = {
    apiUrl: `http://127.0.0.1:${(oldApi.address() as any).port}`,
    credentials: false,
    uploadBucket: 'u',
    s3,
  } as const;
  const replace = (lakeBucket?: string) =>
    new WirelakeClient({ ...options, lakeBucket }).upload('t', 'day.pb', Uint8Array.of(1), { replace: true });
  try {
    await expect(replace()).rejects.toThrow('give the client the option lakeBucket');
    await expect(replace('l')).rejects.toThrow('too old to replace');
    expect(s3.send).not.toHaveBeenCalled();
  } finally {
    oldApi.close().closeAllConnections();
  }
});
