import { cleanUpLog, writeCheckpoint } from '../delta/checkpoint';
import type { DeltaLog } from '../delta/delta-log';
import { checkpointHint } from '../delta/log-files';
import { type Compaction, type Controls, compact } from './compact';
import { type Expiry, expire } from './expire';
import { sweepSavedWork } from './migrate/saved-work';
import { type Vacuum, type VacuumOptions, vacuum } from './vacuum';

/** A cold reader fetches this many commits in one go, so fewer are not worth a checkpoint. */
const COMMITS_BEHIND = 20;

export interface MaintenanceOptions extends Pick<Controls, 'onProgress'>, Pick<VacuumOptions, 'retentionMs'> {
  /** When to stop, in milliseconds since the epoch. */
  readonly deadline?: number;
}

export type Maintenance = Compaction & Vacuum & { expired?: Expiry };

/** Drops a table's expired partitions, compacts it, checkpoints and cleans up its log, and vacuums it. */
export async function maintain(log: DeltaLog, options: MaintenanceOptions = {}): Promise<Maintenance> {
  const { deadline = Number.POSITIVE_INFINITY, retentionMs, onProgress } = options;
  const start = log.clock.now();
  // A backlog of compaction must not keep vacuum from ever running.
  const stopAt = (share: number) => (): boolean => log.clock.now() >= start + share * (deadline - start);
  const expired = await expire(log);
  const compaction = await compact(log, { shouldStop: stopAt(0.75), onProgress });

  const snapshot = await log.latest();
  if (snapshot) {
    const behind = snapshot.version - (await checkpointHint(log.store));
    if (behind >= COMMITS_BEHIND || compaction.filesRemoved > 0) await writeCheckpoint(log, snapshot);
    await cleanUpLog(log, snapshot);
  }
  await sweepSavedWork(log);
  const vacuumed = await vacuum(log, { retentionMs, shouldStop: stopAt(1) });
  return {
    ...compaction,
    ...vacuumed,
    ...(expired && { expired }),
    complete: compaction.complete && vacuumed.complete,
  };
}
