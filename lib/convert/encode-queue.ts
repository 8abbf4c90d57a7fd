import { createHash } from 'node:crypto';
import { setImmediate as yieldToIo } from 'node:timers/promises';
import type { BadRecords } from './bad-records';
import { type EncodeTask, runEncodeTask } from './encode-task';
import type { FileWriter, PartitionValues } from './file-writer';
import { addFindings, noFindings } from './findings';
import type { RecordBatch } from './record-batch';
import type { EncodedRecords, RecordCounts } from './record-encoder';
import type { ConvertRequest } from './request';
import { runOnWorker } from './worker-pool';

/** Starting threads takes about as long as converting this much without them. */
const THREADED_FROM_BYTES = 12 * 1024 * 1024;
/** Bytes of records that may wait for each thread. */
const QUEUED_BYTES_PER_THREAD = 28 * 1024 * 1024;
const QUEUED_TASKS_PER_THREAD = 64;

interface Step {
  /** Set for a step that waits on a task. */
  readonly task?: { readonly bytes: number; readonly result: Promise<EncodedRecords> };
  run(): Promise<void> | void;
}

/** Encodes row groups, on worker threads where that pays, and hands them to the writer in the order asked for. */
export class EncodeQueue {
  readonly aheadFields = new Set<string>();
  readonly findings = noFindings();
  private readonly steps: Step[] = [];
  private readonly counts: RecordCounts = { rows: 0, rawRows: 0, cutNanoseconds: 0, foreign: 0, ahead: 0 };
  private readonly key: string;
  private threads = 0;
  private queuedBytes = 0;

  constructor(
    private readonly request: ConvertRequest,
    private readonly writer: FileWriter,
    private readonly bad: BadRecords,
  ) {
    const { schema, options } = request;
    this.key = createHash('sha256')
      .update(JSON.stringify([schema, options]))
      .digest('hex');
  }

  async encode(batch: RecordBatch, partition: PartitionValues, rows: Uint32Array): Promise<void> {
    const { schema, options, source, uploadedAt, threads = 1 } = this.request;
    if (threads > 1 && batch.size >= THREADED_FROM_BYTES) this.threads = threads;
    const { starts, ends, size } = batch.spans(rows);
    const bytes = size + 16 * rows.length;
    const records = { bytes: batch.bytes, starts, ends, source, uploadedAt: uploadedAt.getTime() };
    const task: EncodeTask = { key: this.key, shape: schema, options, records };
    const result = this.threads ? runOnWorker(task, this.threads) : Promise.resolve(runEncodeTask(task));
    // A failure is met when its step runs.
    result.catch(() => undefined);
    this.queuedBytes += bytes;
    this.steps.push({ task: { bytes, result }, run: async () => this.take(await result, batch, partition, rows) });

    while (
      this.queuedBytes > this.threads * QUEUED_BYTES_PER_THREAD ||
      this.steps.length > this.threads * QUEUED_TASKS_PER_THREAD
    ) {
      await this.runStep();
    }
    // Downloads and uploads move only while the event loop turns.
    if (bytes > 1024 * 1024) await yieldToIo();
  }

  /** Ends the partition's file after the row groups asked for so far. */
  endFile(partition: PartitionValues): void {
    this.steps.push({ run: () => this.writer.close(partition) });
  }

  /** Releases a batch once nothing reads it any more. */
  async release(batch: RecordBatch): Promise<void> {
    if (!this.threads) await this.finish();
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
    for (const name of Object.keys(this.counts) as (keyof RecordCounts)[]) this.counts[name] += result.counts[name];
    for (const name of result.aheadFields) this.aheadFields.add(name);
    addFindings(this.findings, result.findings);
    for (const group of result.groups) await this.writer.add(partition, group);
  }
}
