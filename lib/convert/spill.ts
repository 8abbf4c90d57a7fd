import { randomUUID } from 'node:crypto';
import { type FileHandle, open, unlink } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { packedSize, packRecords } from '../formats/copy-records';
import type { RecordRun } from '../schema/format';
import type { PartitionValues } from './file-writer';
import type { RecordBatch } from './record-batch';

/** `count` upload offsets, as many start and end positions, then the records. */
interface Segment {
  readonly position: number;
  readonly size: number;
  readonly count: number;
}

const INDEX_BYTES = 16;

/**
 * Scratch space for the records of partitions that get too little from one batch to be worth a row group. Without it
 * a large upload over many partitions would make a tiny file for each partition and batch.
 */
export class Spill {
  size = 0;
  private readonly segments = new Map<PartitionValues, Segment[]>();
  private file?: FileHandle;
  private buffer = new Uint8Array(0);

  async write(batch: RecordBatch, partition: PartitionValues, rows: Uint32Array): Promise<void> {
    this.file ??= await anonymousFile();
    const records = { ...batch.spans(rows), bytes: batch.bytes };
    const segment = { position: this.size, size: INDEX_BYTES * rows.length + packedSize(records), count: rows.length };
    const { bytes, offsets, starts, ends } = this.views(segment);
    packRecords(records, bytes, INDEX_BYTES * rows.length, starts, ends);
    for (let at = 0; at < rows.length; at++) offsets[at] = batch.offsets[rows[at]];
    for (let done = 0; done < segment.size; ) {
      done += (await this.file.write(bytes, done, segment.size - done, segment.position + done)).bytesWritten;
    }
    this.size += segment.size;
    if (!this.segments.has(partition)) this.segments.set(partition, []);
    this.segments.get(partition)?.push(segment);
  }

  /** Everything written so far, one partition after another. The space is then used again. */
  async *drain(): AsyncGenerator<{ partition: PartitionValues; run: RecordRun }> {
    for (const [partition, segments] of this.segments) {
      for (const segment of segments) {
        const { size, position } = segment;
        const run = this.views(segment);
        const { bytesRead } = await (this.file as FileHandle).read(run.bytes, 0, size, position);
        if (bytesRead !== size) throw new Error(`Read ${bytesRead} of ${size} bytes from scratch space.`);
        yield { partition, run };
      }
    }
    this.segments.clear();
    this.size = 0;
  }

  async close(): Promise<void> {
    await this.file?.close();
  }

  private views({ size, count }: Segment): RecordRun {
    if (this.buffer.length < size) this.buffer = new Uint8Array(2 * size);
    const { buffer } = this.buffer;
    return {
      bytes: this.buffer,
      offsets: new Float64Array(buffer, 0, count),
      starts: new Uint32Array(buffer, 8 * count, count),
      ends: new Uint32Array(buffer, 12 * count, count),
      count,
      bad: [],
    };
  }
}

/** A file without a name, which no crash or timeout can leave behind on a warm function's disk. */
export async function anonymousFile(): Promise<FileHandle> {
  const path = join(tmpdir(), `wirelake-spill-${randomUUID()}`);
  const file = await open(path, 'wx+', 0o600);
  await unlink(path);
  return file;
}
