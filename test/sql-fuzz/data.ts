import type { Random } from '../../bench/support/random';
import { kindOf, quote, typedLiteral } from './scalars';
import { type Field, MAP_KEYS, type Schema, sqlTypeOf } from './schemas';

/** Rows are objects under today's names, without their unset fields. */
export interface Batch {
  /** Whether it is written with the first version of the schema. */
  readonly isFirst: boolean;
  readonly rows: readonly any[];
}

/** Each batch takes a leaf's values from a narrow range, or leaves it unset, so that statistics can rule it out. */
export function randomBatches(random: Random, { fields }: Schema): Batch[] {
  const [count, older] = [3 + random.below(2), random.below(3)];
  let id = 0;
  return Array.from({ length: count }, (_, index) => {
    const isFirst = index < older;
    const row = structMaker(random, fields, isFirst);
    return { isFirst, rows: Array.from({ length: 2 + random.below(10) }, () => ({ ...row(), id: ++id })) };
  });
}

function structMaker(random: Random, fields: readonly Field[], isFirst: boolean): () => object {
  const makers = fields
    .filter(({ history }) => !(isFirst && history === 'added'))
    .map((field) => ({
      name: field.name,
      make: fieldMaker(random, field, isFirst),
      unset: random.pick([0, 0, 0, 0.2, 0.2, 0.3, 0.5, 1]),
    }));
  return () =>
    Object.fromEntries(makers.filter(({ unset }) => random.next() >= unset).map(({ name, make }) => [name, make()]));
}

function fieldMaker(random: Random, { type, label }: Field, isFirst: boolean): () => unknown {
  let one: () => unknown;
  if (typeof type === 'string') {
    // Without presence, the reference encoder takes -0 for unset.
    const values = kindOf(type).values.filter((value) => label !== 'plain' || !Object.is(value, -0));
    const from = random.below(values.length);
    const range = [...values, ...values].slice(from, from + 1 + random.below(3));
    one = () => random.pick(range);
  } else one = structMaker(random, type, isFirst);
  if (label === 'list') return () => Array.from({ length: random.below(4) }, one);
  if (label !== 'map') return one;
  return () => Object.fromEntries(MAP_KEYS.filter(() => random.below(3)).map((key) => [key, one()]));
}

const mapValues = (map: object, change: (value: any) => unknown) =>
  Object.entries(map).map(([key, value]) => [key, change(value)] as const);

export function protoJson(fields: readonly Field[], row: any, isFirst: boolean): any {
  const entries = fields
    .filter(({ name }) => name in row)
    .map(({ name, type, label, history }) => {
      const one = (value: any) => {
        if (typeof type !== 'string') return protoJson(type, value, isFirst);
        if (type === 'enum') return isFirst && value === 'RED' ? 'AMBER' : value;
        if (type !== 'date') return value;
        const [year, month, day] = value.split('-').map(Number);
        return { year, month, day };
      };
      const value = row[name];
      return [
        isFirst && history === 'renamed' ? `old_${name}` : name,
        label === 'list' ? value.map(one) : label === 'map' ? Object.fromEntries(mapValues(value, one)) : one(value),
      ];
    });
  return Object.fromEntries(entries);
}

/** Statements that make the table in plain DuckDB, from the generated values alone. */
export function oracleSql(name: string, { fields }: Schema, batches: readonly Batch[]) {
  const rows = batches.flatMap((batch) => batch.rows);
  const values = rows.map((row) => `(${fields.map((field) => valueSql(field, row[field.name]))})`);
  return `CREATE TABLE ${name} (${fields.map((field) => `${field.name} ${sqlTypeOf(field)}`)});
    INSERT INTO ${name} VALUES ${values}`;
}

function valueSql({ type, label }: Field, value: any): string {
  const one = (item: any) => {
    if (item === undefined) return 'NULL';
    if (typeof type === 'string') return typedLiteral(type, item);
    return `{${type.map((field) => `${field.name}: ${valueSql(field, item[field.name])}`)}}`;
  };
  if (label === 'list') return `[${(value ?? []).map(one)}]`;
  if (label === 'map') return `MAP {${mapValues(value ?? {}, one).map(([key, item]) => `${quote(key)}: ${item}`)}}`;
  return one(value ?? (label === 'plain' && typeof type === 'string' ? kindOf(type).zero : undefined));
}
