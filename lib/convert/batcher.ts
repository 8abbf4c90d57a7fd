import { rowGroupSize } from '../parquet/encode-row-group';
import type { RecordRun } from '../schema/format';
import type { EncodeQueue } from './encode-queue';
import type { PartitionValues } from './file-writer';
import { BATCH_BYTES, BATCH_RECORDS, RecordBatch } from './record-batch';
import type { ConvertRequest } from './request';
import { Route, Router } from './routing/router';
import { Spill } from './spill';
import type { TaskRunner } from './task-runner';

const MIB = 1024 * 1024;
/** A partition with less than this share of a full batch waits in scratch space for more. */
const SPILL_SHARE = 1 / 64;
/** Half of the ingest function's disk. */
const SPILL_BYTES = 2048 * MIB;
const DRAINED_BYTES = 8 * MIB;

/** Whether more records may follow for a batch's partitions, and if so, whether small ones wait for them. */
type Turn = 'spill' | 'more' | 'last';
type Size = ReturnType<typeof rowGroupSize>;

/** Gathers records into batches, and cuts each batch into the row groups of its partitions. */
export class Batcher {
  private batch: RecordBatch;
  private readonly spill = new Spill();
  private readonly router?: Router;
  private readonly isSorted: boolean;
  private readonly groupSize: Size;
  private readonly batchSize: Size;
  private readonly noPartition = {};

  constructor(
    request: ConvertRequest,
    private readonly tasks: TaskRunner,
    private readonly queue: EncodeQueue,
  ) {
    const { schema, batchBytes } = request;
    this.isSorted = schema.sortBy.length > 0;
    const hasKeys = this.isSorted || schema.partitionBy.length > 0;
    if (hasKeys) this.router = new Router(request, tasks);
    this.groupSize = rowGroupSize(schema);
    const { bytes, records } = hasKeys ? { bytes: BATCH_BYTES, records: BATCH_RECORDS } : this.groupSize;
    this.batchSize = { bytes: Math.min(bytes, batchBytes ?? bytes), records };
    this.batch = RecordBatch.take(this.batchSize.bytes);
  }

  async add(run: RecordRun): Promise<void> {
    if (run.count > 0) this.tasks.expect(run.ends[run.count - 1] - run.starts[0]);
    await this.gather(run);
    if (this.spill.size < SPILL_BYTES) return;
    await this.drain('more');
    this.batch.release();
    this.batch = RecordBatch.take(this.batchSize.bytes);
  }

  /** Hands on every record added so far. */
  async finish(): Promise<void> {
    if (this.spill.size > 0) await this.drain('last');
    else await this.flush('last');
  }

  async close(): Promise<void> {
    await this.router?.abandon();
    this.batch.release();
    await this.spill.close();
  }

  /** Empties the batch and then the scratch space, a few whole partitions at a time, so that no thread waits long. */
  private async drain(turn: Turn): Promise<void> {
    await this.flush('spill', DRAINED_BYTES);
    let current: PartitionValues | undefined;
    for await (const { run, partition } of this.spill.drain()) {
      if (partition !== current && this.batch.size >= DRAINED_BYTES) await this.flush(turn, DRAINED_BYTES);
      current = partition;
      await this.gather(run, partition);
    }
    await this.flush(turn, DRAINED_BYTES);
  }

  /** Records come with their partition when they come from scratch space. */
  private async gather(run: RecordRun, partition?: PartitionValues): Promise<void> {
    for (let next = 0; next < run.count; ) {
      next = this.batch.append(run, next, this.batchSize.bytes, this.batchSize.records);
      await this.router?.advance(this.batch, partition);
      if (next < run.count || this.router?.isHopeless) await this.flush(partition ? 'more' : 'spill');
    }
  }

  private async flush(turn: Turn, nextBytes: number = this.batchSize.bytes): Promise<void> {
    const { batch, queue } = this;
    if (batch.count === 0) return;
    const { routes, bad } = (await this.router?.finish(batch)) ?? { routes: [this.wholeBatch()], bad: [] };
    await queue.report(bad);
    for (const route of routes) {
      const { partition } = route;
      const rows = route.rows();
      const bytes = batch.sizeOf(rows);
      const share = Math.max(bytes / this.batchSize.bytes, rows.length / this.batchSize.records);
      if (turn === 'spill' && routes.length > 1 && share < SPILL_SHARE) {
        await this.spill.write(batch, partition, rows);
        continue;
      }
      route.sort(rows);
      const { count } = route;
      const groups = Math.ceil(Math.max(bytes / this.groupSize.bytes, count / this.groupSize.records));
      const step = Math.ceil(count / groups);
      for (let from = 0; from < count; from += step) {
        await queue.encode(batch, partition, rows.subarray(from, from + step));
      }
      // Every file is sorted from end to end. A finished one is stored while the next partition is encoded.
      if (this.isSorted || turn === 'last') queue.endFile(partition);
    }
    await queue.release(batch);
    this.batch = RecordBatch.take(nextBytes);
  }

  private wholeBatch(): Route {
    const route = new Route(this.noPartition);
    route.add(0, this.batch.count);
    return route;
  }
}
