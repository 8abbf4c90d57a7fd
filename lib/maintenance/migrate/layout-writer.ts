import { setImmediate as yieldToIo } from 'node:timers/promises';
import { FileWriter, type PartitionValues } from '../../convert/file-writer';
import { KeyColumn } from '../../convert/routing/key-column';
import { PartitionCodes } from '../../convert/routing/partition-codes';
import { sortRows } from '../../convert/routing/sort-rows';
import type { DataFile } from '../../delta/data-file';
import { holdsCutDigits } from '../../formats/kept-record';
import { type RowGroupEncoder, rowGroupEncoder, rowGroupSize } from '../../parquet/encode-row-group';
import type { WriteOptions } from '../../parquet/writer/encode-chunks';
import { physicalName } from '../../schema/column';
import { columnsAt } from '../../schema/evolve';
import { RowBuffers } from '../../schema/row-buffers';
import type { TableSchema } from '../../schema/table-schema';
import type { ObjectStore } from '../../storage/object-store';
import { slotCopier } from '../copy-rows';
import { Shuffle } from './shuffle';

const MIB = 1024 * 1024;
/** Bytes of columns that are routed and sorted at a time. */
export const BATCH_BYTES = 128 * MIB;
/** A partition that gets less from a batch waits in scratch space for more. */
export const RUN_BYTES = 16 * MIB;

interface Partition {
  readonly values: PartitionValues;
  /** Its rows in the batch. */
  rows: number[];
  hasUnknownFields: boolean;
}

/** Writes rows that come in any order as partitioned and sorted files, in bounded memory. */
export class LayoutWriter {
  /** The row of the batch that is to be filled next. */
  next = 0;
  private flushedBytes = 0;
  private readonly partitions = new Map<string | number, Partition>();
  private readonly codes: PartitionCodes[];
  private readonly sortKeys: KeyColumn[];
  private readonly files: FileWriter;
  private readonly shuffle = new Shuffle();
  private readonly run: RowBuffers;
  private readonly copy: (from: number, to: number) => void;
  /** The columns that go into files. */
  private readonly stored: number[];
  private readonly encode: RowGroupEncoder;

  constructor(
    store: ObjectStore,
    private readonly schema: TableSchema,
    private readonly batch: RowBuffers,
    options: WriteOptions,
    private readonly batchBytes: number,
  ) {
    const { columns, partitionBy } = schema;
    this.files = new FileWriter(store, schema);
    this.codes = partitionBy.map((field) => new PartitionCodes(field, new KeyColumn(batch.root, field.source)));
    this.sortKeys = schema.sortBy.map((path) => new KeyColumn(batch.root, path));
    this.run = new RowBuffers(columns);
    this.copy = slotCopier(batch.root, this.run.root);
    this.stored = [...columns.keys()].filter((at) => !partitionBy.some(({ column }) => column === columns[at].name));
    this.encode = rowGroupEncoder(
      this.stored.map((at) => columns[at]),
      options,
    );
  }

  get partitionCount(): number {
    return this.partitions.size;
  }

  /** The bytes of columns taken so far. */
  get bytes(): number {
    return this.flushedBytes + this.batch.root.size(this.next);
  }

  /** Takes row `next`. Throws `BadRecordError` if it can have no partition. */
  take(hasUnknownFields: boolean): void {
    const partition = this.partitionOf(this.next);
    partition.rows.push(this.next++);
    partition.hasUnknownFields ||= hasUnknownFields;
  }

  async makeRoom(): Promise<void> {
    if (this.batch.root.size(this.next) >= this.batchBytes) await this.flush(false);
  }

  async finish(): Promise<DataFile[]> {
    await this.flush(true);
    const { batch, shuffle } = this;
    for (const partition of this.partitions.values()) {
      const segments = shuffle.segments.get(partition.values) ?? [];
      let count = 0;
      for (const segment of segments) {
        await shuffle.read(segment, batch.root, count);
        count += segment.rows;
        const bytes = batch.root.size(count);
        if (bytes < this.batchBytes && segment !== segments.at(-1)) continue;
        const rows = new Uint32Array(count).map((_, row) => row);
        sortRows(rows, this.sortKeys);
        await this.write(partition, rows, bytes);
        count = 0;
      }
      await this.files.close(partition.values);
    }
    await shuffle.close();
    return this.files.finish();
  }

  async abandon(): Promise<void> {
    await Promise.all([this.shuffle.close(), this.files.abandon()]);
  }

  private async flush(isLast: boolean): Promise<void> {
    const count = this.next;
    const batchBytes = this.batch.root.size(count);
    for (const partition of this.partitions.values()) {
      if (partition.rows.length === 0) continue;
      const rows = Uint32Array.from(partition.rows);
      const bytes = (batchBytes * rows.length) / count;
      partition.rows = [];
      if (bytes >= RUN_BYTES || (isLast && !this.shuffle.segments.has(partition.values))) {
        sortRows(rows, this.sortKeys);
        await this.write(partition, rows, bytes);
        if (isLast && !this.shuffle.segments.has(partition.values)) await this.files.close(partition.values);
      } else {
        this.gather(rows);
        await this.shuffle.write(partition.values, this.run.root, rows.length);
      }
    }
    this.flushedBytes += batchBytes;
    this.next = 0;
  }

  private gather(rows: Uint32Array): void {
    this.run.root.reserve(rows.length);
    for (let at = 0; at < rows.length; at++) this.copy(rows[at], at);
  }

  private async write({ values, hasUnknownFields }: Partition, rows: Uint32Array, bytes: number): Promise<void> {
    const size = rowGroupSize(this.schema);
    // Columns take about twice the bytes of the records, by which row groups are sized at ingest.
    const step = Math.ceil(rows.length / Math.ceil(Math.max(rows.length / size.records, bytes / (2 * size.bytes))));
    const vectors = this.stored.map((at) => this.run.root.children[at]);
    for (let from = 0; from < rows.length; from += step) {
      const group = rows.subarray(from, from + step);
      this.gather(group);
      const hasCutDigits = holdsCutDigits(this.run, group.length);
      await this.files.add(values, { ...this.encode(vectors, group.length), hasUnknownFields, hasCutDigits });
      await yieldToIo();
    }
    // The next run starts the order afresh.
    if (this.schema.sortBy.length > 0) await this.files.close(values);
  }

  private partitionOf(row: number): Partition {
    const { codes, schema } = this;
    const key = codes.length === 1 ? codes[0].code(row) : codes.map((each) => each.code(row)).join();
    let partition = this.partitions.get(key);
    if (!partition) {
      const values = schema.partitionBy.map(({ column }, level) => [
        physicalName(columnsAt(schema.columns, [column])[0]),
        codes[level].texts[codes[level].code(row)],
      ]);
      partition = { values: Object.fromEntries(values), rows: [], hasUnknownFields: false };
      this.partitions.set(key, partition);
    }
    return partition;
  }
}
