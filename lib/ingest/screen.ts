import type { DeltaLog } from '../delta/delta-log';
import type { Snapshot } from '../delta/snapshot';
import type { IngestOptions } from '../schema/table-schema';
import { mapParallel } from '../storage/parallel';
import { type Job, PARALLEL_REQUESTS, settleError } from './job';
import { judge, type Verdict } from './ledger/judge';
import { type Entry, KeyLedger } from './ledger/key-ledger';
import { bySequencer } from './ledger/order';
import { type Receipt, writeReceipt } from './receipts';
import { blankReceipt, type Upload } from './upload';

/** A job that needs a commit, by what its key's ledger said. */
export interface Candidate {
  readonly job: Job;
  ledger: KeyLedger;
  verdict: Verdict;
}

/** Settles the jobs that need no commit, and returns those for the next one. Any others wait for a later round. */
export async function screen(
  log: DeltaLog,
  snapshot: Snapshot | undefined,
  { reupload }: IngestOptions,
  jobs: readonly Job[],
): Promise<Candidate[]> {
  const byKey = new Map<string, Job[]>();
  for (const job of jobs) byKey.set(job.upload.key, [...(byKey.get(job.upload.key) ?? []), job]);
  const candidates = new Map<Job, Candidate>();

  await mapParallel(byKey, PARALLEL_REQUESTS, async ([key, all]) => {
    let ledger: KeyLedger;
    try {
      ledger = await KeyLedger.read(log, snapshot, key);
    } catch (error) {
      for (const job of all) await settleError(log, job, error);
      return;
    }
    for (const job of dueNow(all, ledger, reupload)) {
      try {
        const verdict = await judge(ledger, job.upload, reupload);
        if (verdict.kind === 'admit' || verdict.kind === 'repeat') candidates.set(job, { job, ledger, verdict });
        else job.outcome = { kind: 'done', receipt: await skip(log, job.upload, verdict), duplicate: true };
      } catch (error) {
        await settleError(log, job, error);
      }
    }
  });
  return jobs.flatMap((job) => candidates.get(job) ?? []);
}

/** Where one upload may replace another, a key takes one at a time. If each does, the latest spares the rest their work. */
function dueNow(jobs: readonly Job[], ledger: KeyLedger, reupload: IngestOptions['reupload']): readonly Job[] {
  const inOrder = jobs.toSorted(
    ({ upload: a }, { upload: b }) => bySequencer(a, b) || a.object.modified.getTime() - b.object.modified.getTime(),
  );
  if (reupload === 'replace') return inOrder.slice(-1);
  return ledger.requests.length > 0 || jobs.some(({ upload }) => upload.replace) ? inOrder.slice(0, 1) : jobs;
}

/** The receipt of an upload that adds nothing. An object that no standing rows answer for gets one of its own. */
async function skip(log: DeltaLog, upload: Upload, { kind, entry }: { kind: string; entry: Entry }): Promise<Receipt> {
  const { versionId } = upload.object;
  const isOtherObject = versionId !== undefined && versionId !== entry.versionId;
  if (kind === 'duplicate' && !(entry.fate && isOtherObject)) return entry;
  const { fate, fateVersion } =
    kind === 'duplicate' ? entry : ({ fate: 'replaced', fateVersion: entry.version } as const);
  const receipt: Receipt = {
    status: 'committed',
    ...blankReceipt(upload, log.clock.now()),
    version: fateVersion,
    tableId: entry.tableId,
    superseded: true,
    fate,
    fateVersion,
    reasons: [`Nothing was added: version ${fateVersion} has overtaken this upload, so its rows count as ${fate}.`],
  };
  await writeReceipt(log.store, receipt);
  return receipt;
}
