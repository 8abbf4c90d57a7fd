import { type Change, type Committed, checkChangeable, commit } from '../delta/commit';
import type { DeltaLog } from '../delta/delta-log';
import { CommitUnknownError, UnsupportedTableError } from '../delta/log-errors';
import type { Snapshot } from '../delta/snapshot';
import { bySource } from '../maintenance/by-source';
import { dropRows } from '../maintenance/drop-rows';
import { type Revised, Revision } from '../maintenance/revision';
import { RejectedUploadError } from '../schema/errors';
import type { TableDefinition } from '../schema/table-schema';
import { mapParallel } from '../storage/parallel';
import { failure, PARALLEL_REQUESTS, settleError } from './job';
import { APPENDED, judge } from './ledger/judge';
import { KeyLedger } from './ledger/key-ledger';
import { requestPath } from './ledger/replace-request';
import { type IngestNote, transactionIds } from './ledger/transactions';
import { type Receipt, writeReceipt } from './receipts';
import type { Candidate } from './screen';
import { discard, type Staged } from './stage';
import { filesFit, writerSchema } from './writer-schema';

/** A candidate with its files, of which a repeat has none. */
export type Ready = Candidate & { readonly staged: Staged };

/** One try after another to commit some uploads, each right for the very version that it follows. */
class Batch {
  /** What the last try held. */
  chosen = new Map<Ready, Receipt>();
  private drops?: { readonly keys: string; readonly revision: Revision };

  constructor(
    private readonly log: DeltaLog,
    private readonly definition: TableDefinition,
    private ready: readonly Ready[],
  ) {}

  async plan(base: Snapshot | undefined): Promise<Change | undefined> {
    const { shape, migrateCommand } = this.definition;
    const schema = writerSchema(base, { shape, migrateCommand });
    const fitting = this.ready.filter(({ staged }) => filesFit(staged.schema, schema));
    const stands = await mapParallel(fitting, PARALLEL_REQUESTS, (ready) => this.stillStands(ready, base));
    this.ready = fitting.filter((_, index) => stands[index]);
    this.choose();
    const dropped = base && (await this.dropEarlierRows(base));
    if (this.chosen.size === 0) return undefined;

    const staged = [...this.chosen.keys()].map(({ staged }) => staged);
    const receipts = [...this.chosen.values()];
    const rowsAdded = receipts.reduce((sum, { rows }) => sum + rows, 0);
    const { remove = [], add = [], rowsRemoved = 0, writtenFrom = Number.POSITIVE_INFINITY } = dropped ?? {};
    return {
      ...(rowsRemoved > 0 ? { operation: 'REPLACE' } : { operation: 'WRITE', parameters: { mode: 'Append' } }),
      schema,
      remove,
      add: [...add, ...staged.flatMap(({ files }) => files)],
      writtenFrom: Math.min(writtenFrom, ...staged.map(({ startedAt }) => startedAt)),
      transactions: receipts.flatMap(transactionIds),
      note: { receipts, rowsAdded, rowsRemoved } satisfies IngestNote,
    };
  }

  async discardRewrites(): Promise<void> {
    await this.drops?.revision.discard();
    this.drops = undefined;
  }

  /** Judges an upload again if another writer has touched its key. What no longer stands is left to the next round. */
  private async stillStands(ready: Ready, base: Snapshot | undefined): Promise<boolean> {
    if (ready.ledger.holdsAt(base)) return true;
    const { upload } = ready.job;
    const before = ready.verdict;
    const known = { sha256: ready.staged.receipt.sha256, ...(before.kind === 'admit' && before.facts) };
    try {
      ready.ledger = await KeyLedger.read(this.log, base, upload.key);
      ready.verdict = await judge(ready.ledger, upload, this.definition.options.reupload, known);
      return ready.verdict.kind === before.kind;
    } catch (error) {
      await settleError(this.log, ready.job, error);
      return false;
    }
  }

  /** A commit holds each `txn` once: one upload of the same bytes at a key, and one with an effect. */
  private choose(): void {
    const finishedAt = new Date(this.log.clock.now()).toISOString();
    const taken = new Set<string>();
    const keysWithRows = new Set<string>();
    this.chosen = new Map();
    for (const ready of this.ready) {
      const { verdict, staged } = ready;
      const { key, rows } = staged.receipt;
      const receipt: Receipt = {
        ...staged.receipt,
        ...(verdict.kind === 'admit' ? verdict.facts : { effect: 'repeat' }),
        ...(keysWithRows.has(key) && { warning: APPENDED }),
        finishedAt,
      };
      const ids = transactionIds(receipt);
      if (ids.some((id) => taken.has(id))) continue;
      for (const id of ids) taken.add(id);
      if (rows > 0) keysWithRows.add(key);
      this.chosen.set(ready, receipt);
    }
  }

  private async dropEarlierRows(base: Snapshot): Promise<Revised | undefined> {
    const { log } = this;
    const dropping = [...this.chosen.keys()].filter(({ verdict }) => verdict.kind === 'admit' && verdict.drops);
    const keys = dropping.map(({ job }) => job.upload.key);
    if (this.drops?.keys !== JSON.stringify(keys)) await this.discardRewrites();
    if (keys.length === 0) return undefined;
    this.drops ??= { keys: JSON.stringify(keys), revision: new Revision(log, dropRows(log, bySource({ keys }))) };
    try {
      const revised = await this.drops.revision.catchUp(base);
      if (revised.remove.length > 0) checkChangeable(log, base, true);
      return revised;
    } catch (error) {
      if (!(error instanceof UnsupportedTableError)) throw error;
      // The appends beside them can go ahead.
      for (const { job } of dropping) await settleError(log, job, new RejectedUploadError(error.message));
      this.ready = this.ready.filter((ready) => !dropping.includes(ready));
      this.choose();
      await this.discardRewrites();
      return undefined;
    }
  }
}

/** Commits the uploads that still stand, settles their jobs, and deletes the files of the others. */
export async function commitBatch(log: DeltaLog, definition: TableDefinition, all: readonly Ready[]): Promise<void> {
  if (all.length === 0) return;
  const batch = new Batch(log, definition, all);
  let committed: Committed | undefined;
  try {
    committed = await commit(log, (base) => batch.plan(base));
  } catch (error) {
    if (!(error instanceof CommitUnknownError)) {
      await batch.discardRewrites();
      await mapParallel(all, PARALLEL_REQUESTS, ({ staged }) => discard(log, staged));
    }
    throw error;
  }
  if (!committed) await batch.discardRewrites();

  await mapParallel(all, PARALLEL_REQUESTS, async (ready) => {
    const { job, verdict, staged } = ready;
    const noted = batch.chosen.get(ready);
    if (!committed || !noted) return discard(log, staged);
    const receipt = { ...noted, version: committed.version, tableId: committed.latest.metadata.id };
    try {
      await writeReceipt(log.store, receipt);
      if (receipt.request) await log.store.delete([requestPath(receipt.key, receipt.request)]);
      job.outcome =
        verdict.kind === 'admit'
          ? { kind: 'done', receipt, duplicate: false }
          : { kind: 'done', receipt: verdict.entry, duplicate: true };
    } catch (error) {
      job.outcome = failure(error);
    }
  });
}
