import { copyBytes, type Spans } from '../formats/copy-records';
import type { BadRecord, RecordRun } from '../schema/format';
import { LIMITS } from '../schema/limits';
import { freeArrays } from './free-arrays';

/** The most that a batch is asked to hold. A record that is larger by itself still fits. */
export const BATCH_BYTES = 128 * 1024 * 1024;
export const BATCH_RECORDS = 2 * 1024 * 1024;

/** Batches not in use. Shared memory is freed only once every thread has collected it, so it is reused instead. */
const idle: RecordBatch[] = [];
const MAX_IDLE = 8;

/** Undecoded records, gathered in memory that worker threads can read. Pages that are never written take no memory. */
export class RecordBatch {
  readonly bytes = new Uint8Array(new SharedArrayBuffer(Math.max(BATCH_BYTES, LIMITS.recordBytes)));
  starts = new Uint32Array(1024);
  ends = new Uint32Array(1024);
  offsets = new Float64Array(1024);
  count = 0;
  size = 0;
  /** The most that it has held, which is the memory that it takes. */
  private written = 0;

  /** The idle batch whose memory is nearest to `bytes`, so that a few grow large and not all. */
  static take(bytes: number): RecordBatch {
    idle.sort((a, b) => Math.abs(b.written - bytes) - Math.abs(a.written - bytes));
    return idle.pop() ?? new RecordBatch();
  }

  release(): void {
    this.written = Math.max(this.written, this.size);
    this.count = this.size = 0;
    if (idle.length < MAX_IDLE) idle.push(this);
  }

  /** Copies a run's records from index `from` on, as many as fit the given bounds, and returns the next index. */
  append(run: RecordRun, from: number, maxBytes: number, maxRecords: number): number {
    const last = Math.min(run.count, from + maxRecords - this.count);
    this.reserve(this.count + last - from);
    const base = run.starts[from];
    const shift = this.size - base;
    const { starts, ends, offsets } = this;
    let { count } = this;
    let index = from;
    for (; index < last && (run.ends[index] + shift <= maxBytes || count === 0); index++, count++) {
      starts[count] = run.starts[index] + shift;
      ends[count] = run.ends[index] + shift;
    }
    if (index > from) {
      const part = run.bytes.subarray(base, run.ends[index - 1]);
      copyBytes(part, this.bytes, this.size);
      offsets.set(run.offsets.subarray(from, index), this.count);
      this.size += part.length;
      this.count = count;
    }
    return index;
  }

  /** The records from index `from` on, in a view on their bytes. */
  tail(from: number): Spans {
    const base = this.starts[from];
    const starts = this.starts.slice(from, this.count);
    const ends = this.ends.slice(from, this.count);
    for (let at = 0; at < starts.length; at++) {
      starts[at] -= base;
      ends[at] -= base;
    }
    return { bytes: this.bytes.subarray(base, this.size), starts, ends };
  }

  /** Notes that the records of what was `tail(from)` now lie back to back in another order, and have these ends. */
  reorder(from: number, order: Uint32Array, newEnds: Uint32Array): void {
    const { starts, ends, offsets } = this;
    const base = starts[from];
    const former = offsets.slice(from, from + order.length);
    for (let at = 0, start = base; at < order.length; at++) {
      starts[from + at] = start;
      ends[from + at] = start = base + newEnds[at];
      offsets[from + at] = former[order[at]];
    }
    freeArrays([former]);
  }

  /** The bytes in some of the records. */
  sizeOf(rows: Uint32Array): number {
    const { starts, ends } = this;
    let bytes = 0;
    for (let at = 0; at < rows.length; at++) bytes += ends[rows[at]] - starts[rows[at]];
    return bytes;
  }

  /** Where some of the records lie, and the bytes in them. */
  spans(rows: Uint32Array): { starts: Uint32Array; ends: Uint32Array; size: number } {
    const starts = new Uint32Array(rows.length);
    const ends = new Uint32Array(rows.length);
    let size = 0;
    for (let at = 0; at < rows.length; at++) {
      starts[at] = this.starts[rows[at]];
      ends[at] = this.ends[rows[at]];
      size += ends[at] - starts[at];
    }
    return { starts, ends, size };
  }

  badRecord(index: number, reason: string): BadRecord {
    return { offset: this.offsets[index], reason, bytes: this.bytes.slice(this.starts[index], this.ends[index]) };
  }

  private reserve(count: number): void {
    if (count <= this.starts.length) return;
    const { starts, ends, offsets } = this;
    const capacity = Math.max(count, 2 * starts.length);
    this.starts = new Uint32Array(capacity);
    this.ends = new Uint32Array(capacity);
    this.offsets = new Float64Array(capacity);
    this.starts.set(starts);
    this.ends.set(ends);
    this.offsets.set(offsets);
  }
}
