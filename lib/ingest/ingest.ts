import { type Change, type Committed, commit } from '../delta/commit';
import type { DeltaLog } from '../delta/delta-log';
import { CommitConflictError, CommitUnknownError } from '../delta/log-errors';
import type { Snapshot } from '../delta/snapshot';
import { IncompatibleSchemaError, RejectedUploadError } from '../schema/errors';
import type { TableDefinition, TableSchema } from '../schema/table-schema';
import { ObjectGoneError } from '../storage/object-store';
import { mapParallel } from '../storage/parallel';
import { earlierReceipt, type IngestNote, restoreReceipt } from './duplicates';
import { type Receipt, writeReceipt } from './receipts';
import { discard, type Staged, stage } from './stage';
import { blankReceipt, type IngestControls, type Outcome, type Upload } from './upload';
import { filesFit, writerSchema } from './writer-schema';

export type { IngestControls, Outcome, Upload };

/** How often an upload is converted before schema changes by other writers count as a fault. */
const CONVERSIONS = 3;
const PARALLEL_REQUESTS = 8;

/** An upload and, once it is known, what became of it. */
interface Job {
  readonly upload: Upload;
  outcome?: Outcome;
}

type StagedJobs = ReadonlyMap<Job, Staged>;

/**
 * Adds uploads to a table in one commit, creating it or evolving its schema in that same commit. Each becomes visible
 * wholly and once, however often and by however many writers it is delivered. Returns one outcome for each, in order.
 */
export async function ingestUploads(
  log: DeltaLog,
  definition: TableDefinition,
  uploads: readonly Upload[],
  controls: IngestControls = {},
): Promise<Outcome[]> {
  const jobs: Job[] = uploads.map((upload) => ({ upload }));
  const open = (): Job[] => jobs.filter(({ outcome }) => !outcome);
  for (let round = 0; round < CONVERSIONS && open().length > 0; round++) {
    try {
      await commitStaged(log, definition, await stageAll(log, definition, open(), controls));
    } catch (error) {
      await mapParallel(open(), PARALLEL_REQUESTS, (job) => settleError(log, job, error));
    }
  }
  const error = new CommitConflictError(`The schema of ${log.store.location} keeps changing. Try again.`);
  return jobs.map(({ outcome }) => outcome ?? { kind: 'failed', error });
}

async function stageAll(
  log: DeltaLog,
  { shape, options }: TableDefinition,
  jobs: readonly Job[],
  controls: IngestControls,
): Promise<StagedJobs> {
  const snapshot = await log.latest();
  await mapParallel(jobs, PARALLEL_REQUESTS, async (job) => {
    try {
      const receipt = await earlierReceipt(log, snapshot, job.upload);
      if (receipt) job.outcome = { kind: 'done', receipt, duplicate: true };
    } catch (error) {
      await settleError(log, job, error);
    }
  });

  const schema = writerSchema(snapshot?.schema, shape);
  const staged = new Map<Job, Staged>();
  // One at a time, since each conversion may use the whole memory budget and every core.
  for (const job of jobs.filter(({ outcome }) => !outcome)) {
    try {
      if (controls.shouldStop?.()) job.outcome = { kind: 'deferred' };
      else staged.set(job, await stage(log, schema, options, job.upload, controls));
    } catch (error) {
      await settleError(log, job, error);
    }
  }
  return staged;
}

/** Settles every staged job, except those whose files no longer fit the table's schema. */
async function commitStaged(log: DeltaLog, { shape }: TableDefinition, staged: StagedJobs): Promise<void> {
  if (staged.size === 0) return;
  let base: Snapshot | undefined;
  let chosen = new Map<string, Staged>();
  let committed: Committed | undefined;
  const now = new Date(log.clock.now()).toISOString();
  const receiptOf = ({ receipt }: Staged): Receipt => ({ ...receipt, finishedAt: now });
  try {
    committed = await commit(log, (latest): Change | undefined => {
      base = latest;
      const schema = writerSchema(latest?.schema, shape);
      chosen = choose([...staged.values()], latest, schema);
      if (chosen.size === 0) return undefined;
      const uploads = [...chosen.values()];
      return {
        operation: 'WRITE',
        parameters: { mode: 'Append' },
        schema,
        add: uploads.flatMap(({ files }) => files),
        writtenFrom: Math.min(...uploads.map(({ startedAt }) => startedAt)),
        transactions: [...chosen.keys()],
        note: { receipts: uploads.map(receiptOf) } satisfies IngestNote,
      };
    });
  } catch (error) {
    if (!(error instanceof CommitUnknownError)) {
      await mapParallel(staged.values(), PARALLEL_REQUESTS, (unused) => discard(log, unused));
    }
    throw error;
  }

  await mapParallel(staged, PARALLEL_REQUESTS, async ([job, mine]) => {
    const winner = chosen.get(mine.transaction);
    const earlier = base?.transactions.get(mine.transaction);
    if (winner !== mine) await discard(log, mine);
    try {
      if (winner) {
        const receipt = { ...receiptOf(winner), version: committed?.version, tableId: committed?.latest.metadata.id };
        if (winner === mine) await writeReceipt(log.store, receipt);
        job.outcome = { kind: 'done', receipt, duplicate: winner !== mine };
      } else if (base && earlier) {
        const receipt = await restoreReceipt(log, base, earlier, job.upload.key);
        job.outcome = { kind: 'done', receipt, duplicate: true };
      }
    } catch (error) {
      job.outcome = failure(error);
    }
  });
}

/** The uploads to commit on top of `base`, by transaction: one of each identity that the table does not have yet. */
function choose(staged: readonly Staged[], base: Snapshot | undefined, schema: TableSchema): Map<string, Staged> {
  const chosen = new Map<string, Staged>();
  // One round converts everything under the same schema.
  if (!filesFit(staged[0].schema, schema)) return chosen;
  for (const upload of staged) {
    const { transaction } = upload;
    if (!base?.transactions.has(transaction) && !chosen.has(transaction)) chosen.set(transaction, upload);
  }
  return chosen;
}

async function settleError(log: DeltaLog, job: Job, error: unknown): Promise<void> {
  job.outcome = failure(error);
  const permanent =
    error instanceof RejectedUploadError ||
    error instanceof IncompatibleSchemaError ||
    error instanceof ObjectGoneError;
  if (!permanent) return;
  const receipt: Receipt = {
    status: 'rejected',
    ...blankReceipt(job.upload, log.clock.now()),
    reasons: [error.message],
  };
  job.outcome = await writeReceipt(log.store, receipt).then(
    (): Outcome => ({ kind: 'done', receipt, duplicate: false }),
    failure,
  );
}

function failure(error: unknown): Outcome {
  return { kind: 'failed', error: error as Error };
}
