import { createHash } from 'node:crypto';
import { compareKeys, folderPrefix } from '../../lib/storage/keys';
import { ObjectGoneError, type ObjectInfo, type ObjectStore, wholeBody } from '../../lib/storage/object-store';

export interface StoreCall {
  readonly method: Exclude<keyof ObjectStore, 'location' | 'at'>;
  /** From the root of the store. */
  readonly key: string;
}

export interface MemoryStoreOptions {
  now?: () => number;
  /** Wraps every call, to count, delay or fail it before or after `run` takes effect. */
  around?: <T>(call: StoreCall, run: () => T) => Promise<T>;
  /** Share one map to give several clients, each with its own faults, the same bucket. */
  objects?: Map<string, { body: Uint8Array; modified: Date; etag: string }>;
}

/** An object store in memory, which behaves as an unversioned bucket. */
export function memoryStore(options: MemoryStoreOptions = {}, root = ''): ObjectStore {
  const { now = Date.now, objects = new Map(), around = async (_, run) => run() } = options;
  const location = `memory://${root}`.replace(/\/$/, '');
  const call = <T>(method: StoreCall['method'], key: string, run: () => T) => around({ method, key: root + key }, run);
  const info = (key: string): ObjectInfo | undefined => {
    const found = objects.get(root + key);
    return found && { key, size: found.body.length, modified: found.modified, etag: found.etag };
  };
  const write = (key: string, body: Uint8Array) => {
    const etag = createHash('md5').update(body).digest('hex');
    objects.set(root + key, { body: new Uint8Array(body), modified: new Date(now()), etag });
  };
  const keys = (prefix: string) =>
    [...objects.keys()]
      .filter((key) => key.startsWith(root + prefix))
      .map((key) => key.slice(root.length))
      .sort(compareKeys);

  return {
    location,
    at: (prefix) => memoryStore({ ...options, objects }, root + folderPrefix(prefix)),
    get: (key, range) =>
      call('get', key, () => {
        const body = objects.get(root + key)?.body;
        if (body && range && range.end > body.length) throw new Error(`${key} ends before byte ${range.end}.`);
        return body?.slice(range?.start, range?.end);
      }),
    head: (key) => call('head', key, () => info(key)),
    async *read({ key, etag }) {
      const found = await call('read', key, () => objects.get(root + key));
      if (found?.etag !== etag) throw new ObjectGoneError(location, key);
      for (let start = 0; start < found.body.length; start += 65_536) yield found.body.slice(start, start + 65_536);
    },
    put: (key, body) => call('put', key, () => write(key, wholeBody(body))),
    putIfAbsent: (key, body) =>
      call('putIfAbsent', key, () => {
        if (objects.has(root + key)) return false;
        write(key, body);
        return true;
      }),
    async *list(prefix, after = '') {
      yield* await call('list', prefix, () =>
        keys(prefix)
          .filter((key) => compareKeys(key, after) > 0)
          .map((key) => info(key)!),
      );
    },
    folders: () =>
      call('folders', '', () => [...new Set(keys('').flatMap((key) => (key.includes('/') ? key.split('/', 1) : [])))]),
    delete: (doomed) =>
      call('delete', doomed[0] ?? '', () => {
        for (const key of doomed) objects.delete(root + key);
      }),
  };
}
