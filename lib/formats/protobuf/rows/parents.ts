import { BinaryWriter } from '@bufbuild/protobuf/wire';
import { type Field, isGroup } from '../descriptors';
import { WIRE, wireTypeOf } from '../wire';

/** A length on the path is a varint padded to this size, so that the rows of one parent share all but those bytes. */
const LENGTH_BYTES = 4;

/**
 * The wire bytes that make a whole record of a message on the path: a stack of each level's other fields and the tag of
 * the next level. `levels` is always how many fields of the path lie around the message.
 */
export class Parents {
  /** How much of the stack is in use. Setting it back leaves a level. */
  size = 0;
  private head = Buffer.alloc(1024);
  private readonly opens: Buffer[];
  /** The tags that end the groups, for each number of levels. */
  private readonly tails = [Buffer.alloc(0)];
  /** For each level that is no group, where the message starts, right after its length. */
  private readonly starts: (number | undefined)[] = [];

  constructor(private readonly path: readonly Field[]) {
    this.opens = path.map((field) =>
      Buffer.concat([tagOf(field, wireTypeOf(field)), Buffer.alloc(isGroup(field) ? 0 : LENGTH_BYTES)]),
    );
    for (const [level, field] of path.entries()) {
      this.tails.push(Buffer.concat([...(isGroup(field) ? [tagOf(field, WIRE.endGroup)] : []), this.tails[level]]));
    }
  }

  push(source: Buffer, from: number, to: number): void {
    const size = this.size + to - from;
    if (size > this.head.length) this.head = Buffer.concat([this.head], 2 * size);
    this.size += copy(source, from, to, this.head, this.size);
  }

  /** Opens the field `path[level]`. */
  enter(level: number): void {
    this.push(this.opens[level], 0, this.opens[level].length);
    this.starts[level] = isGroup(this.path[level]) ? undefined : this.size;
  }

  recordSize(levels: number, messageSize: number): number {
    return this.size + messageSize + this.tails[levels].length;
  }

  /** Writes the record of `source[from..to]` at `start`, and returns where it ends. */
  write(levels: number, source: Buffer, from: number, to: number, target: Buffer, start: number): number {
    const { tails, starts } = this;
    let end = start + copy(this.head, 0, this.size, target, start);
    end += copy(source, from, to, target, end);
    end += copy(tails[levels], 0, tails[levels].length, target, end);
    for (let level = 0; level < levels; level++) {
      const inner = starts[level];
      if (inner === undefined) continue;
      const length = end - tails[level].length - start - inner;
      const at = start + inner - LENGTH_BYTES;
      target[at] = length | 128;
      target[at + 1] = (length >>> 7) | 128;
      target[at + 2] = (length >>> 14) | 128;
      target[at + 3] = length >>> 21;
    }
    return end;
  }
}

function tagOf({ number }: Field, wireType: number): Uint8Array {
  return new BinaryWriter().tag(number, wireType).finish();
}

/** A few bytes are copied sooner than a native call is made. */
function copy(source: Buffer, from: number, to: number, target: Buffer, at: number): number {
  if (to - from > 32) return source.copy(target, at, from, to);
  for (let index = from; index < to; index++) target[at + index - from] = source[index];
  return to - from;
}
