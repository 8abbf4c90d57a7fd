import type { ScalarType } from '../schema/column';
import type { Thrift } from './footer';

/** What a leaf of a Parquet schema holds, whichever of the format's two annotations says so. */
export interface StoredType {
  /** A `ScalarType`'s kind where it is just that, and else a name such as `uint32` or `timestamp(ms)`. */
  readonly name: string;
  /** For a number that is exact: its most digits before the point, and its digits after it. */
  readonly digits?: readonly [whole: number, scale: number];
  /** The fields of a schema element that say the same. */
  readonly annotation: Thrift;
}

/* The numbers of parquet.thrift. */
const PHYSICAL = ['boolean', 'int32', 'int64', 'timestamp(int96)', 'float', 'double', 'binary', 'binary'];
const CONVERTED: Record<number, string> = {
  0: 'binary',
  4: 'binary',
  6: 'date',
  9: 'timestamp(ms)',
  10: 'timestamp',
  11: 'uint8',
  12: 'uint16',
  13: 'uint32',
  14: 'uint64',
  15: 'int8',
  16: 'int16',
  17: 'int32',
  18: 'int64',
  19: 'binary',
};
const DECIMAL = 5;
const NANOSECONDS: Thrift = { field_10: { field_8: { field_1: false, field_2: { field_3: {} } } } };
const INTEGER_DIGITS: Record<string, number> = {
  int8: 3,
  uint8: 3,
  int16: 5,
  uint16: 5,
  int32: 10,
  uint32: 10,
  int64: 19,
  uint64: 20,
};

export function storedType(element: Thrift): StoredType {
  const logical = element.field_10 as Record<string, Thrift | undefined> | undefined;
  const decimal = logical?.field_5;
  if (decimal || element.field_6 === DECIMAL) {
    const scale = Number(decimal?.field_1 ?? element.field_7 ?? 0);
    const precision = Number(decimal?.field_2 ?? element.field_8);
    const annotation = { field_6: DECIMAL, field_7: scale, field_8: precision };
    return { name: `decimal(${precision},${scale})`, digits: [precision - scale, scale], annotation };
  }
  if ((logical?.field_8?.field_2 as Thrift | undefined)?.field_3)
    return { name: 'timestamp(ns)', annotation: NANOSECONDS };
  const converted = (logical && convertedOf(logical)) ?? (element.field_6 as number | undefined);
  const plain = converted === undefined && !logical;
  const name = (plain ? PHYSICAL[element.field_1 as number] : CONVERTED[converted ?? -1]) ?? 'a type that Delta lacks';
  const whole = INTEGER_DIGITS[name];
  return { name, digits: whole ? [whole, 0] : undefined, annotation: { field_6: converted } };
}

function convertedOf(logical: Record<string, Thrift | undefined>): number | undefined {
  const { field_1: text, field_6: date, field_8: time, field_10: integer } = logical;
  if (time) return (time.field_2 as Thrift).field_1 ? 9 : 10;
  if (integer) return (integer.field_2 ? 15 : 11) + Math.log2(Number(integer.field_1) / 8);
  return text ? 0 : date && 6;
}

/** Whether the values are the column's as they stand. */
export function isKeptAsIs({ name }: StoredType, type: ScalarType): boolean {
  if (type.kind === 'decimal') return name === `decimal(${type.precision},${type.scale})`;
  return name === (type.kind === 'string' ? 'binary' : type.kind);
}

/** Whether every value is one of the column's type. Delta's timestamps end at microseconds. */
export function readsAs(stored: StoredType, type: ScalarType): boolean {
  const { name, digits } = stored;
  switch (type.kind) {
    case 'timestamp':
      return name.startsWith('timestamp');
    case 'int32':
      return /^(u?int(8|16)|int32)$/.test(name);
    case 'int64':
      return /^(u?int(8|16|32)|int64)$/.test(name);
    case 'double':
      return name === 'float' || name === 'double';
    case 'decimal':
      return digits !== undefined && digits[0] <= type.precision - type.scale && digits[1] <= type.scale;
    default:
      return isKeptAsIs(stored, type);
  }
}
