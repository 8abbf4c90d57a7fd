import type { DataFile } from '../delta/data-file';
import { decompress } from '../formats/compression/decompress';
import { openFormat } from '../formats/open-format';
import { loadCodecs } from '../parquet/codecs';
import { rowGroupSize } from '../parquet/encode-row-group';
import type { BadRecord, RecordRun } from '../schema/format';
import { type Notice, Notices } from '../schema/notices';
import { BadRecords } from './bad-records';
import { EncodeQueue } from './encode-queue';
import { FileWriter } from './file-writer';
import { explainFindings } from './findings';
import { BATCH_BYTES, BATCH_RECORDS, RecordBatch } from './record-batch';
import type { RecordCounts } from './record-encoder';
import type { ConvertRequest } from './request';
import { type Route, Router } from './route-records';
import { Spill } from './spill';

export interface Conversion extends Omit<RecordCounts, 'foreign' | 'ahead'> {
  /** The rows kept in `_raw` because their writer has a wider schema, if any, and the first fields that show it. */
  readonly ahead?: { readonly rows: number; readonly fields: string[] };
  /** What was guessed, skipped or dropped, if anything. */
  readonly notices?: Notice[];
  readonly files: DataFile[];
  readonly bad: BadRecord[];
}

const NAMED_FIELDS = 50;
const MIB = 1024 * 1024;
/** A partition with less than this share of a full batch waits in scratch space for more. */
const SPILL_SHARE = 1 / 64;
/** Half of the ingest function's disk. */
const SPILL_BYTES = 2048 * MIB;

/**
 * Turns one upload into Parquet files in the table's folder, in memory that does not grow with the upload. It commits
 * nothing, and when it throws it deletes what it wrote.
 */
export async function convertUpload(request: ConvertRequest): Promise<Conversion> {
  const { store, schema, options, input } = request;
  await loadCodecs();
  const writer = new FileWriter(store, schema);
  const bad = new BadRecords(schema.source, options);
  const queue = new EncodeQueue(request, writer, bad);
  const batcher = new Batcher(request, queue, bad);
  const notices = new Notices();
  try {
    for await (const run of openFormat(schema.source).records(
      decompress(input, options.framing),
      options,
      schema.columns,
      notices,
    )) {
      for (const record of run.bad) bad.add(record);
      await batcher.add(run);
    }
    await batcher.finish();
    const counts = await queue.finish();
    const quarantined = bad.finish(counts);
    const { rows, rawRows, cutNanoseconds } = counts;
    const ahead = { rows: counts.ahead, fields: [...queue.aheadFields].sort().slice(0, NAMED_FIELDS) };
    const files = await writer.finish();
    explainFindings(queue.findings, options, notices);
    const noticed = notices.list();
    return {
      files,
      rows,
      rawRows,
      cutNanoseconds,
      bad: quarantined,
      ...(ahead.rows > 0 && { ahead }),
      ...(noticed.length > 0 && { notices: noticed }),
    };
  } catch (error) {
    await queue.abandon();
    await writer.abandon();
    throw error;
  } finally {
    await batcher.close();
  }
}

type Size = ReturnType<typeof rowGroupSize>;

/** Gathers records into batches, and cuts each batch into the row groups of its partitions. */
class Batcher {
  private batch = RecordBatch.take();
  private readonly spill = new Spill();
  private readonly router?: Router;
  private readonly isSorted: boolean;
  private readonly groupSize: Size;
  private readonly batchSize: Size;
  private readonly noPartition = {};

  constructor(
    { schema, options, uploadedAt, batchBytes }: ConvertRequest,
    private readonly queue: EncodeQueue,
    private readonly bad: BadRecords,
  ) {
    this.isSorted = schema.sortBy.length > 0;
    const hasKeys = this.isSorted || schema.partitionBy.length > 0;
    if (hasKeys) this.router = new Router(schema, options.input, uploadedAt.getTime());
    this.groupSize = rowGroupSize(schema);
    const { bytes, records } = hasKeys ? { bytes: BATCH_BYTES, records: BATCH_RECORDS } : this.groupSize;
    this.batchSize = { bytes: Math.min(bytes, batchBytes ?? bytes), records };
  }

  async add(run: RecordRun): Promise<void> {
    await this.gather(run, true);
    if (this.spill.size >= SPILL_BYTES) await this.finish();
  }

  /** Hands on every record added so far. */
  async finish(): Promise<void> {
    if (this.spill.size > 0) {
      await this.flush(true);
      for await (const run of this.spill.drain()) await this.gather(run, false);
    }
    await this.flush(false);
  }

  async close(): Promise<void> {
    this.batch.release();
    await this.spill.close();
  }

  private async gather(run: RecordRun, maySpill: boolean): Promise<void> {
    for (let next = 0; next < run.count; ) {
      next = this.batch.append(run, next, this.batchSize.bytes, this.batchSize.records);
      if (next < run.count) await this.flush(maySpill);
    }
  }

  private async flush(maySpill: boolean): Promise<void> {
    const { batch, queue } = this;
    if (batch.count === 0) return;
    const routes = this.router?.route(batch, (record) => this.bad.add(record)) ?? [this.wholeBatch()];
    for (const route of routes) {
      const { partition, rows } = route;
      const bytes = batch.sizeOf(rows);
      const share = Math.max(bytes / this.batchSize.bytes, rows.length / this.batchSize.records);
      if (maySpill && routes.length > 1 && share < SPILL_SHARE) {
        await this.spill.write(batch, route, bytes);
        continue;
      }
      const groups = Math.ceil(Math.max(bytes / this.groupSize.bytes, rows.length / this.groupSize.records));
      const step = Math.ceil(rows.length / groups);
      for (let from = 0; from < rows.length; from += step) {
        await queue.encode(batch, partition, rows.subarray(from, from + step));
      }
      // The next batch starts the order again, and every file is sorted from end to end.
      if (this.isSorted) queue.endFile(partition);
    }
    await queue.release(batch);
    this.batch = RecordBatch.take();
  }

  private wholeBatch(): Route {
    const rows = new Uint32Array(this.batch.count);
    for (let row = 0; row < rows.length; row++) rows[row] = row;
    return { partition: this.noPartition, rows };
  }
}
