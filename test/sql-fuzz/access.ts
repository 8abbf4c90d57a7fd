import type { Random } from '../../bench/support/random';
import { quote, type ScalarName } from './scalars';
import { type Field, MAP_KEYS } from './schemas';

/* Ways down a column tree, in every spelling. */

/** An expression, and what it gives. */
export interface Term extends Pick<Field, 'type' | 'label'> {
  readonly sql: string;
}

export interface Leaf extends Term {
  readonly type: ScalarName;
}

export const isMany = ({ label }: Pick<Term, 'label'>) => label === 'list' || label === 'map';

export const columnsOf = (alias: string, fields: readonly Field[]): Term[] =>
  fields.map(({ name, type, label }) => ({ sql: `${alias}.${name}`, type, label }));

export function leafOf(random: Random, term: Term): Leaf {
  return typeof term.type === 'string' && !isMany(term) ? (term as Leaf) : leafOf(random, stepDown(random, term));
}

/** A struct's field, or one element of a list or a map. */
export function stepDown(random: Random, term: Term): Term {
  const { sql, type, label } = term;
  const one = (...spellings: string[]): Term => ({ sql: random.pick(spellings), type, label: 'optional' });
  if (label === 'map') {
    const key = quote(random.pick(MAP_KEYS));
    return one(
      `${sql}[${key}]`,
      `map_extract_value(${sql}, ${key})`,
      `map_extract(${sql}, ${key})[1]`,
      `element_at(${sql}, ${key})[1]`,
      `map_values(${sql})[1]`,
      `map_entries(${sql})[-1].value`,
    );
  }
  if (label === 'list') {
    const list = random.below(3) ? term : listOf(random, term);
    const at = random.pick([1, 1, 1, 2, -1]);
    const spellings = [`${list.sql}[${at}]`, `list_extract(${list.sql}, ${at})`, `array_extract(${list.sql}, ${at})`];
    return { ...list, sql: random.pick([...spellings, `list_last(${list.sql})`]), label: 'optional' };
  }
  if (typeof type === 'string') return term;
  const index = random.below(type.length);
  const { name } = type[index];
  const dotted = /^[\w.]+$/.test(sql) ? sql : `(${sql})`;
  const spellings = [
    `${dotted}.${name}`,
    `${dotted}.${name}`,
    `${dotted}."${name.toUpperCase()}"`,
    `${sql}['${name}']`,
    `${sql}['${name.toUpperCase()}']`,
    `struct_extract(${sql}, '${name}')`,
    `array_extract(${sql}, '${name}')`,
    `struct_extract_at(${sql}, ${index + 1})`,
    `struct_values(${sql})[${index + 1}]`,
    `(struct_insert(${sql}, extra := 1)).${name}`,
    `({'w': ${sql}}).w.${name}`,
    `(coalesce(${sql}, NULL)).${name}`,
  ];
  return { ...type[index], sql: random.pick(spellings) };
}

/** A list that is made from a list or a map. */
export function listOf(random: Random, term: Term): Term {
  const sql = term.label === 'map' ? `map_values(${term.sql})` : term.sql;
  const item = `v${random.below(1000)}`;
  const inner = () => leafOf(random, { sql: item, type: term.type, label: 'optional' });
  const [picked, tested] = [inner(), `${inner().sql} IS ${random.pick(['NOT NULL', 'NOT NULL', 'NULL'])}`];
  const [text, type] = random.pick<[string, Term['type']]>([
    [sql, term.type],
    [sql, term.type],
    [`${sql}[${random.pick(['1:2', '2:', ':-2'])}]`, term.type],
    [`list_reverse(${sql})`, term.type],
    [`list_sort(${sql})`, term.type],
    [`list_concat(${sql}, ${sql})`, term.type],
    [`list_filter(${sql}, lambda ${item}: ${tested})`, term.type],
    [`list_transform(${sql}, lambda ${item}: ${picked.sql})`, picked.type],
    [`list_apply(${sql}, ${item} -> (${picked.sql}))`, picked.type],
    [`([${picked.sql} FOR ${item} IN ${sql} IF ${tested}])`, picked.type],
  ]);
  return { sql: text, type, label: 'list' };
}
