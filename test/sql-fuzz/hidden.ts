import type { Term } from './access';
import type { ScalarName } from './scalars';

/** The column that each time partition adds, and what it holds. */
const DERIVED: Record<string, [name: string, type: ScalarName, computed: string]> = {
  'day(ts)': ['ts_day', 'date', 'x.ts::DATE'],
  'hour(ts)': ['ts_hour', 'word', "strftime(x.ts::TIMESTAMP, '%Y-%m-%d-%H')"],
  'month(ts)': ['ts_month', 'word', "strftime(x.ts::TIMESTAMP, '%Y-%m')"],
  'year(dt)': ['dt_year', 'int32', 'year(x.dt)::INTEGER'],
  'day(ms, ms)': ['ms_day', 'date', 'epoch_ms(x.ms)::DATE'],
};

/** The derived column of the table `x`, if it has one, and how plain DuckDB computes it. */
export function hiddenColumn(partitionBy: readonly string[]) {
  if (!DERIVED[partitionBy[0]]) return undefined;
  const [name, type, computed] = DERIVED[partitionBy[0]];
  const term: Term = { sql: `x.${name}`, type, label: 'optional' };
  return { name, term, computed: `(${computed})` };
}
