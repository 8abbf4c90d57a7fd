import { closeSync, fsync, openSync } from 'node:fs';
import { promisify } from 'node:util';

/** For each folder, the flush under way, and the one that follows it for all who have asked since it began. */
const flushes = new Map<string, { readonly current: Promise<void>; next?: Promise<void> }>();

/** Resolves once the entries that a folder has now are on disk. Writers that ask together share a flush. */
export function syncFolder(path: string): Promise<void> {
  const running = flushes.get(path);
  if (running) {
    running.next ??= running.current.catch(() => undefined).then(() => syncFolder(path));
    return running.next;
  }
  const current = flush(path).finally(() => flushes.delete(path));
  flushes.set(path, { current });
  return current;
}

async function flush(path: string): Promise<void> {
  // Windows cannot flush a folder.
  if (process.platform === 'win32') return;
  // Opening and closing do not wait for the disk, and take less time than handing them to another thread.
  const folder = openSync(path, 'r');
  try {
    await promisify(fsync)(folder);
  } finally {
    closeSync(folder);
  }
}
