import type { DeltaLog } from '../../delta/delta-log';
import { UnsupportedTableError, VersionUnavailableError } from '../../delta/log-errors';
import { listLog } from '../../delta/log-files';
import type { Snapshot } from '../../delta/snapshot';
import { goneTest } from './copies';
import { type Commit, isPurge } from './describe-commit';
import { walkLog } from './walk-log';

export interface Version extends Commit {
  /** False once the log before it, or one of its files, is gone. */
  readonly restorable: boolean;
}

/** The newest `limit` versions that the log still has, newest first. */
export async function readHistory(log: DeltaLog, latest: Snapshot, limit: number): Promise<Version[]> {
  const listed = await listLog(log.store, Math.max(0, latest.version - limit + 1), latest.version);
  const first = listed[0]?.version ?? 0;
  const [before, isGone] = await Promise.all([snapshotAt(log, first - 1), goneTest(log.store, latest.files)]);
  const goneOf = ({ files }: Snapshot): Set<string> => new Set(files.filter(isGone).map(({ path }) => path));
  const checkpoints = new Set(listed.filter(({ kind }) => kind === 'checkpoint').map(({ version }) => version));

  const versions: Version[] = [];
  // The files that the version at hand lacks; undefined as long as the log cannot tell what it held.
  let gone = first === 0 ? new Set<string>() : before && goneOf(before);
  for await (const { commit, added, removed } of walkLog(log.store, listed, before?.files ?? [])) {
    for (const path of removed) gone?.delete(path);
    for (const { path } of added.filter(isGone)) gone?.add(path);
    if (!gone && (versions.length === 0 || checkpoints.has(commit.version))) {
      const snapshot = await snapshotAt(log, commit.version);
      gone = snapshot && goneOf(snapshot);
    }
    versions.push({ ...commit, restorable: gone?.size === 0 });
  }
  const purged = versions.findLastIndex(isPurge);
  return versions.map((version, index) => (index < purged ? { ...version, restorable: false } : version)).reverse();
}

async function snapshotAt(log: DeltaLog, version: number): Promise<Snapshot | undefined> {
  try {
    return await log.at(version);
  } catch (error) {
    if (error instanceof VersionUnavailableError) return undefined;
    // A version that another engine made unreadable, and then put right.
    if (error instanceof UnsupportedTableError) return undefined;
    throw error;
  }
}
