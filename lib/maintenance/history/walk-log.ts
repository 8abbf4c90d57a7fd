import { addedFile, keyOf, type LiveFile } from '../../delta/log-actions';
import { type LogFile, readCommit } from '../../delta/log-files';
import { rowCount } from '../../delta/statistics';
import type { ObjectStore } from '../../storage/object-store';
import { inOrder } from '../../storage/parallel';
import { type Commit, describeCommit, sumRows } from './describe-commit';

const PARALLEL_COMMITS = 32;

export interface Step {
  readonly commit: Commit;
  readonly added: readonly LiveFile[];
  readonly removed: readonly string[];
}

/**
 * The listed commits in order, but for any that clean-up has taken meanwhile. A removal carries no statistics, so its
 * rows are counted from `before`, the files of the version before the first, or from the file's addition.
 */
export async function* walkLog(
  store: ObjectStore,
  listed: readonly LogFile[],
  before: readonly LiveFile[],
): AsyncGenerator<Step> {
  const rows = new Map(before.map(({ path, stats }) => [path, rowCount(stats)]));
  const commits = listed.filter(({ kind }) => kind === 'commit');
  const reads = inOrder(commits, PARALLEL_COMMITS, async (file) => ({
    ...file,
    actions: await readCommit(store, file.version),
  }));
  for await (const { version, modified, actions } of reads) {
    if (!actions) continue;
    const [added, removed]: [LiveFile[], string[]] = [[], []];
    const [rowsIn, rowsOut]: (number | undefined)[][] = [[], []];
    for (const { remove } of actions) {
      if (!remove) continue;
      const path = keyOf(remove.path, store.location);
      removed.push(path);
      if (remove.dataChange !== false) rowsOut.push(rows.get(path));
    }
    for (const { add } of actions) {
      if (!add) continue;
      const file = addedFile(add, store.location);
      added.push(file);
      rows.set(file.path, rowCount(file.stats));
      if (add.dataChange !== false) rowsIn.push(rows.get(file.path));
    }
    const commit = describeCommit(version, modified, actions, { added: sumRows(rowsIn), removed: sumRows(rowsOut) });
    yield { commit, added, removed };
  }
}
