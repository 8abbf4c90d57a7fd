import type { Random } from '../../bench/support/random';
import { kindOf, quote, type ScalarName, typedLiteral } from './scalars';
import { type Field, MAP_KEYS, type Schema } from './schemas';
import type { Family } from './statements';

/** Every field that can have a bloom filter. */
export function lookupFields({ fields, partitionBy }: Schema, isFirst: boolean): string[] {
  const inside = (members: readonly Field[]): string[] =>
    members.flatMap(({ name, type, history }) => {
      if (isFirst && history === 'added') return [];
      const stored = isFirst && history === 'renamed' ? `old_${name}` : name;
      if (typeof type !== 'string') return inside(type).map((path) => `${stored}.${path}`);
      return ['real', 'boolean'].includes(kindOf(type).family) ? [] : [stored];
    });
  return inside(fields).filter((path) => !partitionBy.includes(path));
}

const COMPUTED: Record<string, string[]> = {
  text: ["lower(?) = 'a'", "? LIKE '%b%'", "? NOT ILIKE 'é'", "regexp_matches(?, '^A.?', 'i')", 'length(?) IN (0, 3)'],
  integer: ['? % 10 = 2', '? // 2 < 1', '? % 0 <> 1'],
};

function lookUp(random: Random, { sql, type, label }: Pick<Field, 'type' | 'label'> & { sql: string }): string {
  const one = label === 'map' ? `${sql}[${quote(random.pick(MAP_KEYS))}]` : label === 'list' ? `${sql}[1]` : sql;
  if (typeof type !== 'string') {
    const field = random.pick(type);
    return lookUp(random, { ...field, sql: `(${one}).${field.name}` });
  }
  const value = (kind: ScalarName) => typedLiteral(kind, random.pick(kindOf(kind).values));
  if (label === 'list') return `list_contains(${sql}, ${value(type)})`;
  const computed = COMPUTED[kindOf(type).family];
  if (computed && random.below(4) === 0) return random.pick(computed).replace('?', one);
  return random.pick([
    `${one} = ${value(type)}`,
    `${one} = ${value(type)}`,
    `${one} IN (${value(type)}, ${value(type)}, ${random.pick([value(type), 'NULL'])})`,
  ]);
}

/** `=` and `IN` with many columns selected, for bloom filters and for the filter's columns going first. */
export const lookUps: Family = ({ from, scope }, { random, make, values }) => {
  const fields = scope.filter(({ sql }) => sql !== 'x.id');
  const [a, b] = [0, 1].map(() => lookUp(random, random.pick(fields)));
  const other = make.condition(scope, 0);
  const where = random.pick([
    a,
    a,
    a,
    `${a} OR ${b}`,
    `${a} AND ${other}`,
    `(${a} AND ${b}) OR ${other}`,
    `NOT (${a})`,
  ]);
  return `SELECT ${random.below(3) ? '*' : values(scope)} FROM ${from} WHERE ${where}`;
};
