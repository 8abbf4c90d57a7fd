import type { BadRecord, RecordRun } from '../../schema/format';

const MAX_RECORDS = 16_384;
const MAX_COPIED_BYTES = 1024 * 1024;

/** A run that is filled again and again. Its records are all views on the input, or all built in its own memory. */
export class RunBuilder implements RecordRun {
  bytes: Buffer = Buffer.alloc(0);
  count = 0;
  readonly starts = new Uint32Array(MAX_RECORDS);
  readonly ends = new Uint32Array(MAX_RECORDS);
  readonly offsets = new Float64Array(MAX_RECORDS);
  bad: BadRecord[] = [];
  private scratch: Buffer = this.bytes;
  private copied = 0;

  get full(): boolean {
    return this.count + this.bad.length >= MAX_RECORDS || this.copied >= MAX_COPIED_BYTES;
  }

  get empty(): boolean {
    return this.count === 0 && this.bad.length === 0;
  }

  /** Whether the records were built in the run's own memory, which the next filling overwrites. */
  get ownsBytes(): boolean {
    return this.bytes === this.scratch;
  }

  /** How many bytes were built there. */
  get builtBytes(): number {
    return this.copied;
  }

  /** Empties the run. Records added from now on lie in `bytes`, until `reserve` is called. */
  reset(bytes: Buffer = this.scratch): void {
    this.bytes = bytes;
    this.count = 0;
    this.copied = 0;
    this.bad = [];
  }

  add(start: number, end: number, offset: number): void {
    this.starts[this.count] = start;
    this.ends[this.count] = end;
    this.offsets[this.count++] = offset;
  }

  /** Makes `bytes` the run's own memory, and returns where `length` bytes may be written in it. */
  reserve(length: number): number {
    const start = this.copied;
    this.copied += length;
    if (this.copied > this.scratch.length) {
      const grown = Buffer.allocUnsafe(this.copied + Math.min(this.copied, MAX_COPIED_BYTES));
      this.scratch.copy(grown, 0, 0, start);
      this.scratch = grown;
    }
    this.bytes = this.scratch;
    return start;
  }

  addCopy(record: Buffer, offset: number): void {
    const start = this.reserve(record.length);
    this.add(start, start + record.copy(this.bytes, start), offset);
  }

  addBad(offset: number, reason: string, bytes: Uint8Array): void {
    this.bad.push({ offset, reason, bytes: Buffer.from(bytes) });
  }
}
