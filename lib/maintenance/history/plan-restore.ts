import { checkChangeable } from '../../delta/commit';
import type { DeltaLog } from '../../delta/delta-log';
import type { LiveFile } from '../../delta/log-actions';
import { VersionUnavailableError } from '../../delta/log-errors';
import { listLog } from '../../delta/log-files';
import type { Snapshot } from '../../delta/snapshot';
import { rowCount } from '../../delta/statistics';
import { presenceChanges } from '../../formats/presence';
import { leavesOf, physicalName, typeName } from '../../schema/column';
import { columnsAt } from '../../schema/evolve';
import type { TableSchema } from '../../schema/table-schema';
import { contentOf } from './copies';
import { type Commit, isPurge, type RowChange, sumRows } from './describe-commit';
import { walkLog } from './walk-log';

/** What it takes to give `base` the rows of `target`. */
export interface RestorePlan extends RowChange {
  readonly base: Snapshot;
  readonly target: Snapshot;
  /** The files of `target` that have left the table. */
  readonly bringBack: readonly LiveFile[];
  readonly remove: readonly LiveFile[];
  /** Whether the schema goes back too, since the old files do not fit the current one. */
  readonly takesSchema: boolean;
  /** The keys of the uploads that arrived after `target`. */
  readonly uploads: readonly string[];
}

/** The commits after a version. It reads each once, however often it is asked. */
export function commitsAfter(log: DeltaLog, target: Snapshot): (base: Snapshot) => Promise<readonly Commit[]> {
  const commits: Commit[] = [];
  let seen = target;
  return async (base) => {
    const listed = await listLog(log.store, seen.version + 1, base.version);
    for await (const { commit } of walkLog(log.store, listed, seen.files)) commits.push(commit);
    seen = base;
    const isWhole = commits.length === base.version - target.version && base.metadata.id === target.metadata.id;
    const purge = commits.find(isPurge);
    if (isWhole && !purge) return commits;
    throw cannotRestore(log, target, purge ? `version ${purge.version} purged rows for good` : 'its log is gone');
  };
}

export function cannotRestore({ store }: DeltaLog, { version }: Snapshot, cause: string): VersionUnavailableError {
  return new VersionUnavailableError(
    `Version ${version} of ${store.location} cannot be restored: ${cause}. Nothing was changed. ` +
      '`wirelake history` shows the versions that can.',
  );
}

/** Undefined if the table already has those rows. `since` are the commits between the two. */
export function planRestore(
  log: DeltaLog,
  base: Snapshot,
  target: Snapshot,
  since: readonly Commit[],
): RestorePlan | undefined {
  const [bringBack, remove] = [lacking(target.files, base.files), lacking(base.files, target.files)];
  const undone = inEffect(since, target.version);
  const takesSchema = undone.some(replacesSchema) || !fits(target.schema, base.schema);
  if (bringBack.length === 0 && remove.length === 0 && !takesSchema && !undone.some(concernsUploads)) return undefined;
  if (remove.length > 0) checkChangeable(log, base, bringBack.length > 0);
  const uploads = [...new Set(undone.flatMap((commit) => commit.uploads))];
  return { base, target, bringBack, remove, takesSchema, uploads, ...rowChange(undone, bringBack, remove) };
}

function lacking(files: readonly LiveFile[], others: readonly LiveFile[]): LiveFile[] {
  const contents = new Set(others.map(contentOf));
  return files.filter((file) => !contents.has(contentOf(file)));
}

/** The commits, oldest first, that no later restore has undone already. */
function inEffect(commits: readonly Commit[], after: number): Commit[] {
  let standing: Commit[] = [];
  for (const commit of commits) {
    const restored =
      commit.operation === 'RESTORE' && commit.engine === 'Wirelake' && Number(commit.parameters.version);
    if (restored !== false && restored >= after) standing = standing.filter(({ version }) => version <= restored);
    else standing.push(commit);
  }
  return standing;
}

/** What became of an upload is restored too, even of one without rows. */
function concernsUploads({ operation, uploads }: Commit): boolean {
  return uploads.length > 0 || operation === 'REMOVE' || operation === 'RESTORE';
}

/** A migration may change what values mean and leave their types alone. */
function replacesSchema({ operation, parameters }: Commit): boolean {
  return operation === 'MIGRATE' || (operation === 'RESTORE' && parameters.schema === 'restored');
}

/** Whether `current` still has each of the old schema's leaves and partitions, stored in the same way. */
function fits(old: TableSchema, current: TableSchema): boolean {
  const leaves = ({ columns }: TableSchema): string[] =>
    leavesOf(columns).map(({ parquetPath, type }) => JSON.stringify([parquetPath, typeName(type)]));
  const partitions = ({ columns, partitionBy }: TableSchema): string => {
    const stored = (path: readonly string[]): string[] => columnsAt(columns, path).map(physicalName);
    return JSON.stringify(
      partitionBy.map(({ column, source, grain, unit }) => [stored([column]), stored(source), grain, unit]),
    );
  };
  if (presenceChanges(old, current).length > 0) return false;
  const kept = new Set(leaves(current));
  return partitions(old) === partitions(current) && leaves(old).every((leaf) => kept.has(leaf));
}

/**
 * The commits that are undone count rows without those that were only copied. But a row that one added and a later one
 * removed is in both sums, so then these are upper bounds, as the files' own counts always are.
 */
function rowChange(undone: readonly Commit[], bringBack: readonly LiveFile[], remove: readonly LiveFile[]): RowChange {
  const least = (files: readonly LiveFile[], side: 'rowsAdded' | 'rowsRemoved'): number | null => {
    const sums = [sumRows(files.map(({ stats }) => rowCount(stats))), sumRows(undone.map((commit) => commit[side]))];
    const known = sums.filter((sum) => sum !== null);
    return known.length > 0 ? Math.min(...known) : null;
  };
  const [rowsAdded, rowsRemoved] = [least(bringBack, 'rowsRemoved'), least(remove, 'rowsAdded')];
  const changes = undone.filter((commit) => commit.rowsAdded !== 0 || commit.rowsRemoved !== 0);
  const firstGain = changes.findIndex((commit) => commit.rowsAdded !== 0);
  const mayOverlap = changes.some(
    (commit, index) =>
      commit.atMost || (index > firstGain && commit.rowsRemoved !== 0) || (index > 0 && commit.operation === 'RESTORE'),
  );
  return { rowsAdded, rowsRemoved, ...(mayOverlap && rowsAdded !== 0 && rowsRemoved !== 0 && { atMost: true }) };
}
