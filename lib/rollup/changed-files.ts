import type { DataFile } from '../delta/data-file';
import { DeltaLog } from '../delta/delta-log';
import { type Action, addedFile, keyOf } from '../delta/log-actions';
import { VersionUnavailableError } from '../delta/log-errors';
import { readCommit } from '../delta/log-files';
import type { Snapshot } from '../delta/snapshot';
import type { ObjectStore } from '../storage/object-store';
import { inOrder } from '../storage/parallel';

const EXPIRED = 'its log has expired since the last refresh';

/**
 * Files that hold every row that a table has gained or lost since a version, or why that is not known. Files that a
 * commit only rearranges, as compaction does, are not among them.
 */
export async function filesChangedSince(
  store: ObjectStore,
  since: number,
  latest: Snapshot,
): Promise<DataFile[] | string> {
  const versions = Array.from({ length: latest.version - since }, (_, index) => since + 1 + index);
  const commits: Action[][] = [];
  for await (const actions of inOrder(versions, 32, (version) => readCommit(store, version))) {
    if (!actions) return EXPIRED;
    commits.push(actions);
  }

  // A removal carries no statistics, so they come from the file's addition.
  const known = new Map<string, DataFile>();
  const actions = commits.flat();
  if (actions.some(({ remove, metaData }) => metaData || (remove && remove.dataChange !== false))) {
    const before = await new DeltaLog(store).at(since).catch((error) => {
      if (!(error instanceof VersionUnavailableError)) throw error;
    });
    if (!before) return EXPIRED;
    if (actions.some(({ metaData }) => metaData && metaData.schemaString !== before.metadata.schemaString))
      return 'its schema has changed';
    for (const file of before.files) known.set(file.path, file);
  }

  const changed = new Set<DataFile>();
  for (const { add, remove } of actions) {
    if (add) {
      const file = addedFile(add, store.location);
      known.set(file.path, file);
      if (add.dataChange !== false) changed.add(file);
    }
    if (remove && remove.dataChange !== false) {
      const file = known.get(keyOf(remove.path, store.location));
      if (!file) return `its log does not describe the removed file ${remove.path}`;
      changed.add(file);
    }
  }
  return [...changed];
}
