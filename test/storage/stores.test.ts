import { randomUUID } from 'node:crypto';
import { appendFileSync, mkdtempSync, readdirSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { folderStore } from '../../lib/storage/folder-store';
import { ObjectGoneError, type ObjectStore } from '../../lib/storage/object-store';
import { s3Store } from '../../lib/storage/s3-store';
import { memoryStore } from '../support/memory-store';
import { refuse, startFakeS3 } from './fake-s3';

const scratch = mkdtempSync(join(tmpdir(), 'wirelake-stores-'));
let s3: Awaited<ReturnType<typeof startFakeS3>>;
beforeAll(async () => {
  s3 = await startFakeS3();
});
afterAll(() => {
  s3.stop();
  rmSync(scratch, { recursive: true });
});

const bytes = (text: string) => Buffer.from(text);
const text = (body?: Uint8Array) => body && Buffer.from(body).toString();
async function all<T>(items: AsyncIterable<T>) {
  const found: T[] = [];
  for await (const item of items) found.push(item);
  return found;
}
const keys = async (store: ObjectStore, prefix: string, after?: string) =>
  (await all(store.list(prefix, after))).map(({ key }) => key);
const newFolder = () => folderStore(join(scratch, randomUUID()));
const newBucket = () => s3Store({ bucket: 'lake', prefix: randomUUID() });

describe.each([
  ['folder', newFolder],
  ['S3', newBucket],
  ['memory', () => memoryStore()],
])('the %s store', (_, open) => {
  test('gets whole objects and exact ranges', async () => {
    const store = open();
    await store.put('a/b', bytes('old'));
    await store.put('a/b', bytes('0123456789'));
    expect(text(await store.at('a').get('b'))).toBe('0123456789');
    expect(text(await store.get('a/b', { start: 2, end: 5 }))).toBe('234');
    expect(text(await store.get('a/b', { start: 2, end: 2 }))).toBe('');
    await expect(store.get('a/b', { start: 8, end: 11 })).rejects.toThrow('ends before byte 11');
    for (const absent of ['a', 'a/c', 'a/b/c']) {
      expect([await store.get(absent), await store.head(absent)]).toEqual([undefined, undefined]);
    }
  });

  test('puts a body in pieces, however many', async () => {
    const store = open();
    const pieces = Array.from({ length: 3000 }, (_, index) => (index % 7 ? `${index},` : ''));
    await store.put('many', pieces.map(bytes));
    await store.put('none', []);
    expect([text(await store.get('many')), text(await store.get('none'))]).toEqual([pieces.join(''), '']);
  });

  test('lets one of many conditional puts win', async () => {
    const store = open();
    const won = await Promise.all(['0', '1', '2', '3', '4'].map((body) => store.putIfAbsent('log/0', bytes(body))));
    expect(won.filter(Boolean)).toHaveLength(1);
    expect(text(await store.get('log/0'))).toBe(String(won.indexOf(true)));
  });

  test('lists in the order of UTF-8 bytes, whatever the keys hold', async () => {
    const store = open();
    const sorted = ['a b+c%2F=#/x', 'a-b', 'a/b/c', 'a/d', 'a0', 'b/\uffee', 'b/😀'];
    for (const key of sorted.toReversed()) await store.put(key, bytes(key));
    expect(await keys(store, '')).toEqual(sorted);
    expect(await keys(store, 'a', 'a/b/c')).toEqual(['a/d', 'a0']);
    expect(await keys(store, 'a/', 'a/b/b')).toEqual(['a/b/c', 'a/d']);
    expect(await keys(store.at('a/'), '')).toEqual(['b/c', 'd']);
    expect(await keys(store, 'none/')).toEqual([]);
    expect((await store.folders()).sort()).toEqual(['a', 'a b+c%2F=#', 'b']);
    expect((await all(store.list('a0')))[0].etag).toBe((await store.head('a0'))!.etag);
    await store.delete([...sorted.slice(1), 'absent']);
    expect(await keys(store, '')).toEqual([sorted[0]]);
  });

  test('reads one version of an object, or says that it is gone', async () => {
    const store = open();
    const body = Buffer.alloc(17 * 1024 * 1024, 'seven b');
    await store.put('big', body);
    const info = (await store.head('big'))!;
    expect(Buffer.concat(await all(store.read(info))).equals(body)).toBe(true);
    await store.put('big', bytes('other'));
    await expect(all(store.read(info))).rejects.toThrow(ObjectGoneError);
    await store.delete(['big']);
    await expect(all(store.read(info))).rejects.toThrow(ObjectGoneError);
  });
});

describe('a folder', () => {
  test.each(['../out', 'a/../../out', '/out', 'a//b', '.', 'a\0'])('refuses the key %j', async (key) => {
    const store = newFolder();
    await expect(store.put(key, bytes('x'))).rejects.toThrow('does not name a file inside');
    expect(() => store.at(key)).toThrow('does not name a file inside');
  });

  test('keeps no temporary file after a lost race', async () => {
    const store = newFolder();
    await store.putIfAbsent('a', bytes('1'));
    await store.putIfAbsent('a', bytes('2'));
    expect(readdirSync(store.location)).toEqual(['a']);
  });

  test('notices a file that grows while it is read', async () => {
    const store = newFolder();
    await store.put('a', bytes('1'));
    const reading = store.read((await store.head('a'))!)[Symbol.asyncIterator]();
    await reading.next();
    appendFileSync(join(store.location, 'a'), '2');
    await expect(reading.next()).rejects.toThrow(ObjectGoneError);
  });
});

describe('S3', () => {
  let store: ObjectStore;
  beforeEach(async () => {
    store = newBucket();
    await store.put('a', bytes('0123456789'));
    s3.requests.length = 0;
  });

  test('a body cut short is fetched again', async () => {
    s3.faults.push((_, response) =>
      response.writeHead(200, { 'content-length': 10 }).write('012', () => response.destroy()),
    );
    expect(text(await store.get('a'))).toBe('0123456789');
    expect(s3.requests).toHaveLength(2);
  });

  test('a range answered with the whole object is cut to size', async () => {
    s3.faults.push((request, _, normally) => {
      delete request.headers.range;
      return normally();
    });
    expect(text(await store.get('a', { start: 3, end: 6 }))).toBe('345');
  });

  test('throttling and a 409 are retried', async () => {
    s3.faults.push(
      (_, response) => refuse(response, 503, 'SlowDown'),
      (_, response) => refuse(response, 409, 'ConditionalRequestConflict'),
    );
    expect(await store.putIfAbsent('b', bytes('x'))).toBe(true);
    expect(s3.requests).toHaveLength(3);
  });

  test.each([
    [403, 'AccessDenied'],
    [404, 'NoSuchBucket'],
  ])('%d %s is not taken for a missing object', async (status, code) => {
    s3.faults.push((_, response) => refuse(response, status, code));
    await expect(store.get('a')).rejects.toMatchObject({ name: code });
  });

  test('a key that a bulk delete could not delete is an error', async () => {
    s3.faults.push((_, response) =>
      response.end('<DeleteResult><Error><Key>a</Key><Code>AccessDenied</Code></Error></DeleteResult>'),
    );
    await expect(store.delete(['a'])).rejects.toThrow('AccessDenied');
  });

  test('read asks for the version it was given', async () => {
    await all(store.read({ ...(await store.head('a'))!, versionId: 'v1' }));
    expect(s3.requests.at(-1)!.url).toContain('versionId=v1');
  });
});
