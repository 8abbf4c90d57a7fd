import { physicalName } from '../../schema/column';
import { RejectedUploadError } from '../../schema/errors';
import { columnsAt } from '../../schema/evolve';
import type { BadRecord } from '../../schema/format';
import { LIMITS } from '../../schema/limits';
import type { PartitionValues } from '../file-writer';
import { freeArrays } from '../free-arrays';
import type { RecordBatch } from '../record-batch';
import type { ConvertRequest } from '../request';
import type { TaskRunner } from '../task-runner';
import type { SortKeys } from './key-bytes';
import type { PartitionTexts } from './key-decoder';
import type { RoutedSlice } from './slice-router';
import { sortByKeys } from './sort-rows';

/** A slice is sent off once it has this much, while the processor's cache still holds it. */
const SLICE_BYTES = 2 * 1024 * 1024;
const SLICE_RECORDS = 64 * 1024;
/** Reading goes on while threads still encode the batch before, but not so far that a refusal would be slow. */
const PENDING_SLICES = 32;

interface Pending {
  readonly from: number;
  readonly result: Promise<RoutedSlice>;
  isDone: boolean;
}

/** The records of a batch that belong in one partition. */
export class Route {
  count = 0;
  private readonly runs: { readonly from: number; readonly to: number }[] = [];
  private readonly keys: SortKeys[] = [];

  /** `partition` is the same object for the same partition throughout an upload. */
  constructor(readonly partition: PartitionValues) {}

  add(from: number, to: number, keys?: SortKeys): void {
    this.count += to - from;
    this.runs.push({ from, to });
    if (keys) this.keys.push(keys);
  }

  /** Their indexes in the batch, as they came. */
  rows(): Uint32Array {
    const rows = new Uint32Array(this.count);
    let at = 0;
    for (const { from, to } of this.runs) for (let row = from; row < to; row++) rows[at++] = row;
    return rows;
  }

  /** Puts `rows()` in the order to write them. */
  sort(rows: Uint32Array): void {
    if (this.keys.length > 0) sortByKeys(rows, this.keys);
  }
}

/** Splits one upload's batches by partition, a slice at a time while they fill. Where slices end changes no result. */
export class Router {
  private readonly partitions = new Map<string | null, PartitionValues>();
  private readonly pending: Pending[] = [];
  private readonly bad: BadRecord[] = [];
  private readonly routes = new Map<PartitionValues, Route>();
  /** The batch's first record that has not been sent off. */
  private next = 0;

  constructor(
    private readonly request: ConvertRequest,
    private readonly tasks: TaskRunner,
  ) {}

  /** Takes the records that were last added to the batch. Their partition may be known, from an earlier routing. */
  async advance(batch: RecordBatch, partition?: PartitionValues): Promise<void> {
    const count = batch.count - this.next;
    if (count === 0) return;
    if (partition && this.request.schema.sortBy.length === 0) {
      this.routeOf(partition).add(this.next, batch.count);
      this.next = batch.count;
    } else if (count >= SLICE_RECORDS || batch.size - batch.starts[this.next] >= SLICE_BYTES) this.send(batch);
    while (this.pending[0]?.isDone || this.pending.length > PENDING_SLICES) await this.takeSlice(batch);
  }

  /** Whether the batch has more bad records than an upload may. */
  get isHopeless(): boolean {
    return this.bad.length > LIMITS.quarantinedRecords;
  }

  /** The routes of a full batch, and its records that can have none. The next records are those of a new batch. */
  async finish(batch: RecordBatch): Promise<{ routes: Route[]; bad: BadRecord[] }> {
    if (this.next < batch.count) this.send(batch);
    while (this.pending.length > 0) await this.takeSlice(batch);
    const routes = [...this.routes.values()];
    this.routes.clear();
    this.next = 0;
    return { routes, bad: this.bad.splice(0) };
  }

  /** Waits until no thread writes to the batch. */
  async abandon(): Promise<void> {
    await Promise.allSettled(this.pending.splice(0).map(({ result }) => result));
  }

  private send(batch: RecordBatch): void {
    const slice = { ...batch.tail(this.next), uploadedAt: this.request.uploadedAt.getTime() };
    const pending: Pending = { from: this.next, result: this.tasks.route(slice), isDone: false };
    void Promise.allSettled([pending.result]).then(() => {
      pending.isDone = true;
    });
    this.pending.push(pending);
    this.next = batch.count;
  }

  private async takeSlice(batch: RecordBatch): Promise<void> {
    const { from, result } = this.pending.shift() as Pending;
    const { partitions, bounds, reasons, moved, keys } = await result;
    if (moved) {
      batch.reorder(from, moved.order, moved.ends);
      freeArrays([moved.order, moved.ends]);
    }
    partitions.forEach((texts, index) => {
      const [first, end] = [bounds[index], bounds[index + 1]];
      this.routeOf(this.partitionOf(texts)).add(from + first, from + end, keys && keysOf(keys, first, end));
    });
    const firstBad = from + bounds[partitions.length];
    for (let index = 0; index < reasons.length && !this.isHopeless; index++) {
      this.bad.push(batch.badRecord(firstBad + index, reasons[index]));
    }
  }

  private routeOf(partition: PartitionValues): Route {
    const route = this.routes.get(partition) ?? new Route(partition);
    this.routes.set(partition, route);
    return route;
  }

  private partitionOf(texts: PartitionTexts): PartitionValues {
    const name = texts.length === 1 ? texts[0] : JSON.stringify(texts);
    const known = this.partitions.get(name);
    if (known) return known;
    const { columns, partitionBy } = this.request.schema;
    if (this.partitions.size >= LIMITS.partitionsPerUpload) {
      throw new RejectedUploadError(
        `The upload has more than ${LIMITS.partitionsPerUpload} different values of ` +
          `${partitionBy.map(({ column }) => column).join(', ')}, the limit. ` +
          'Split it, or partition by something coarser and put the field in sortBy.',
      );
    }
    const values = Object.fromEntries(
      partitionBy.map(({ column }, level) => [physicalName(columnsAt(columns, [column])[0]), texts[level]]),
    );
    this.partitions.set(name, values);
    return values;
  }
}

function keysOf({ bytes, ends }: SortKeys, from: number, to: number): SortKeys {
  const start = from === 0 ? 0 : ends[from - 1];
  const own = ends.slice(from, to);
  for (let at = 0; start > 0 && at < own.length; at++) own[at] -= start;
  return { bytes: bytes.subarray(start, ends[to - 1]), ends: own };
}
