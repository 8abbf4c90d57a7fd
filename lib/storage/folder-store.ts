import { randomUUID } from 'node:crypto';
import type { BigIntStats, Dirent } from 'node:fs';
import { type FileHandle, link, mkdir, open, readdir, rename, rmdir, stat, unlink } from 'node:fs/promises';
import { dirname, join, resolve, sep } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { compareKeys } from './keys';
import {
  type Allocate,
  type Body,
  type ByteRange,
  ObjectGoneError,
  type ObjectInfo,
  type ObjectStore,
  wholeBody,
} from './object-store';
import { inOrder, mapParallel } from './parallel';
import { syncFolder } from './sync-folder';

const CHUNK_BYTES = 1024 * 1024;
const CHUNKS_AHEAD = 4;
/** A write in progress, or what a crash left of one. The dot hides it from other Delta readers too. */
const TEMPORARY = '.wirelake-tmp-';
/** How long a sweep lets a write in progress go on. One that it then cuts short fails, with nothing written. */
const WRITE_MS = 2000;

/** The files under a folder, which is made by the first write. A write is on disk before it is visible. */
export function folderStore(dir: string): ObjectStore {
  const root = resolve(dir);
  return {
    location: root,
    at: (prefix) => folderStore(prefix === '' ? root : pathOf(root, prefix.replace(/\/$/, ''))),
    get: async (key, range) => get(pathOf(root, key), range),
    head: (key) => head(root, key),
    read: (object, allocate = Buffer.allocUnsafeSlow) => read(root, object, allocate),
    put: async (key, body) => write(pathOf(root, key), body, rename),
    async putIfAbsent(key, body): Promise<boolean> {
      let created = true;
      // Unlike a rename, a hard link fails if the name is taken.
      await write(pathOf(root, key), body, (from, to) =>
        link(from, to).catch((error: NodeJS.ErrnoException) => {
          if (error.code !== 'EEXIST') throw error;
          created = false;
        }),
      );
      return created;
    },
    list: (prefix, after = '') => list(root, prefix.slice(0, prefix.lastIndexOf('/') + 1), prefix, after),
    async folders(): Promise<string[]> {
      const names = (await entries(root)).filter((entry) => entry.isDirectory()).map(({ name }) => name);
      return names.sort(compareKeys);
    },
    async delete(keys): Promise<void> {
      for (const key of keys) await unlink(pathOf(root, key)).catch(ifAbsent);
    },
    sweep: () => sweep(root),
  };
}

async function sweep(folder: string): Promise<void> {
  for (const entry of await entries(folder)) {
    const path = join(folder, entry.name);
    if (entry.isDirectory()) {
      await sweep(path);
      await rmdir(path).catch((error) => (['ENOTEMPTY', 'EEXIST'].includes(error.code) ? undefined : ifAbsent(error)));
    } else if (entry.name.startsWith(TEMPORARY)) {
      const age = Date.now() - ((await stat(path).catch(ifAbsent))?.mtimeMs ?? 0);
      if (age < WRITE_MS) await sleep(WRITE_MS - Math.max(0, age));
      await unlink(path).catch(ifAbsent);
    }
  }
}

function pathOf(root: string, key: string): string {
  const parts = key.split('/');
  if (parts.some((part) => part === '' || part === '.' || part === '..' || part.includes(sep) || part.includes('\0'))) {
    throw new Error(`The key ${JSON.stringify(key)} does not name a file inside ${root}.`);
  }
  return join(root, ...parts);
}

function ifAbsent(error: NodeJS.ErrnoException): undefined {
  if (error.code !== 'ENOENT' && error.code !== 'ENOTDIR') throw error;
  return undefined;
}

async function entries(folder: string): Promise<Dirent[]> {
  return (await readdir(folder, { withFileTypes: true }).catch(ifAbsent)) ?? [];
}

function etagOf({ ino, size, mtimeNs }: BigIntStats): string {
  return [ino, size, mtimeNs].map((part) => part.toString(36)).join('-');
}

async function head(root: string, key: string): Promise<ObjectInfo | undefined> {
  const stats = await stat(pathOf(root, key), { bigint: true }).catch(ifAbsent);
  return stats?.isFile() ? { key, size: Number(stats.size), modified: stats.mtime, etag: etagOf(stats) } : undefined;
}

async function get(path: string, range?: ByteRange): Promise<Uint8Array | undefined> {
  const file = await open(path).catch(ifAbsent);
  if (!file) return undefined;
  try {
    const stats = await file.stat();
    if (!stats.isFile()) return undefined;
    const { start, end } = range ?? { start: 0, end: stats.size };
    const bytes = end <= stats.size ? await readInto(Buffer.allocUnsafeSlow(end - start), file, start) : undefined;
    if (!bytes) throw new Error(`${path} ends before byte ${end}.`);
    return bytes;
  } finally {
    await file.close();
  }
}

/** Undefined if the file ends first. */
async function readInto(bytes: Uint8Array, file: FileHandle, start: number): Promise<Uint8Array | undefined> {
  for (let filled = 0; filled < bytes.length; ) {
    const { bytesRead } = await file.read(bytes, filled, Math.min(bytes.length - filled, 2 ** 30), start + filled);
    if (bytesRead === 0) return undefined;
    filled += bytesRead;
  }
  return bytes;
}

async function* read(root: string, { key, size, etag }: ObjectInfo, allocate: Allocate): AsyncGenerator<Uint8Array> {
  const file = await open(pathOf(root, key)).catch(ifAbsent);
  if (!file) throw new ObjectGoneError(root, key);
  const checkUnchanged = async (): Promise<void> => {
    if (etagOf(await file.stat({ bigint: true })) !== etag) throw new ObjectGoneError(root, key);
  };
  try {
    await checkUnchanged();
    const starts = Array.from({ length: Math.ceil(size / CHUNK_BYTES) }, (_, index) => index * CHUNK_BYTES);
    for await (const chunk of inOrder(starts, CHUNKS_AHEAD, (start) =>
      readInto(allocate(Math.min(size - start, CHUNK_BYTES)), file, start),
    )) {
      if (!chunk) throw new ObjectGoneError(root, key);
      yield chunk;
    }
    // Unlike an object, a file can be written to while it is read.
    await checkUnchanged();
  } finally {
    await file.close();
  }
}

async function write(path: string, body: Body, publish: (from: string, to: string) => Promise<void>): Promise<void> {
  const folder = dirname(path);
  const temporary = join(folder, TEMPORARY + randomUUID());
  const create = async (): Promise<[string | undefined, FileHandle]> => [
    await mkdir(folder, { recursive: true }),
    await open(temporary, 'wx'),
  ];
  // A sweep may take the folder while it is still empty.
  const [firstMade, file] = await create().catch((error) =>
    error.code === 'ENOENT' ? create() : Promise.reject(error),
  );
  let isMoved = false;
  try {
    try {
      await writeAll(file, body);
      await file.sync();
    } finally {
      await file.close();
    }
    await publish(temporary, path);
    isMoved = publish === rename;
  } finally {
    if (!isMoved) await unlink(temporary).catch(ifAbsent);
  }
  await syncFolder(folder);
  // A new folder is itself an entry of the one above.
  for (let made = folder; firstMade && made.length >= firstMade.length; made = dirname(made)) {
    await syncFolder(dirname(made));
  }
}

async function writeAll(file: FileHandle, body: Body): Promise<void> {
  const pieces = [body].flat();
  const { bytesWritten } = await file.writev(pieces);
  const size = pieces.reduce((sum, { length }) => sum + length, 0);
  // A write that stops part of the way, as on a full disk, gives no error. The next one does.
  if (bytesWritten < size) await file.writeFile(wholeBody(body).subarray(bytesWritten));
}

async function* list(root: string, folder: string, prefix: string, after: string): AsyncGenerator<ObjectInfo> {
  const keys = (await entries(folder === '' ? root : pathOf(root, folder.slice(0, -1))))
    .filter(({ name }) => !name.startsWith(TEMPORARY))
    .map((entry) => folder + entry.name + (entry.isDirectory() ? '/' : ''))
    .filter((key) => key.startsWith(prefix))
    .filter((key) => compareKeys(key, after) > 0 || (key.endsWith('/') && after.startsWith(key)))
    .sort(compareKeys);
  for (let start = 0; start < keys.length; start += 256) {
    const page = keys.slice(start, start + 256);
    for (const found of await mapParallel(page, 32, async (key) => (key.endsWith('/') ? key : head(root, key)))) {
      if (typeof found === 'string') yield* list(root, found, prefix, after);
      else if (found) yield found;
    }
  }
}
