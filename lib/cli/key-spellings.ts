import { existsSync } from 'node:fs';
import { basename, dirname, resolve } from 'node:path';
import type { DeltaLog } from '../delta/delta-log';
import { localKey } from './convert-files';
import { isUrl } from './s3-url';

/** The keys that a user may mean, the likeliest first. */
export function spellings({ store: { location } }: DeltaLog, text: string): string[] {
  const folder = `${basename(location)}/`;
  // Taken as it stands, the start of the table's name would be a prefix of every key.
  const literal = folder.startsWith(text) && text !== folder ? [] : [text];
  const named = text.startsWith(folder) ? [text, folder + text] : [folder + text, ...literal];
  if (isUrl(location)) return named;
  const isFolder = /(^|[\\/])\.{0,2}$/.test(text);
  const path = pathKey(resolve(text)).replace(/\/$/, '') + (isFolder ? '/' : '');
  // `wirelake dev` names a file from the table's folder on, as a deployed lake does.
  const watched = path.includes(`/${folder}`) ? [path.slice(path.lastIndexOf(`/${folder}`) + 1)] : [];
  return [...new Set([path, ...named, ...watched])];
}

/** The key of a path, of which only the start need exist. */
function pathKey(path: string): string {
  if (existsSync(path)) return localKey(path);
  return dirname(path) === path ? path : `${pathKey(dirname(path)).replace(/\/$/, '')}/${basename(path)}`;
}
