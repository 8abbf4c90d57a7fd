import { isAscii } from 'node:buffer';
import type { DuckDBBlobVector, DuckDBDataChunk, DuckDBVector } from '@duckdb/node-api';
import type { ColumnType, Value } from '../../schema/column';
import { readerOf } from './read-values';
import { isValid, Strings, validityOf } from './strings';

/** One column of a chunk, copied out of DuckDB. Text and numbers stay packed until a value is asked for. */
export interface Vector {
  at(index: number): Value;
}

export class TextVector implements Vector {
  readonly validity: Uint8Array | null;
  readonly bytes: Buffer;
  /** Of `bytes`, and of some room after them, so that they can be copied in whole words. */
  readonly view: DataView;
  /** Item `n` lies from `offsets[n]` to `offsets[n + 1]`. */
  readonly offsets: Uint32Array;
  /** All of `bytes` as one string, or false if it is not ASCII. */
  private ascii: string | false | undefined;

  constructor(vector: DuckDBBlobVector) {
    const strings = new Strings(vector);
    const { validity } = strings;
    const count = vector.itemCount;
    const offsets = new Uint32Array(count + 1);
    let total = 0;
    for (let index = 0; index < count; index++) {
      if (isValid(validity, index)) total += strings.lengthOf(index);
      offsets[index + 1] = total;
    }
    const view = new DataView(Buffer.allocUnsafeSlow(total + ROOM_AFTER).buffer);
    const bytes = Buffer.from(view.buffer, 0, total);
    for (let index = 0; index < count; index++) {
      const to = offsets[index];
      if (to === offsets[index + 1] || strings.copyInline(index, view, to)) continue;
      const length = strings.seek(index);
      const { source, start } = strings;
      if (length > SHORT_BYTES) source.copy(bytes, to, start, start + length);
      else for (let at = 0; at < length; at++) bytes[to + at] = source[start + at];
    }
    this.view = view;
    this.validity = validity;
    this.bytes = bytes;
    this.offsets = offsets;
  }

  /** False only if no byte of any item, read as Latin-1, matches. */
  mayHold(pattern: RegExp): boolean {
    return this.bytes.length > MAX_STRING_BYTES || pattern.test(this.bytes.toString('latin1'));
  }

  at(index: number): string | null {
    if (!isValid(this.validity, index)) return null;
    const { bytes, offsets } = this;
    this.ascii ??= bytes.length <= MAX_STRING_BYTES && isAscii(bytes) && bytes.toString('latin1');
    if (this.ascii === false) return bytes.toString('utf8', offsets[index], offsets[index + 1]);
    return this.ascii.slice(offsets[index], offsets[index + 1]);
  }
}

/** Up to this, a loop copies faster than a call. */
export const SHORT_BYTES = 96;
const ROOM_AFTER = 12;
const MAX_STRING_BYTES = 256 * 1024;

type Numbers = Int32Array | Float32Array | Float64Array | BigInt64Array;

export class NumberVector implements Vector {
  readonly validity: Uint8Array | null;
  private readonly items: Numbers;
  /** Each item as a double: rounded where a 64-bit integer is past 2^53, and NaN where it is null. */
  readonly doubles: Float64Array;

  constructor(vector: DuckDBVector) {
    const validity = validityOf(vector);
    const items = (vector as unknown as { items: Numbers }).items.slice();
    const doubles = items instanceof BigInt64Array ? doublesOf(items) : new Float64Array(items);
    for (let index = 0; validity && index < doubles.length; index++)
      if (!isValid(validity, index)) doubles[index] = NaN;
    this.validity = validity;
    this.items = items;
    this.doubles = doubles;
  }

  at(index: number): number | bigint | null {
    return isValid(this.validity, index) ? this.items[index] : null;
  }
}

function doublesOf(items: BigInt64Array): Float64Array {
  const halves = new Int32Array(items.buffer);
  const doubles = new Float64Array(items.length);
  for (let at = 0; at < items.length; at++) doubles[at] = halves[2 * at + 1] * 2 ** 32 + (halves[2 * at] >>> 0);
  return doubles;
}

/** The columns of a chunk, which are `readableSql` of `types`. They do not hold on to it. */
export function readVectors(chunk: DuckDBDataChunk, types: readonly ColumnType[]): Vector[] {
  return types.map((type, column) => {
    const vector = chunk.getColumnVector(column);
    if (type.kind === 'string') return new TextVector(vector as DuckDBBlobVector);
    if (/^(int32|int64|float|double|date|timestamp)$/.test(type.kind)) return new NumberVector(vector);
    const read = readerOf(type, vector);
    const values: Value[] = [];
    for (let index = 0, count = vector.itemCount; index < count; index++) values.push(read(index));
    return values as Vector;
  });
}
