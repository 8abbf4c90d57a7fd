import type { AvroNode } from './schema-nodes';

const NANOSECONDS: Record<string, bigint> = { millis: 1_000_000n, micros: 1000n, nanos: 1n };

export interface TimeUnit {
  /** `timestamp`, or `time` of day. */
  readonly family: string;
  readonly nanoseconds: bigint;
}

export function timeUnitOf({ type, logicalType }: AvroNode): TimeUnit | undefined {
  const [, family, unit] = /^(?:local-)?(timestamp|time)-(millis|micros|nanos)$/.exec(logicalType ?? '') ?? [];
  return family && (type === 'int' || type === 'long') ? { family, nanoseconds: NANOSECONDS[unit] } : undefined;
}

/** A count in another unit. Undefined if it would lose digits, or not fit in `bits`. */
export function rescale(count: bigint, from: bigint, to: bigint, bits = 64): bigint | undefined {
  const result = (count * from) / to;
  return result * to === count * from && BigInt.asIntN(bits, result) === result ? result : undefined;
}
