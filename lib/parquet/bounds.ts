import type { ScalarType } from '../schema/column';
import type { Chunk } from './footer';

/** A `Value` that has an order. Strings are their UTF-8 bytes, because that is how Parquet and Delta order them. */
export type Bound = boolean | number | bigint | Uint8Array;

/**
 * What is known of a leaf's values. `min` and `max` come together and enclose every value that is not null, but need
 * not be values themselves. A float column that holds NaN has none.
 */
export interface Bounds {
  readonly min?: Bound;
  readonly max?: Bound;
  readonly nulls?: number;
}

/** Orders two bounds of one type. */
export function compareBounds(a: Bound, b: Bound): number {
  if (typeof a === 'object') return Buffer.compare(a, b as Uint8Array);
  return a < b ? -1 : a > b ? 1 : 0;
}

export function chunkBounds({ min, max, nulls, metadata }: Chunk, type: ScalarType): Bounds {
  if (!min || !max) return { nulls };
  const isInteger = metadata.field_1 === 1 || metadata.field_1 === 2;
  return { min: decodeBound(min, type, isInteger), max: decodeBound(max, type, isInteger), nulls };
}

function decodeBound(bytes: Uint8Array, type: ScalarType, isInteger: boolean): Bound {
  const buffer = Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
  switch (type.kind) {
    case 'boolean':
      return buffer[0] !== 0;
    case 'int32':
    case 'date':
      return buffer.readInt32LE();
    case 'int64':
    case 'timestamp':
      return buffer.readBigInt64LE();
    case 'float':
      return buffer.readFloatLE();
    case 'double':
      return buffer.readDoubleLE();
    case 'decimal':
      if (!isInteger) return BigInt.asIntN(buffer.length * 8, BigInt(`0x${buffer.toString('hex')}`));
      return buffer.length === 4 ? BigInt(buffer.readInt32LE()) : buffer.readBigInt64LE();
    default:
      return bytes;
  }
}
