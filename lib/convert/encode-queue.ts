import { setImmediate as yieldToIo } from 'node:timers/promises';
import type { BadRecord } from '../schema/format';
import type { BadRecords } from './bad-records';
import type { FileWriter, PartitionValues } from './file-writer';
import { addFindings, noFindings } from './findings';
import { freeArrays } from './free-arrays';
import type { RecordBatch } from './record-batch';
import type { EncodedRecords, RecordCounts } from './record-encoder';
import type { ConvertRequest } from './request';
import type { TaskRunner } from './task-runner';

/** Bytes of records that may wait for each thread. */
const QUEUED_BYTES_PER_THREAD = 28 * 1024 * 1024;
const QUEUED_TASKS_PER_THREAD = 64;
/** Roughly what a bad record takes besides its bytes. */
const BAD_RECORD_BYTES = 500;

interface Step {
  /** Set for a step that holds records, or waits for them to be encoded. */
  readonly task?: { readonly bytes: number; readonly result?: Promise<EncodedRecords> };
  run(): Promise<void> | void;
}

/** Encodes row groups, on worker threads where that pays, and hands them to the writer in the order asked for. */
export class EncodeQueue {
  readonly aheadFields = new Set<string>();
  readonly findings = noFindings();
  private readonly steps: Step[] = [];
  private readonly counts: RecordCounts = { rows: 0, rawRows: 0, cutNanoseconds: 0, foreign: 0, ahead: 0 };
  private queuedBytes = 0;

  constructor(
    private readonly request: ConvertRequest,
    private readonly tasks: TaskRunner,
    private readonly writer: FileWriter,
    private readonly bad: BadRecords,
  ) {}

  /** Uses up `rows`. */
  async encode(batch: RecordBatch, partition: PartitionValues, rows: Uint32Array): Promise<void> {
    const { source, uploadedAt } = this.request;
    const { starts, ends, size } = batch.spans(rows);
    const bytes = size + 16 * rows.length;
    const result = this.tasks.encode({ bytes: batch.bytes, starts, ends, source, uploadedAt: uploadedAt.getTime() });
    this.queuedBytes += bytes;
    this.steps.push({ task: { bytes, result }, run: async () => this.take(await result, batch, partition, rows) });
    await this.makeRoom();
    // Downloads and uploads move only while the event loop turns.
    await yieldToIo();
  }

  /** Reports bad records after those in the row groups asked for so far, however many threads encode them. */
  async report(records: readonly BadRecord[]): Promise<void> {
    if (records.length === 0) return;
    const bytes = records.reduce((sum, record) => sum + record.bytes.length + BAD_RECORD_BYTES, 0);
    this.queuedBytes += bytes;
    this.steps.push({
      task: { bytes },
      run: () => {
        for (const record of records) this.bad.add(record);
      },
    });
    await this.makeRoom();
  }

  /** Ends the partition's file after the row groups asked for so far. */
  endFile(partition: PartitionValues): void {
    this.steps.push({ run: () => this.writer.close(partition) });
  }

  /** Releases a batch once nothing reads it any more. */
  async release(batch: RecordBatch): Promise<void> {
    if (!this.tasks.threads) await this.finish();
    if (this.steps.length === 0) batch.release();
    else this.steps.push({ run: () => batch.release() });
  }

  async finish(): Promise<RecordCounts> {
    while (this.steps.length) await this.runStep();
    return this.counts;
  }

  /** Waits until no thread reads a batch, and drops the results. */
  async abandon(): Promise<void> {
    await Promise.allSettled(this.steps.splice(0).map(({ task }) => task?.result));
  }

  private async makeRoom(): Promise<void> {
    const { threads } = this.tasks;
    while (
      this.queuedBytes > threads * QUEUED_BYTES_PER_THREAD ||
      this.steps.length > threads * QUEUED_TASKS_PER_THREAD
    ) {
      await this.runStep();
    }
  }

  private async runStep(): Promise<void> {
    const step = this.steps.shift() as Step;
    this.queuedBytes -= step.task?.bytes ?? 0;
    await step.run();
  }

  private async take(
    result: EncodedRecords,
    batch: RecordBatch,
    partition: PartitionValues,
    rows: Uint32Array,
  ): Promise<void> {
    for (const { index, reason } of result.bad) this.bad.add(batch.badRecord(rows[index], reason));
    freeArrays([rows]);
    for (const name of Object.keys(this.counts) as (keyof RecordCounts)[]) this.counts[name] += result.counts[name];
    for (const name of result.aheadFields) this.aheadFields.add(name);
    addFindings(this.findings, result.findings);
    for (const group of result.groups) await this.writer.add(partition, group);
  }
}
