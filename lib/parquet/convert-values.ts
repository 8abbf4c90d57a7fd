import type { Data } from 'apache-arrow/data';
import { DataType } from 'apache-arrow/type';
import { type ColumnType, typeName } from '../schema/column';
import { WirelakeError } from '../schema/errors';
import type { Vector } from '../schema/row-buffers';

/** Thrown for a file that holds something which the table's columns cannot hold exactly. The message says what. */
export class InexactFileError extends WirelakeError {}

/** One column of a file, as the reader gave it. */
export interface Stored {
  readonly data: Data;
  /** Its path, for messages. */
  readonly name: string;
  /** Whether it is INT96, read as 12 plain bytes. */
  readonly isInt96: boolean;
}

const JULIAN_EPOCH_DAY = 2_440_588n;
const NANOS_PER_DAY = 86_400_000_000_000n;
const BITS: Partial<Record<ColumnType['kind'], number>> = { int32: 32, int64: 64, timestamp: 64 };

export function typeMismatch({ data, name, isInt96 }: Stored, type: ColumnType): InexactFileError {
  return new InexactFileError(`${name} is stored as ${isInt96 ? 'INT96' : data.type}, not as ${typeName(type)}`);
}

/** Writes `count` fixed-size values to the slots from `at`, whose validity is already set. */
export function convertValues(stored: Stored, count: number, vector: Vector, at: number): void {
  const { type, words, width, valid } = vector;
  const { data, name } = stored;
  if (hasLayoutOf(data.type, type)) {
    const { buffer, byteOffset } = data.values as Int32Array;
    new Uint8Array(words.buffer).set(new Uint8Array(buffer, byteOffset, 4 * width * count), 4 * width * at);
    return;
  }
  if (type.kind === 'double' && DataType.isFloat(data.type) && data.values instanceof Float32Array) {
    new Float64Array(words.buffer, 8 * at, count).set(data.values.subarray(0, count));
    return;
  }

  const source = integerReader(stored, type);
  if (!source) throw typeMismatch(stored, type);
  const shift = (type.kind === 'decimal' ? type.scale : type.kind === 'timestamp' ? 6 : 0) - source.scale;
  const factor = 10n ** BigInt(Math.abs(shift));
  const bound = type.kind === 'decimal' ? 10n ** BigInt(type.precision) : 1n << BigInt((BITS[type.kind] ?? 0) - 1);
  const least = type.kind === 'decimal' ? 1n - bound : -bound;
  for (let slot = 0; slot < count; slot++) {
    const given = valid[at + slot] ? source.read(slot) : 0n;
    const value = shift < 0 ? given / factor : given * factor;
    if (shift < 0 && value * factor !== given) {
      throw new InexactFileError(`${name} holds a value with more digits after the point than ${typeName(type)} keeps`);
    }
    if (value < least || value >= bound) {
      throw new InexactFileError(`${name} holds a value outside the range of ${typeName(type)}`);
    }
    for (let word = 0; word < width; word++) {
      words[(at + slot) * width + word] = Number(BigInt.asIntN(32, value >> BigInt(32 * word)));
    }
  }
}

function hasLayoutOf(stored: DataType, type: ColumnType): boolean {
  if (DataType.isInt(stored)) return stored.isSigned && type.kind === `int${stored.bitWidth}`;
  if (DataType.isFloat(stored)) return type.kind === [undefined, 'float', 'double'][stored.precision];
  if (DataType.isDate(stored)) return type.kind === 'date' && stored.unit === 0;
  if (DataType.isTimestamp(stored)) return type.kind === 'timestamp' && stored.unit === 2;
  if (!DataType.isDecimal(stored) || type.kind !== 'decimal') return false;
  return stored.bitWidth === 128 && stored.scale === type.scale && stored.precision <= type.precision;
}

/** A column of numbers, or of seconds since the epoch, as integers with `scale` digits after the point. */
function integerReader(
  { data, isInt96 }: Stored,
  { kind }: ColumnType,
): { scale: number; read(slot: number): bigint } | undefined {
  const { type, values } = data;
  if (!values) return undefined;
  const view = new DataView(values.buffer, values.byteOffset, values.byteLength);
  if (kind === 'timestamp') {
    if (DataType.isTimestamp(type)) return { scale: 3 * type.unit, read: (slot) => view.getBigInt64(8 * slot, true) };
    const read = (slot: number): bigint =>
      (BigInt(view.getInt32(12 * slot + 8, true)) - JULIAN_EPOCH_DAY) * NANOS_PER_DAY +
      view.getBigInt64(12 * slot, true);
    return isInt96 ? { scale: 9, read } : undefined;
  }
  if (kind !== 'int32' && kind !== 'int64' && kind !== 'decimal') return undefined;
  if (DataType.isInt(type)) return { scale: 0, read: (slot) => BigInt(values[slot]) };
  if (!DataType.isDecimal(type)) return undefined;
  const size = type.bitWidth / 8;
  const read = (slot: number): bigint => {
    let value = 0n;
    for (let byte = size - 4; byte >= 0; byte -= 4)
      value = (value << 32n) | BigInt(view.getUint32(size * slot + byte, true));
    return BigInt.asIntN(type.bitWidth, value);
  };
  return { scale: type.scale, read };
}
