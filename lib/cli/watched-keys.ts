import { basename } from 'node:path';
import { keyHash, readReceipts } from '../ingest/receipts';
import type { ObjectStore } from '../storage/object-store';

/* `wirelake dev` names a file TABLE/NAME, and `convert` by its path. Under both keys its rows would double. */

const WATCHED = '_wirelake/watched/';

/** Notes in a table the real path of the folder from which `dev` takes its files. */
export async function noteWatched(store: ObjectStore, folder: string): Promise<void> {
  await store.put(WATCHED + keyHash(folder), Buffer.from(folder));
}

/** The key that `dev` gave the file at `path`, if it has taken it and `convert` has not. Otherwise the path. */
export async function knownKey(store: ObjectStore, path: string): Promise<string> {
  const folder = (await watchedFolders(store, path)).find((each) => path.startsWith(`${each}/`));
  if (folder === undefined) return path;
  const watched = basename(store.location) + path.slice(folder.length);
  const [asPath, asWatched] = await Promise.all([path, watched].map((key) => readReceipts(store, key)));
  return asPath.length === 0 && asWatched.length > 0 ? watched : path;
}

/** The default folder counts without a note, which a moved project or an older table lacks. */
async function watchedFolders(store: ObjectStore, path: string): Promise<string[]> {
  const folders: string[] = [];
  for await (const { key } of store.list(WATCHED)) {
    const folder = await store.get(key);
    if (folder) folders.push(Buffer.from(folder).toString());
  }
  const usual = `/uploads/${basename(store.location)}`;
  const start = path.lastIndexOf(`${usual}/`);
  return start < 0 ? folders : [...folders, path.slice(0, start) + usual];
}
