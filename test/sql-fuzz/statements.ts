import type { Random } from '../../bench/support/random';
import { columnsOf, isMany, listOf, type Term } from './access';
import { Expressions } from './expressions';
import { firstRows } from './first-rows';
import { hiddenColumn } from './hidden';
import { lookUps } from './look-ups';
import { besideUnnest, periods } from './periods';
import type { Schema } from './schemas';
import { totals } from './totals';

/** Its answer is certain, but for what `isOrdered` and `slice` leave open. */
export interface Statement {
  readonly family: string;
  readonly sql: string;
  /** The same for plain DuckDB, which has no hidden columns. */
  readonly plainSql?: string;
  readonly params: Expressions['params'];
  readonly isOrdered?: boolean;
  /** A LIMIT to add to `sql`, which any of its rows may fill. */
  readonly slice?: { readonly limit: number; readonly offset: number };
}

interface Source {
  /** For FROM. */
  readonly from: string;
  readonly scope: Term[];
  readonly partitionBy: readonly string[];
}

interface Tools {
  readonly random: Random;
  readonly make: Expressions;
  /** Any of the tables, under an alias. */
  table(alias: string): Source;
  /** A select list. */
  values(scope: readonly Term[]): string;
  /** A WHERE clause, or nothing. */
  where(scope: readonly Term[]): string;
}

/** Gets a table under the alias `x`. */
export type Family = (x: Source, tools: Tools) => string | Pick<Statement, 'sql' | 'plainSql' | 'isOrdered' | 'slice'>;

const DIRECTIONS = ['', 'DESC', 'NULLS FIRST', 'DESC NULLS FIRST'];

export const FAMILIES: Record<string, Family> = {
  filter: ({ from, scope }, { make }) => `SELECT x.id FROM ${from} WHERE ${make.condition(scope)}`,

  'filter on keys': ({ from, scope }, { make }) => {
    const keys = scope.filter((term) => typeof term.type === 'string' && !isMany(term));
    return `SELECT x.id FROM ${from} WHERE ${make.condition(keys, 0)}`;
  },

  'filter on time': ({ from, scope }, { make }) => {
    const times = scope.filter(({ sql }) => ['x.ts', 'x.dt', 'x.ms'].includes(sql));
    return `SELECT x.id FROM ${from} WHERE ${make.period(times)}`;
  },

  'look-up': lookUps,

  periods,

  'beside unnest': besideUnnest,

  project: ({ from, scope }, { values, where }) => `SELECT ${values(scope)} FROM ${from} ${where(scope)}`,

  star: ({ from, scope }, { random, where }) => {
    const stars = ['*', 'x', '* EXCLUDE (items, ts)', 'one.*', "COLUMNS('^(n|t).*')", 'unnest(one)', 'to_json(x)'];
    return `SELECT ${random.pick(stars)} FROM ${from} ${where(scope)}`;
  },

  'hidden column': ({ from, scope, partitionBy }, { random, make, values }) => {
    const hidden = hiddenColumn(partitionBy);
    if (!hidden) return { sql: `SELECT count(x._source) FROM ${from}`, plainSql: `SELECT count(*) FROM ${from}` };
    const { term, computed } = hidden;
    const sql = random.pick([
      `SELECT ${term.sql} AS k, ${values(scope)} FROM ${from} WHERE ${make.condition([term])}`,
      `SELECT ${term.sql} AS k, count(*) FROM (FROM ${from} WHERE ${make.condition(scope)}) x GROUP BY ALL`,
    ]);
    return { sql, plainSql: sql.replaceAll(term.sql, computed) };
  },

  'name of a hidden column': ({ from, scope, partitionBy }, { random, make, where }) => {
    const name = random.pick([hiddenColumn(partitionBy)?.name ?? '_raw', '_source']);
    return random.pick([
      `SELECT *, '${name}' AS k FROM ${from} ${where(scope)}`,
      `SELECT ${name} FROM (SELECT *, ${make.value(scope)} AS ${name} FROM ${from} ${where(scope)})`,
      `SELECT ${withoutSign(make.leaf(scope))} AS ${name}, count(*) FROM ${from} ${where(scope)} GROUP BY ${name}`,
    ]);
  },

  aggregate: ({ from, scope }, { random, make, where }) => {
    const [totals, rest] = [`${make.aggregate(scope)} AS m, ${make.aggregate(scope)} AS o`, `${from} ${where(scope)}`];
    if (random.below(3) === 0) return `SELECT ${totals} FROM ${rest}`;
    const key = make.leaf(scope);
    const having = random.below(3)
      ? ''
      : `WHERE ${make.condition([{ ...key, sql: 'k', type: typeWithoutSign(key) }], 0)}`;
    const groups = random.pick(['ALL', 'k', 'ROLLUP (k)']);
    return `FROM (SELECT ${withoutSign(key)} AS k, ${totals} FROM ${rest} GROUP BY ${groups}) ${having}`;
  },

  totals,

  distinct: ({ from, scope }, { random, make, values, where }) =>
    random.below(2)
      ? `SELECT DISTINCT ${values(scope)} FROM ${from} ${where(scope)}`
      : `FROM (SELECT DISTINCT ON (${make.leaf(scope).sql}) * FROM ${from} ORDER BY x.id) x ${where(scope)}`,

  top: ({ from, scope }, { random, make, values, where }) => ({
    sql: `SELECT ${values(scope)} FROM ${from} ${where(scope)}
      ORDER BY ${make.leaf(scope).sql} ${random.pick(DIRECTIONS)}, x.id LIMIT ${random.below(9)} OFFSET ${random.below(3)}`,
    isOrdered: true,
  }),

  limit: ({ from, scope }, { random, values, where }) => ({
    sql: `SELECT ${values(scope)} FROM ${from} ${random.below(2) ? '' : where(scope)}`,
    slice: { limit: random.below(15), offset: random.pick([0, 0, 3, 20]) },
  }),

  'first rows': firstRows,

  'over a limit': ({ from, scope }, { random, make, values, where }) =>
    random.below(3)
      ? `SELECT ${values(scope)} FROM (FROM ${from} ORDER BY x.id DESC LIMIT 12) x WHERE ${make.condition(scope)}`
      : `SELECT count(*) FROM (FROM ${from} ${where(scope)} LIMIT ${random.pick(['7', '50%', '(SELECT 9)'])} OFFSET 2)`,

  join: (x, { random, make, table, values, where }) => {
    const y = table('y');
    const both = [...x.scope, ...y.scope];
    const kind = random.pick(['INNER', 'LEFT', 'RIGHT', 'FULL', 'SEMI', 'ANTI']);
    const link = make.link(x.scope, y.scope).join(random.pick([' = ', ' = ', ' < ', ' IS NOT DISTINCT FROM ']));
    const on = random.below(2) ? link : `${link} AND ${make.condition(both, 0)}`;
    const seen = kind === 'SEMI' || kind === 'ANTI' ? x.scope : both;
    return `SELECT x.id, ${values(seen)} FROM ${x.from} ${kind} JOIN ${y.from} ON ${on} ${where(seen)}`;
  },

  'other join': (x, { random, make, table, values, where }) => {
    const y = table('y');
    const both = [...x.scope, ...y.scope];
    const join = random.pick([
      `CROSS JOIN ${y.from}`,
      `${random.pick(['', 'LEFT', 'FULL'])} JOIN ${y.from} USING (${random.pick(['id', 'ts', 'part', 'n'])})`,
      `ASOF ${random.pick(['', 'LEFT'])} JOIN ${y.from} ON x.id > y.id`,
      `, LATERAL (FROM ${y.from} WHERE y.id >= x.id AND ${make.condition(y.scope, 0)} ORDER BY y.id LIMIT 2) y`,
    ]);
    return `SELECT ${values(both)} FROM ${x.from} ${join} ${where(both)}`;
  },

  unnest: ({ from, scope }, { random, make, values, where }) => {
    const list = listOf(random, random.pick(scope.filter(isMany)));
    const element: Term[] = [{ sql: 'z.item', type: list.type, label: 'optional' }];
    const source = random.pick([
      `${from}, unnest(${list.sql}) z(item) ${where([...scope, ...element])}`,
      `${from} LEFT JOIN unnest(${list.sql}) z(item) ON true ${where(scope)}`,
      `(SELECT unnest(${list.sql}) AS item FROM ${from} ${where(scope)}) z ${where(element)}`,
    ]);
    return `SELECT ${random.below(3) ? values(element) : make.aggregate(element)} FROM ${source}`;
  },

  window: ({ from, scope }, { random, make, where }) => {
    const { sql } = make.leaf(scope);
    const call = random.pick(['row_number()', 'count(*)', `lag(${make.value(scope)})`, `max(${sql})`]);
    const over = `${call} OVER (PARTITION BY ${random.pick(['x.part', 'x.flag', make.leaf(scope).sql])} ORDER BY x.id)`;
    return random.pick([
      `SELECT x.id, ${over} AS w FROM ${from} ${where(scope)}`,
      `SELECT x.id, w FROM (SELECT *, ${over} AS w FROM ${from}) x ${where(scope)}`,
      `SELECT x.id FROM ${from} QUALIFY rank() OVER (ORDER BY ${sql}) < 9 AND x.id > 3`,
    ]);
  },

  'set operation': (x, { random, make, table, where }) => {
    const y = table('y');
    const [left, right] = make.link(x.scope, y.scope);
    const operation = random.pick(['UNION', 'UNION ALL', 'UNION ALL BY NAME', 'EXCEPT', 'EXCEPT ALL', 'INTERSECT']);
    const shared = x.scope.filter(({ sql }) => sql === 'x.part' || sql === 'x.flag');
    return `FROM (SELECT ${left} AS k, part, flag FROM ${x.from} ${where(x.scope)}
      ${operation} SELECT ${right} AS k, part, flag FROM ${y.from} ${where(y.scope)}) x ${where(shared)}`;
  },

  'common table': ({ from, scope }, { random, make, values, where }) => {
    const kept = random.pick(['', 'MATERIALIZED', 'NOT MATERIALIZED']);
    const uses = random.pick([
      `SELECT ${values(scope)} FROM w x ${where(scope)}`,
      `SELECT (SELECT ${make.aggregate(scope)} FROM w x ${where(scope)}) AS m, x.id FROM w x ${where(scope)}`,
      `, r(id) AS (SELECT id FROM w x ${where(scope)} UNION SELECT x.id FROM r, w x WHERE x.id = r.id + 2) FROM r`,
    ]);
    return `WITH RECURSIVE w AS ${kept} (FROM ${from} ${where(scope)}) ${uses}`;
  },

  subquery: (x, { random, make, table, values, where }) => {
    const y = table('y');
    const [outer, inner] = make.link(x.scope, y.scope);
    const not = random.pick(['', 'NOT']);
    const rows = `FROM ${y.from} ${where(y.scope)}`;
    const test = random.pick([
      `${outer} ${not} IN (SELECT ${inner} ${rows})`,
      `${not} EXISTS (FROM ${y.from} WHERE ${inner} = ${outer} AND ${make.condition([...x.scope, ...y.scope], 0)})`,
      `${outer} >= (SELECT min(${inner}) ${rows})`,
      `${outer} > ${random.pick(['ANY', 'ALL'])} (SELECT ${inner} ${rows})`,
    ]);
    return `SELECT ${values(x.scope)} FROM ${x.from} WHERE ${test}`;
  },
};

/** Which of 0 and -0 names their group is not certain, so a real number is grouped by its text. */
const isReal = ({ type }: Term) => type === 'float' || type === 'double';
const withoutSign = (key: Term) => (isReal(key) ? `(${key.sql})::VARCHAR` : key.sql);
const typeWithoutSign = (key: Term) => (isReal(key) ? 'string' : key.type);

/** Filters, which pruning depends on, have two turns. */
const TURNS = Object.keys(FAMILIES).flatMap((name) => (name.startsWith('filter') ? [name, name] : name));

export function randomStatement(random: Random, schemas: Readonly<Record<string, Schema>>, turn: number): Statement {
  const make = new Expressions(random);
  const tools: Tools = {
    random,
    make,
    table(alias) {
      const [name, { fields, partitionBy }] = random.pick(Object.entries(schemas));
      return { from: `${name} ${alias}`, scope: columnsOf(alias, fields), partitionBy };
    },
    values: (scope) => Array.from({ length: 1 + random.below(3) }, (_, at) => `${make.value(scope)} AS c${at}`).join(),
    where: (scope) => (random.below(4) ? `WHERE ${make.condition(scope)}` : ''),
  };
  const family = TURNS[turn % TURNS.length];
  const made = FAMILIES[family](tools.table('x'), tools);
  const statement = typeof made === 'string' ? { sql: made } : made;
  const used = new Set(statement.sql.match(/(?<=\$)p\d+/g));
  const params = Object.fromEntries(Object.entries(make.params).filter(([name]) => used.has(name)));
  return { family, params, ...statement };
}
