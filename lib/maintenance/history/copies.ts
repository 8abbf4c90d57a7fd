import { randomUUID } from 'node:crypto';
import type { LiveFile } from '../../delta/log-actions';
import { partitionFolder } from '../../delta/partition-values';
import type { ObjectStore } from '../../storage/object-store';
import { dataObjects } from '../vacuum';

/*
 * A restore adds copies of the old files, under new names. Any vacuum, of any engine, may already have chosen to delete
 * a file that has left the table, and would do so after the file had come back.
 */

const COPY_TAG = 'wirelake.copyOf';

/** The same for a file and for each copy of it. */
export function contentOf({ path, size, otherTags }: LiveFile): string {
  return `${size} ${otherTags?.[COPY_TAG] ?? path}`;
}

/** How the log is to describe a new copy of a file. */
export function copyOf(file: LiveFile): LiveFile {
  return {
    ...file,
    path: `${partitionFolder(file.partitionValues)}${randomUUID()}.parquet`,
    uri: undefined,
    otherTags: { [COPY_TAG]: file.path, ...file.otherTags },
  };
}

/** Makes a test of whether a file's rows can be had no more: it is not stored, and no live file is a copy of it. */
export async function goneTest(store: ObjectStore, live: readonly LiveFile[]): Promise<(file: LiveFile) => boolean> {
  const contents = new Set(live.map(contentOf));
  const stored = new Set<string>();
  for await (const { key } of dataObjects(store)) stored.add(key);
  return (file) => !contents.has(contentOf(file)) && !stored.has(file.path);
}
