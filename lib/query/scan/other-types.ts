import type { ScalarType } from '../../schema/column';
import type { Layout } from '../plan/plan';
import { sqlString, sqlType } from './sql-text';

/** A stored leaf as its column's type. `conformFooter` has refused the types that would not fit. */
export function conformedSql(stored: string, type: ScalarType, layout: Layout | undefined): string {
  if (!layout?.converted) return stored;
  // By way of the count since the epoch, so that no time zone has a say.
  const exact = type.kind === 'timestamp' ? `make_timestamptz(epoch_us(${stored}))` : stored;
  const value = `CAST(${exact} AS ${sqlType(type)})`;
  if (layout.converted === 'cast') return value;
  // From these on, Spark's two calendars agree.
  const first = type.kind === 'date' ? "DATE '1582-10-15'" : "TIMESTAMPTZ '1900-01-01 00:00:00+00'";
  const problem = `Spark wrote an early ${type.kind} in its LEGACY calendar. Rewrite it with the rebase mode CORRECTED.`;
  return `CASE WHEN ${value} < ${first} THEN error(${sqlString(problem)}) ELSE ${value} END`;
}
