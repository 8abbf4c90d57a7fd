import { floorDivide } from './scalar-text';

export const GRAINS = ['minute', 'hour', 'day', 'week', 'month', 'quarter', 'year'] as const;
export type Grain = (typeof GRAINS)[number];

/** From `start` up to, not including, `end`, in microseconds since the epoch. */
export interface Period {
  readonly start: bigint;
  readonly end: bigint;
}

export const MICROS_PER_DAY = 86_400_000_000n;
/** 2001-01-01, a Monday, on which a period of every grain starts. */
export const COMMON_START = 11_323n * MICROS_PER_DAY;

const MICROS: Partial<Record<Grain, bigint>> = {
  minute: 60_000_000n,
  hour: 3_600_000_000n,
  day: MICROS_PER_DAY,
  week: 7n * MICROS_PER_DAY,
};
const MONTHS: Partial<Record<Grain, number>> = { month: 1, quarter: 3, year: 12 };

/** The period in UTC that holds an instant. */
export function periodOf(grain: Grain, micros: bigint): Period {
  const length = MICROS[grain];
  if (length) {
    const start = COMMON_START + floorDivide(micros - COMMON_START, length) * length;
    return { start, end: start + length };
  }
  const months = MONTHS[grain] as number;
  const date = new Date(Number(floorDivide(micros, 1000n)));
  const first = date.getUTCMonth() - (date.getUTCMonth() % months);
  const startOf = (month: number): bigint =>
    BigInt(new Date(0).setUTCFullYear(date.getUTCFullYear(), month, 1)) * 1000n;
  return { start: startOf(first), end: startOf(first + months) };
}
