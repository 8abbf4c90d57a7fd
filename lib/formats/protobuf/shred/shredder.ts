import { randomInt } from 'node:crypto';
import type { LeafBuffers } from '../../../parquet/writer/leaf-buffers';
import { kernelBytes, threadKernel } from '../../../parquet/writer/thread-kernel';
import type { Column } from '../../../schema/column';
import { BadRecordError } from '../../../schema/errors';
import { DECODED, type Transcoded } from '../../../schema/format';
import { LIMITS, TOO_LARGE } from '../../../schema/limits';
import { fieldsAhead } from '../ahead';
import { payloadRewriter } from '../any/rewrite-records';
import { canonicalMessage, checkMessage } from '../canonical';
import type { Descriptors } from '../descriptors';
import { Arena } from './arena';
import { Batch, type RecordSpans } from './batch';
import { FieldWriter } from './fields';
import { Stop, type WireExports } from './layout';
import { writeTable } from './table';

export interface ShredOptions {
  /** The `DECODED` bits for which `_raw` gets a row's record, or only its cut digits. It must be among the columns. */
  readonly keep?: number;
  /** The `DECODED` bits for which a record gets no row. */
  readonly refuse?: number;
  /** See `Format.keptPrefix`. */
  readonly keptPrefix?: readonly number[];
}

const collected = new FinalizationRegistry<{ arenas: Arena[]; leaves: number[] }>(({ arenas, leaves }) => {
  for (const arena of arenas) arena.free();
  for (const leaf of leaves) {
    threadKernel().clearLeaves(leaf, 1);
    threadKernel().release(leaf);
  }
});

/** Turns protobuf records into rows of leaves, in this thread's kernel. */
export class Shredder {
  private readonly kernel = threadKernel<WireExports>();
  private readonly table: number;
  private readonly uploadedAt: number;
  private readonly ownLeaves: readonly number[];
  /** The records, which the leaves point into. */
  private readonly input = new Arena();
  private readonly movePayloads?: (records: RecordSpans | Transcoded) => Transcoded;

  /** `columns` are any part of a table's tree, and each is in one of `buffers`. One that no field fills is null. */
  constructor(
    private readonly descriptors: Descriptors,
    columns: readonly Column[],
    private readonly buffers: readonly LeafBuffers[],
    options: ShredOptions = {},
  ) {
    const writer = new FieldWriter(descriptors, buffers);
    const values = new Arena();
    collected.register(this, { arenas: [writer.arena, values, this.input], leaves: writer.ownLeaves });
    const { members, uploadedAt } = writeTable(writer, columns);
    const keptPrefix = writer.arena.span(Uint8Array.from(options.keptPrefix ?? []));
    this.table = writer.arena.create('Table', {
      ...members,
      ...options,
      keptPrefix,
      seed: randomInt(2 ** 32),
      arena: values.pointer,
    });
    this.uploadedAt = uploadedAt;
    this.ownLeaves = writer.ownLeaves;
    this.movePayloads = payloadRewriter(descriptors, columns);
  }

  get rows(): number {
    return this.kernel.rowCount(this.table);
  }

  /** Takes records in, in place of earlier ones and their rows. If they are not protobuf, `rewritten` is. */
  load(records: RecordSpans, rewritten?: Transcoded): Batch {
    this.forgetRows();
    this.input.empty();
    return new Batch(this.input, records, this.movePayloads?.(rewritten ?? records) ?? rewritten);
  }

  /**
   * Adds a row for each good record from `batch.next` on. Stops before one with which the rows would decode into more
   * than `sizeLimit` bytes, though the first by itself may go up to the limit for a record.
   */
  addRows(batch: Batch, sizeLimit: number): void {
    for (let rewritten = -1; ; ) {
      const stop = this.kernel.shredRecords(this.table, batch.pointer, sizeLimit, LIMITS.decodedRecordBytes);
      if (stop === Stop.done || (stop === Stop.full && this.rows > 0)) return;
      const index = batch.next;
      if (stop === Stop.full) batch.leaveOut(index, TOO_LARGE);
      // A canonical record fails only where `rows` leads to no message.
      else if (index === rewritten) batch.leaveOut(index, 'it holds no row');
      else this.rewrite(batch, index);
      rewritten = index;
      // What the record added to the kernel's arena goes too.
      if (this.rows === 0) this.forgetRows();
    }
  }

  /** Completes the leaves, which then hold every row or nothing. `uploadedAt` is in milliseconds. */
  finish(uploadedAt = 0): void {
    kernelBytes().writeBigInt64LE(BigInt(uploadedAt) * 1000n, this.uploadedAt);
    if (!this.kernel.finishRows(this.table)) throw new Error('The kernel has no room for the columns of a row group.');
  }

  /** The cut digits of the last record, as `_raw` would hold them. */
  lastDigits(): Uint8Array {
    const start = this.kernel.digitsStart(this.table) >>> 0;
    return new Uint8Array(kernelBytes().subarray(start, start + this.kernel.digitsLength(this.table)));
  }

  /** Takes every row away. The leaves keep their memory for the next. */
  forgetRows(): void {
    this.kernel.forgetRows(this.table);
  }

  /** Takes every row away, and frees its memory. */
  freeRows(): void {
    this.forgetRows();
    for (const buffers of this.buffers) buffers.clear();
    for (const leaf of this.ownLeaves) this.kernel.clearLeaves(leaf, 1);
  }

  /** Frees the records too. */
  release(): void {
    this.freeRows();
    this.input.empty();
  }

  /** The slow step, for a record that the kernel gave up on: it is bad, or is shredded in its canonical form. */
  private rewrite(batch: Batch, index: number): void {
    const { descriptors } = this;
    const record = batch.shredded(index);
    try {
      const flags = checkMessage(descriptors, descriptors.record, record, 0, record.length);
      const ahead = fieldsAhead(descriptors, record).length > 0 ? DECODED.ahead : 0;
      batch.replace(index, canonicalMessage(descriptors, descriptors.record, [record]), flags | ahead);
    } catch (error) {
      if (!(error instanceof BadRecordError)) throw error;
      batch.leaveOut(index, error.message);
    }
  }
}
