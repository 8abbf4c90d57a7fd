import type { DeltaLog } from '../delta/delta-log';
import { IncompatibleSchemaError, RejectedUploadError } from '../schema/errors';
import { ObjectGoneError } from '../storage/object-store';
import { type Receipt, writeReceipt } from './receipts';
import { blankReceipt, type Outcome, type Upload } from './upload';

export const PARALLEL_REQUESTS = 8;

/** An upload and, once it is known, what became of it. */
export interface Job {
  readonly upload: Upload;
  outcome?: Outcome;
}

/** Rejects the upload if the error is permanent. */
export async function settleError(log: DeltaLog, job: Job, error: unknown): Promise<void> {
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

export function failure(error: unknown): Outcome {
  return { kind: 'failed', error: error as Error };
}
