import type { DeltaLog } from '../delta/delta-log';
import { CommitConflictError } from '../delta/log-errors';
import type { Notice } from '../schema/notices';
import type { TableDefinition } from '../schema/table-schema';
import { mapParallel } from '../storage/parallel';
import { commitBatch, type Ready } from './commit-batch';
import { type Job, PARALLEL_REQUESTS, settleError } from './job';
import { screen } from './screen';
import { type Staged, stage, stageRepeat } from './stage';
import type { IngestControls, Outcome, Upload } from './upload';
import { outdatedNotice, writerSchema } from './writer-schema';

export type { IngestControls, Outcome, Upload };

/** How many rounds may settle nothing, because other writers changed the schema or the same keys, before that is a fault. */
const IDLE_ROUNDS = 3;

/**
 * Adds uploads to a table in one commit, creating it or evolving its schema in that same commit. Each becomes visible
 * wholly and once, however often and by however many writers it is delivered. Uploads that may replace one another
 * take a commit each. Returns one outcome for each, in order.
 */
export async function ingestUploads(
  log: DeltaLog,
  definition: TableDefinition,
  uploads: readonly Upload[],
  controls: IngestControls = {},
): Promise<Outcome[]> {
  const jobs: Job[] = uploads.map((upload) => ({ upload }));
  const open = (): Job[] => jobs.filter(({ outcome }) => !outcome);
  for (let idle = 0; idle < IDLE_ROUNDS && open().length > 0; ) {
    const round = open();
    try {
      await commitBatch(log, definition, await stageAll(log, definition, round, controls));
    } catch (error) {
      await mapParallel(open(), PARALLEL_REQUESTS, (job) => settleError(log, job, error));
    }
    if (open().length === round.length) idle++;
  }
  const error = new CommitConflictError(`Other writers keep changing ${log.store.location}. Try again.`);
  return jobs.map(({ outcome }) => outcome ?? { kind: 'failed', error });
}

async function stageAll(
  log: DeltaLog,
  { shape, options, migrateCommand }: TableDefinition,
  jobs: readonly Job[],
  controls: IngestControls,
): Promise<Ready[]> {
  const snapshot = await log.latest();
  const candidates = await screen(log, snapshot, options, jobs);
  if (candidates.length === 0) return [];

  const schema = writerSchema(snapshot, { shape, migrateCommand });
  const outdated = outdatedNotice(schema, { shape });
  const ready: Ready[] = [];
  // One at a time, since each conversion may use the whole memory budget and every core.
  for (const candidate of candidates) {
    const { job, verdict } = candidate;
    try {
      if (verdict.kind !== 'admit')
        ready.push({ ...candidate, staged: stageRepeat(log, schema, job.upload, verdict.entry) });
      else if (controls.shouldStop?.()) job.outcome = { kind: 'deferred' };
      else
        ready.push({ ...candidate, staged: noting(await stage(log, schema, options, job.upload, controls), outdated) });
    } catch (error) {
      await settleError(log, job, error);
    }
  }
  return ready;
}

function noting(staged: Staged, notice: Notice | undefined): Staged {
  const { receipt } = staged;
  return notice ? { ...staged, receipt: { ...receipt, notices: [notice, ...(receipt.notices ?? [])] } } : staged;
}
