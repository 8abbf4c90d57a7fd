import type { FileHandle } from 'node:fs/promises';
import type { PartitionValues } from '../../convert/file-writer';
import { anonymousFile } from '../../convert/spill';
import type { Vector } from '../../schema/row-buffers';

interface Segment {
  readonly position: number;
  readonly size: number;
  readonly rows: number;
}

/** Scratch space that gathers each partition's rows from many batches, so that they make one file and not one each. */
export class Shuffle {
  readonly segments = new Map<PartitionValues, Segment[]>();
  private size = 0;
  private file?: FileHandle;

  /** Keeps the first `rows` rows of `root`. */
  async write(partition: PartitionValues, root: Vector, rows: number): Promise<void> {
    this.file ??= await anonymousFile();
    const bytes = Buffer.concat(partsOf(root, rows, []));
    for (let done = 0; done < bytes.length; ) {
      done += (await this.file.write(bytes, done, bytes.length - done, this.size + done)).bytesWritten;
    }
    if (!this.segments.has(partition)) this.segments.set(partition, []);
    this.segments.get(partition)?.push({ position: this.size, size: bytes.length, rows });
    this.size += bytes.length;
  }

  /** Puts a segment's rows into `root`, from row `at` on. */
  async read({ position, size, rows }: Segment, root: Vector, at: number): Promise<void> {
    const bytes = Buffer.allocUnsafe(size);
    const { bytesRead } = await (this.file as FileHandle).read(bytes, 0, size, position);
    if (bytesRead !== size) throw new Error(`Read ${bytesRead} of ${size} bytes from scratch space.`);
    let offset = 0;
    append(root, at, rows, (length) => {
      offset += length;
      return bytes.subarray(offset - length, offset);
    });
  }

  async close(): Promise<void> {
    await this.file?.close();
  }
}

/** The bytes of each slot's value; or, where there are offsets, of where each slot ends. */
function wordBytes({ words, width, hasOffsets }: Vector, at: number, slots: number): Uint8Array {
  return new Uint8Array(words.buffer, words.byteOffset + 4 * (at * width + Number(hasOffsets)), 4 * slots * width);
}

function partsOf(vector: Vector, slots: number, parts: Uint8Array[]): Uint8Array[] {
  if (slots === 0) return parts;
  parts.push(vector.valid.subarray(0, slots), wordBytes(vector, 0, slots));
  const inner = vector.hasOffsets ? vector.words[slots] : slots;
  if (vector.hasOffsets && vector.children.length === 0) parts.push(vector.data.subarray(0, inner));
  for (const child of vector.children) partsOf(child, inner, parts);
  return parts;
}

function append(vector: Vector, at: number, slots: number, take: (length: number) => Uint8Array): void {
  if (slots === 0) return;
  vector.reserve(at + slots);
  vector.valid.set(take(slots), at);
  const target = wordBytes(vector, at, slots);
  target.set(take(target.length));
  const { words, children, hasOffsets } = vector;
  const [start, inner] = hasOffsets ? [words[at], words[at + slots]] : [at, slots];
  if (hasOffsets) for (let slot = at + 1; slot <= at + slots; slot++) words[slot] += start;
  if (hasOffsets && children.length === 0) {
    vector.reserveData(start + inner);
    vector.data.set(take(inner), start);
  }
  for (const child of children) append(child, start, inner, take);
}
