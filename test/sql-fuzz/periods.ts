import type { Random } from '../../bench/support/random';
import { columnsOf } from './access';
import { SCALARS } from './scalars';
import type { Field } from './schemas';
import type { Family } from './statements';

const WIDTHS = ['15 MINUTE', "'5 hours'", '1 DAY', '3 DAY', "'1 week'", '1 MONTH', "'5 months'", '1 YEAR'];
const FORMATS = ['%Y', '%Y-%m', '%Y%m%d', '%Y-%m-%d %H:%M'];
/** Each unit, and where an ISO time has it. */
const UNITS = { year: 0, month: 1, day: 2, hour: 3, minute: 4 };

/** Something computed from a time, and a constant for it that lies at or near a stored time. */
function computed(random: Random, time: string): [sql: string, constant: (iso: string) => string] {
  const instant = (iso: string) => `'${random.pick([iso, iso.slice(0, 10), `${iso.slice(0, 7)}-01`])}'`;
  const day = (iso: string) => `'${iso.slice(0, 10)}'`;
  const [unit, at] = random.pick(Object.entries(UNITS));
  const number = (iso: string) => String(Number(iso.split(/\D/)[at]));
  const format = random.pick(FORMATS);
  const text = (iso: string) => `'${format.replace(/%(.)/g, (_, letter) => iso.split(/\D/)['YmdHM'.indexOf(letter)])}'`;
  return random.pick<ReturnType<typeof computed>>([
    [`${time}::DATE`, day],
    [`${unit}(${time})`, number],
    [random.pick([`extract(${unit} FROM ${time})`, `date_part('${unit}', ${time}::DATE)`]), number],
    [`quarter(${time})`, () => String(1 + random.below(4))],
    [`strftime(${time}, '${format}')`, text],
    [`date_trunc('${random.pick([unit, 'week', 'quarter'])}', ${time})`, instant],
    // Beside a date, SQL drops the time of day from a constant, and `where` does not.
    [`time_bucket(INTERVAL ${random.pick(WIDTHS)}, ${time})`, time.endsWith('dt') ? day : instant],
  ]);
}

/** A condition on computed times that both SQL and the rows route take. */
export function periodCondition(random: Random, times: readonly string[], depth = 2): string {
  if (depth > 0 && random.below(2) === 0) {
    const [a, b] = [0, 1].map(() => periodCondition(random, times, depth - 1));
    return random.pick([`(${a} OR ${b})`, `(${a} AND ${b})`, `NOT (${a})`]);
  }
  const [sql, constant] = computed(random, random.pick(times));
  const [a, b] = [0, 1]
    .map(() => random.pick(SCALARS.timestamp.values))
    .sort()
    .map(constant);
  return random.pick([
    `${sql} = ${a}`,
    `${sql} ${random.pick(['<', '<=', '>', '>=', '<>'])} ${a}`,
    `${a} < ${sql}`,
    `${sql} ${random.pick(['IN', 'IN', 'NOT IN'])} (${a}, ${b}${random.pick(['', '', ', NULL'])})`,
    `${sql} BETWEEN ${a} AND ${b}`,
    `(${sql} IS NULL OR ${sql} = ${b})`,
  ]);
}

const TIMES = ['x.ts', 'x.dt', 'epoch_ms(x.ms)'];
const ONLY_IN_SQL = [
  "(x.ts AT TIME ZONE 'UTC')",
  "(x.ts AT TIME ZONE 'Asia/Tokyo')",
  'time_bucket(INTERVAL 1 DAY, x.ts, INTERVAL 5 HOUR)',
  "time_bucket(INTERVAL 7 HOUR, x.ts::TIMESTAMP, TIMESTAMP '2025-01-01 03:00')",
];

export const periods: Family = ({ from }, { random }) =>
  `SELECT x.id FROM ${from} WHERE ${periodCondition(random, [...TIMES, ...TIMES, random.pick(ONLY_IN_SQL)])}`;

/** Also where the filter must not reach the scan: over a window or a LIMIT, and on the side that an outer join fills. */
export const besideUnnest: Family = ({ from, scope }, { random, make, table, values }) => {
  const fields = scope.find(({ sql }) => sql === 'x.items')?.type as Field[];
  const element = columnsOf('e.i', fields);
  const y = table('y');
  const source = random.pick([
    from,
    from,
    from,
    `${y.from} ${random.pick(['', 'LEFT', 'RIGHT', 'FULL'])} JOIN ${from} ON x.id = y.id + 2`,
    `(FROM ${from} ORDER BY id LIMIT 9) x`,
    `(SELECT * REPLACE (row_number() OVER (ORDER BY id DESC)::INTEGER AS id) FROM ${from}) x`,
    `(SELECT * REPLACE (n AS id, id AS n) FROM ${from}) x`,
  ]);
  const join = random.pick([
    ', unnest(x.items) e(i)',
    'CROSS JOIN unnest(x.items) WITH ORDINALITY e(i, o)',
    ', LATERAL (SELECT unnest(x.items) AS i) e',
    'LEFT JOIN unnest(x.items) e(i) ON true',
    `LEFT JOIN LATERAL unnest(x.items) e(i) ON ${make.condition(element, 0)}`,
  ]);
  const own = random.pick([`x.id > ${random.below(15)}`, make.condition(scope), periodCondition(random, TIMES, 0)]);
  const where = random.pick([own, own, `(${own}) ${random.pick(['AND', 'OR'])} ${make.condition(element, 0)}`]);
  return `SELECT x.id, ${values(element)} FROM ${source} ${join} WHERE ${where}`;
};
