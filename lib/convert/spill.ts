import { randomUUID } from 'node:crypto';
import { type FileHandle, open, unlink } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import type { RecordRun } from '../schema/format';
import type { PartitionValues } from './file-writer';
import type { RecordBatch } from './record-batch';
import type { Route } from './route-records';

/** `count` upload offsets, then `count` end positions, then the records back to back. */
interface Segment {
  readonly position: number;
  readonly size: number;
  readonly count: number;
}

const INDEX_BYTES = 12;

/**
 * Scratch space for the records of partitions that get too little from one batch to be worth a row group. Without it
 * a large upload over many partitions would make a tiny file for each partition and batch.
 */
export class Spill {
  size = 0;
  private readonly segments = new Map<PartitionValues, Segment[]>();
  private file?: FileHandle;
  private buffer = new Uint8Array(0);

  async write(batch: RecordBatch, { partition, rows }: Route, recordBytes: number): Promise<void> {
    this.file ??= await anonymousFile();
    const segment = { position: this.size, size: INDEX_BYTES * rows.length + recordBytes, count: rows.length };
    const { bytes, offsets, ends } = this.views(segment);
    const from = new DataView(batch.bytes.buffer);
    const to = new DataView(bytes.buffer);
    let end = INDEX_BYTES * rows.length;
    for (let at = 0; at < rows.length; at++) {
      // Records are small, and a loop over words is quicker than a native copy of each.
      let start = batch.starts[rows[at]];
      const stop = batch.ends[rows[at]];
      for (; start + 4 <= stop; start += 4, end += 4) to.setInt32(end, from.getInt32(start, true), true);
      while (start < stop) to.setUint8(end++, from.getUint8(start++));
      offsets[at] = batch.offsets[rows[at]];
      ends[at] = end;
    }
    for (let done = 0; done < segment.size; ) {
      done += (await this.file.write(bytes, done, segment.size - done, segment.position + done)).bytesWritten;
    }
    this.size += segment.size;
    if (!this.segments.has(partition)) this.segments.set(partition, []);
    this.segments.get(partition)?.push(segment);
  }

  /** Everything written so far, one partition after another. The space is then used again. */
  async *drain(): AsyncGenerator<RecordRun> {
    for (const segment of [...this.segments.values()].flat()) {
      const { count, size, position } = segment;
      const { bytes, offsets, ends } = this.views(segment);
      const { bytesRead } = await (this.file as FileHandle).read(bytes, 0, size, position);
      if (bytesRead !== size) throw new Error(`Read ${bytesRead} of ${size} bytes from scratch space.`);
      const starts = new Uint32Array(count);
      starts[0] = INDEX_BYTES * count;
      starts.set(ends.subarray(0, -1), 1);
      yield { bytes, count, starts, ends, offsets, bad: [] };
    }
    this.segments.clear();
    this.size = 0;
  }

  async close(): Promise<void> {
    await this.file?.close();
  }

  private views({ size, count }: Segment): { bytes: Uint8Array; offsets: Float64Array; ends: Uint32Array } {
    if (this.buffer.length < size) this.buffer = new Uint8Array(2 * size);
    const { buffer } = this.buffer;
    return {
      bytes: this.buffer,
      offsets: new Float64Array(buffer, 0, count),
      ends: new Uint32Array(buffer, 8 * count, count),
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
