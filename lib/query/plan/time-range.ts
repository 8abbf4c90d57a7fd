import type { Bound } from '../../parquet/bounds';
import { type Grain, periodOf } from '../../schema/periods';
import { floorDivide, MAX_SECONDS, MIN_SECONDS } from '../../schema/scalar-text';
import type { Cut, TimeExpression, TimeUnit } from '../language/time-expression';

const [FIRST, END] = [MIN_SECONDS, MAX_SECONDS + 1].map((seconds) => BigInt(seconds) * 1_000_000n);

/** A unit rises with the time until the period `within` ends. Across that, it may be anything in `range`. */
const UNITS: Record<TimeUnit, { of(date: Date): number; cycle?: { within: Grain; range: [bigint, bigint] } }> = {
  year: { of: (date) => date.getUTCFullYear() },
  quarter: { of: (date) => Math.floor(date.getUTCMonth() / 3) + 1, cycle: { within: 'year', range: [1n, 4n] } },
  month: { of: (date) => date.getUTCMonth() + 1, cycle: { within: 'year', range: [1n, 12n] } },
  day: { of: (date) => date.getUTCDate(), cycle: { within: 'month', range: [1n, 31n] } },
  hour: { of: (date) => date.getUTCHours(), cycle: { within: 'day', range: [0n, 23n] } },
  minute: { of: (date) => date.getUTCMinutes(), cycle: { within: 'hour', range: [0n, 59n] } },
};

/** Bounds on an expression for a field's values from `min` to `max`. Undefined outside the years 1 to 9999. */
export function timeRange(time: TimeExpression, min: Bound, max: Bound): [Bound, Bound] | undefined {
  const [first, last] = [instantOf(time, min), instantOf(time, max)];
  if (first === undefined || last === undefined) return undefined;
  if (time.format) return [textOf(time.format, first), textOf(time.format, last)];
  if (!time.unit) return [first, last];
  const { of, cycle } = UNITS[time.unit];
  if (cycle && periodOf(cycle.within, first).end <= last) return cycle.range;
  return [BigInt(of(dateOf(first))), BigInt(of(dateOf(last)))];
}

function instantOf({ microsPerUnit, cuts }: TimeExpression, value: Bound): bigint | undefined {
  const isKnown = (micros: bigint): boolean => micros >= FIRST && micros < END;
  let micros = BigInt(value as number | bigint) * microsPerUnit;
  for (const cut of cuts) if (isKnown(micros)) micros = startOf(cut, micros);
  return isKnown(micros) ? micros : undefined;
}

function startOf(cut: Cut, micros: bigint): bigint {
  if ('grain' in cut) return periodOf(cut.grain, micros).start;
  if ('micros' in cut) return cut.origin + floorDivide(micros - cut.origin, cut.micros) * cut.micros;
  const date = dateOf(micros);
  const month = (date.getUTCFullYear() - 2000) * 12 + date.getUTCMonth();
  const start = Date.UTC(2000, Math.floor(month / cut.months) * cut.months);
  return Number.isNaN(start) ? FIRST - 1n : BigInt(start) * 1000n;
}

function dateOf(micros: bigint): Date {
  return new Date(Number(floorDivide(micros, 1000n)));
}

function textOf(format: string, micros: bigint): Buffer {
  const numbers = dateOf(micros).toJSON().split(/\D/);
  return Buffer.from(format.replace(/%(.)/g, (_, letter) => numbers['YmdHMS'.indexOf(letter)]));
}
