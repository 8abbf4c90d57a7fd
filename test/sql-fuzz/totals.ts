import type { Random } from '../../bench/support/random';
import { isMany, type Leaf, type Term } from './access';
import { hiddenColumn } from './hidden';
import { kindOf, typedLiteral } from './scalars';
import type { Family } from './statements';

/** The fields that the log has statistics for. */
function leavesOf({ sql, type, label }: Term): Leaf[] {
  if (isMany({ label })) return [];
  if (typeof type === 'string') return [{ sql, type, label }];
  return type.flatMap((field) => leavesOf({ ...field, sql: `${sql}.${field.name}` }));
}

function total(random: Random, { sql, type }: Leaf): string {
  const extreme = `${random.pick(['min', 'max'])}(${sql})`;
  // Which of 0 and -0 is the extreme is not certain.
  const unsigned = kindOf(type).family === 'real' ? `(${extreme} + 0)` : extreme;
  return random.pick(['count(*)', 'count(1)', `count(${sql})`, unsigned, unsigned, unsigned]);
}

const PERIODS = ['x.ts::DATE', "date_trunc('month', x.ts)", 'year(x.dt)', "strftime(epoch_ms(x.ms), '%Y-%m')"];

/** Counts, extremes and groups, which the log may answer for some files or all. */
export const totals: Family = ({ from, scope, partitionBy }, { random, make }) => {
  const leaves = scope.flatMap(leavesOf);
  const hidden = hiddenColumn(partitionBy);
  const keys = [...scope.filter(({ sql }) => partitionBy.includes(sql.slice(2))), ...(hidden ? [hidden.term] : [])];
  const times = scope.filter(({ sql }) => ['x.ts', 'x.dt', 'x.ms'].includes(sql));
  const range = () => {
    const { sql, type } = random.pick(leaves);
    return `${sql} ${random.pick(['<', '<=', '>', '>=', '<>'])} ${typedLiteral(type, random.pick(kindOf(type).values))}`;
  };
  const onKeys = () => (keys.length > 0 ? make.condition(keys) : range());
  const condition = random.pick([
    () => 'true',
    () => 'true',
    onKeys,
    range,
    () => make.period(times),
    () => make.condition([random.pick(leaves)]),
    () => `${range()} ${random.pick(['AND', 'OR'])} ${onKeys()}`,
  ])();
  const rows = `FROM ${from} WHERE ${condition}`;
  const key = keys.length > 0 && random.below(4) ? random.pick(keys).sql : random.pick(PERIODS);
  const [m, o] = [0, 1].map(() => total(random, random.pick(leaves)));
  const sql = random.pick([
    `SELECT ${m} AS m ${rows}`,
    `SELECT ${m} AS m, ${o} AS o ${rows}`,
    `SELECT ${key} AS k, ${m} AS m ${rows} GROUP BY ${random.pick(['ALL', 'k', 'ROLLUP (k)'])}`,
    `SELECT ${key} AS k, ${m} AS m, ${o} AS o ${rows} GROUP BY k HAVING count(*) > 1`,
    `SELECT ${key} AS k, sum(count(*)) OVER () AS m ${rows} GROUP BY k ORDER BY count(*) DESC, k LIMIT 2`,
    `SELECT DISTINCT ${key} AS k ${rows}`,
    `SELECT count(DISTINCT ${key}) AS k, ${m} AS m ${rows}`,
    `SELECT count(*) FILTER (WHERE ${onKeys()}) AS k, ${m} AS m ${rows}`,
    `SELECT (SELECT ${m} ${rows}) AS m, ${random.pick(['1', '(SELECT count(*) FROM u)'])} AS o`,
    `SELECT ${m} AS m FROM (SELECT *, 1 AS extra FROM ${from}) x WHERE ${range()}`,
    `SELECT ${key} AS k ${rows}`,
  ]);
  return { sql, plainSql: hidden && sql.replaceAll(hidden.term.sql, hidden.computed) };
};
