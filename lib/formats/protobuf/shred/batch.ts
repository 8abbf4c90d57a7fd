import { kernelBytes } from '../../../parquet/writer/thread-kernel';
import type { Transcoded } from '../../../schema/format';
import { packedSize, packRecords } from '../../copy-records';
import type { Arena } from './arena';
import { LAYOUTS, LEFT_OUT, UNLISTED } from './layout';

/** Record `i` is `bytes[starts[i]..ends[i]]`. */
export interface RecordSpans {
  /** It may be a view of the kernel's memory, if 32 bytes of that follow it. Then it is not copied. */
  readonly bytes: Uint8Array;
  readonly starts: Uint32Array;
  readonly ends: Uint32Array;
}

/** The addresses of the members of a `RecordSpans`. */
type Placed = Record<keyof RecordSpans, number>;

const NEXT = 4 * LAYOUTS.Batch.indexOf('next');

/** Records in the kernel's memory, and what shredding them has found. Views last until the kernel next allocates. */
export class Batch {
  readonly pointer: number;
  readonly count: number;
  /** By index, why a record gets no row. Refused records are not among them. */
  readonly bad = new Map<number, string>();
  private readonly wire: Placed;
  private readonly kept: Placed;
  private readonly flagsAt: number;
  private readonly unknownAt: number;

  /** `records` are what `_raw` keeps, and also what is shredded unless they have been `rewritten`. */
  constructor(
    private readonly arena: Arena,
    records: RecordSpans,
    rewritten?: Transcoded,
  ) {
    const count = records.starts.length;
    // Allocating may detach a view, so its place is taken first.
    const [keptAt, wireAt] = [records, rewritten].map((spans) => spans && addressOf(spans.bytes));
    this.count = count;
    this.kept = place(arena, records, keptAt);
    this.wire = rewritten ? place(arena, rewritten, wireAt) : withOwnSpans(arena, this.kept, count);
    this.flagsAt = arena.bytes(rewritten?.flags.subarray(0, count) ?? new Uint8Array(count));
    this.unknownAt = arena.take(4 * count);
    const { bytes: keptBytes, starts: keptStarts, ends: keptEnds } = this.kept;
    const found = { flags: this.flagsAt, unknown: this.unknownAt };
    this.pointer = arena.create('Batch', { count, ...this.wire, keptBytes, keptStarts, keptEnds, ...found });
    for (const [index, reason] of rewritten?.bad ?? []) this.leaveOut(index, reason);
  }

  /** The index of the first record that has not been dealt with. */
  get next(): number {
    return kernelBytes().readUInt32LE(this.pointer + NEXT);
  }

  /** The `DECODED` bits of each record before `next`, or `LEFT_OUT` for a bad one. */
  flags(): Uint8Array {
    return new Uint8Array(kernelBytes().buffer, this.flagsAt, this.count);
  }

  /** A number that only records with the same unknown fields share, if the kernel could tell. */
  unknownKey(index: number): number | undefined {
    const bits = kernelBytes().readInt32LE(this.unknownAt + 4 * index);
    return bits & UNLISTED ? undefined : bits;
  }

  /** A record as it came. */
  original(index: number): Uint8Array {
    return recordIn(this.kept, index);
  }

  /** A record as it is shredded. */
  shredded(index: number): Uint8Array {
    return recordIn(this.wire, index);
  }

  /** Has other bytes shredded in a record's place, and adds to its flags. */
  replace(index: number, record: Uint8Array, flags: number): void {
    // The kernel's addresses wrap around too.
    const start = this.arena.bytes(record) - this.wire.bytes;
    const memory = kernelBytes();
    memory.writeUInt32LE(start >>> 0, this.wire.starts + 4 * index);
    memory.writeUInt32LE((start + record.length) >>> 0, this.wire.ends + 4 * index);
    memory[this.flagsAt + index] |= flags;
  }

  leaveOut(index: number, reason: string): void {
    this.bad.set(index, reason);
    kernelBytes()[this.flagsAt + index] = LEFT_OUT;
  }
}

function addressOf(bytes: Uint8Array): number | undefined {
  return bytes.buffer === kernelBytes().buffer ? bytes.byteOffset : undefined;
}

function recordIn({ bytes, starts, ends }: Placed, index: number): Uint8Array {
  const memory = kernelBytes();
  const start = (bytes + memory.readUInt32LE(starts + 4 * index)) >>> 0;
  const end = (bytes + memory.readUInt32LE(ends + 4 * index)) >>> 0;
  return new Uint8Array(memory.buffer, start, end - start);
}

function withOwnSpans(arena: Arena, { bytes, starts, ends }: Placed, count: number): Placed {
  const [ownStarts, ownEnds] = [arena.take(4 * count), arena.take(4 * count)];
  kernelBytes().copyWithin(ownStarts, starts, starts + 4 * count);
  kernelBytes().copyWithin(ownEnds, ends, ends + 4 * count);
  return { bytes, starts: ownStarts, ends: ownEnds };
}

/** Copies records into the kernel, unless their bytes are there at `address`. */
function place(arena: Arena, records: RecordSpans, address?: number): Placed {
  if (address !== undefined) {
    return { bytes: address, starts: arena.words(records.starts), ends: arena.words(records.ends) };
  }
  const count = records.starts.length;
  const size = packedSize(records);
  const [bytes, starts, ends] = [arena.take(size), arena.take(4 * count), arena.take(4 * count)];
  const { buffer } = kernelBytes();
  const wordsAt = (start: number): Uint32Array => new Uint32Array(buffer, start, count);
  packRecords(records, new Uint8Array(buffer, bytes, size), 0, wordsAt(starts), wordsAt(ends));
  return { bytes, starts, ends };
}
