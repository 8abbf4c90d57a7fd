import type { Bound } from '../../parquet/bounds';
import { absentValue } from '../../schema/absent-value';
import type { Column, ScalarType } from '../../schema/column';
import type { FieldPath } from '../language/fields';
import type { Scalar } from '../language/predicate';
import { partitionValueSql } from '../scan/logical-view';
import { identifier, sqlType, sqlValue } from '../scan/sql-text';
import type { Sum, Totals } from './sum-files';

/** How many of the table's rows a row stands for. */
export const WEIGHT = '"#rows"';

/**
 * A SELECT of a few weighted rows for each sum. They have its partition values, and in each leaf its count of values
 * and its extremes. What the statement does not use is null.
 */
export function standInsSql(columns: readonly Column[], totals: Totals, sums: readonly Sum[]): string {
  const paths = [...totals.keys.map((key) => [key]), ...totals.leaves.map(({ path }) => path)];
  const columnSql = ({ type }: Column, path: FieldPath): string => {
    const at = paths.findIndex((each) => path.every(({ name }, depth) => each[depth]?.name === name));
    if (at < 0) return `NULL::${sqlType(type)}`;
    if (type.kind !== 'struct') return `v${at}::${sqlType(type)}`;
    const fields = type.fields.map((field) => `${identifier(field.name)} := ${columnSql(field, [...path, field])}`);
    return `struct_pack(${fields.join(', ')})`;
  };
  const selected = columns.map((column) => `${columnSql(column, [column])} AS ${identifier(column.name)}`);
  if (totals.counts) selected.push(`weight::BIGINT AS ${WEIGHT}`);
  const rows = sums.flatMap((sum) => rowsOf(totals, sum)).map((values) => `(${values.join(', ')})`);
  const names = ['weight', ...paths.map((_, at) => `v${at}`)];
  return `SELECT ${selected.join(', ')} FROM (VALUES ${rows.join(', ')}) AS stand_in(${names.join(', ')})`;
}

function rowsOf({ keys, leaves }: Totals, sum: Sum): string[][] {
  const partition = keys.map((key) => partitionValueSql(key, sum.file));
  const row = (weight: number, leastValues: number, end: 'low' | 'high'): string[] => [
    String(weight),
    ...partition,
    ...sum.leaves.map((leaf, at) => (leaf.values < leastValues ? 'NULL' : boundSql(leaf[end], leaves[at].type))),
  ];
  // As if each leaf had its values in the first rows, and its nulls in the last.
  const edges = [...new Set([0, sum.rows, ...sum.leaves.map(({ values }) => values)])].sort((a, b) => a - b);
  const rows = edges.slice(1).map((edge, index) => row(edge - edges[index], edge, 'low'));
  return leaves.some(({ sides }) => sides.has('max')) ? [...rows, row(0, 1, 'high')] : rows;
}

/** A leaf that is only counted has no bound, and any value will do. */
function boundSql(bound: Bound | undefined, type: ScalarType): string {
  if (bound === undefined) return sqlValue(absentValue({ name: '', type, zero: true }) as Scalar, type);
  return sqlValue(type.kind === 'string' ? Buffer.from(bound as Uint8Array).toString() : bound, type);
}
