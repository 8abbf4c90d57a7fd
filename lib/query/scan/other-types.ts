import type { ScalarType } from '../../schema/column';
import type { Layout } from '../plan/plan';
import { sqlType } from './sql-text';

/** A stored leaf as its column's type. `conformFooter` has refused the types that would not fit. */
export function conformedSql(stored: string, type: ScalarType, layout: Layout | undefined): string {
  if (!layout?.converted) return stored;
  // By way of the count since the epoch, so that no time zone has a say.
  return type.kind === 'timestamp' ? `make_timestamptz(epoch_us(${stored}))` : `CAST(${stored} AS ${sqlType(type)})`;
}
