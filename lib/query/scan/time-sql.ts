import type { ScalarType } from '../../schema/column';
import type { Cut, TimeExpression } from '../language/time-expression';
import { sqlString } from './sql-text';

/** What `time` computes from `value`, in the type that `resultTypeOf` names. Null for a number too large for a time. */
export function timeSql(
  { microsPerUnit, cuts, unit, format }: TimeExpression,
  value: string,
  { kind }: ScalarType,
): string {
  // Times without a zone are computed many times faster than through the calendar of one, even of UTC.
  const micros = kind === 'timestamp' || kind === 'date' ? `epoch_us(${value})` : `${value}::BIGINT * ${microsPerUnit}`;
  const instant = cuts.reduce(cutSql, `make_timestamp(${micros})`);
  if (unit) return `try(${unit}(${instant}))`;
  return `try(${format ? `strftime(${instant}, ${sqlString(format)})` : `make_timestamptz(epoch_us(${instant}))`})`;
}

function cutSql(instant: string, cut: Cut): string {
  if ('grain' in cut) return `date_trunc('${cut.grain}', ${instant})`;
  if ('months' in cut) return `time_bucket(to_months(${cut.months}), ${instant})`;
  return `time_bucket(to_microseconds(${cut.micros}), ${instant}, make_timestamp(${cut.origin}::BIGINT))`;
}
