import type { ScalarType } from '../../schema/column';
import { GRAINS, type Grain, MICROS_PER_DAY } from '../../schema/periods';

/* What a filter may compute from a time, in UTC: `ts::DATE`, `year(ts)`, `time_bucket(INTERVAL 1 HOUR, epoch_ms(ms))`. */

const TIME_UNITS = ['year', 'quarter', 'month', 'day', 'hour', 'minute'] as const;
export type TimeUnit = (typeof TIME_UNITS)[number];

/** Rounds a time down. None ever puts two times out of order. */
export type Cut =
  | { readonly grain: Grain }
  /** Counted from January 2000. */
  | { readonly months: number }
  | { readonly micros: bigint; readonly origin: bigint };

export interface TimeExpression {
  /** What one of the field's units is worth. */
  readonly microsPerUnit: bigint;
  readonly cuts: readonly Cut[];
  /** With one of these two, the result is no longer a time, but a number or text. */
  readonly unit?: TimeUnit;
  readonly format?: string;
}

export interface Interval {
  readonly months: number;
  readonly micros: bigint;
}

const FROM_EPOCH = new Map([
  ['epoch_ms', 1000n],
  ['make_timestamp_ms', 1000n],
  ['make_timestamp', 1n],
  ['make_timestamptz', 1n],
  ['to_timestamp', 1_000_000n],
]);
/** 2000-01-03, a Monday, from which DuckDB counts buckets of a fixed length. */
const BUCKET_ORIGIN = 10_959n * MICROS_PER_DAY;
/** From the year down without a gap, so that the texts sort as their times do. */
const SORTED_FORMAT = /^%Y(_%m(_%d(_%H(_%M(_%S)?)?)?)?)?_$/.source.replaceAll('_', '[-/:. TZ0]*');

export function resultTypeOf({ unit, format }: TimeExpression): ScalarType {
  return { kind: unit ? 'int64' : format ? 'string' : 'timestamp' };
}

/** A field's own value as a time, or what the function `fromEpoch` makes of a whole number. */
export function timeOfField({ kind }: ScalarType, fromEpoch?: string): TimeExpression | undefined {
  if (fromEpoch !== undefined) {
    const microsPerUnit = FROM_EPOCH.get(fromEpoch);
    return microsPerUnit && (kind === 'int64' || kind === 'int32') ? { microsPerUnit, cuts: [] } : undefined;
  }
  if (kind !== 'timestamp' && kind !== 'date') return undefined;
  return { microsPerUnit: kind === 'date' ? MICROS_PER_DAY : 1n, cuts: [] };
}

export function isFromEpoch(name: string): boolean {
  return FROM_EPOCH.has(name);
}

/** One call on a time. A function that makes one gives undefined for an argument that it does not know. */
export type TimeStep = { readonly cuts: readonly Cut[] } | { readonly unit: TimeUnit } | { readonly format: string };

export const SAME_TIME: TimeStep = { cuts: [] };
export const TO_DATE: TimeStep = { cuts: [{ grain: 'day' }] };

export function withStep(time: TimeExpression | undefined, step: TimeStep | undefined): TimeExpression | undefined {
  if (!time || !step || time.unit || time.format) return undefined;
  return 'cuts' in step ? { ...time, cuts: [...time.cuts, ...step.cuts] } : { ...time, ...step };
}

const singular = (name: string): string => name.toLowerCase().replace(/s$/, '').replace('dayofmonth', 'day');

export function truncStep(name: string): TimeStep | undefined {
  const grain = GRAINS.find((each) => each === singular(name));
  return grain && { cuts: [{ grain }] };
}

export function unitStep(name: string): TimeStep | undefined {
  const unit = TIME_UNITS.find((each) => each === singular(name));
  return unit && { unit };
}

export function formatStep(format: string): TimeStep | undefined {
  return new RegExp(SORTED_FORMAT).test(format) ? { format } : undefined;
}

/** `shift` moves the start of the buckets, or `origin` sets it. */
export function bucketStep(
  { months, micros }: Interval,
  start?: { readonly shift?: bigint; readonly origin?: bigint },
): TimeStep | undefined {
  const origin = start?.origin ?? BUCKET_ORIGIN + (start?.shift ?? 0n);
  if (months === 0) return micros > 0n ? { cuts: [{ micros, origin }] } : undefined;
  return months > 0 && micros === 0n && !start ? { cuts: [{ months }] } : undefined;
}
