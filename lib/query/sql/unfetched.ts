import type { DuckDBConnection } from '@duckdb/node-api';
import type { Column, ColumnType } from '../../schema/column';
import { identifier, sqlType } from '../scan/sql-text';
import { boundPlan, createEmptyTables, type TableColumns } from './binding';
import { childrenOf, descendants, listOf, type TreeNode } from './json-tree';

/*
 * The planner's choice of leaves is never trusted: a mistake in it costs a larger read, and cannot change a value.
 *
 * - A column that was not fetched raises an error when it is computed. That happens in the table's view, below any
 *   `try()` of the statement and before any row is handed on.
 * - A field cannot do so, because DuckDB computes a struct whole. So the statement is first bound to tables in which
 *   each such field has a type that nothing else has. Types follow values through every alias, join and subquery, so
 *   the plan shows each place that such a field can reach. Unless all of them are known not to look at it, the
 *   columns are fetched whole.
 */

const MARK = '#unfetched';
const MARK_TYPE = `ENUM('${MARK}')`;

/** SQL that fails when it is computed. */
export function unfetchedSql(type: string): string {
  return `error('${MARK}')::${type}`;
}

export function isUnfetchedError(error: unknown): boolean {
  return (error as Error).message.includes(MARK);
}

/** Whether the statement is certain to use no field that `fetched` leaves out of a column. The tables are empty before and after. */
export async function usesOnlyFetchedFields(
  connection: DuckDBConnection,
  sql: string,
  shown: TableColumns,
  fetched: TableColumns,
): Promise<boolean> {
  const typeOf = ({ name, type }: Column, table: string): string =>
    markedType(type, fetched.get(table)?.find((column) => column.name === name)?.type ?? type);
  const isWhole = [...shown].every(([table, columns]) =>
    columns.every((column) => typeOf(column, table) === sqlType(column.type)),
  );
  if (isWhole) return true;
  await createEmptyTables(connection, shown, typeOf);
  const plan = await boundPlan(connection, sql);
  await createEmptyTables(connection, shown);
  return plan !== undefined && !givesMark(plan) && descendants(plan).every(ignoresMarks);
}

function markedType(type: ColumnType, part: ColumnType): string {
  if (type.kind === 'list' && part.kind === 'list') return `${markedType(type.element, part.element)}[]`;
  if (type.kind === 'map' && part.kind === 'map')
    return `MAP(${sqlType(type.key)}, ${markedType(type.value, part.value)})`;
  if (type.kind !== 'struct' || part.kind !== 'struct' || type.fields.length === 0) return sqlType(type);
  const fields = type.fields.map((field) => {
    const inner = part.fields.find(({ name }) => name === field.name);
    return `${identifier(field.name)} ${inner ? markedType(field.type, inner.type) : MARK_TYPE}`;
  });
  return `STRUCT(${fields.join(', ')})`;
}

/** Operators that look at a column only through their expressions. Others, such as EXCEPT, may compare whole rows. */
const PASSING =
  /^LOGICAL_(PROJECTION|UNNEST|FILTER|ORDER_BY|LIMIT|SAMPLE|WINDOW|AGGREGATE_AND_GROUP_BY|(COMPARISON|DELIM|ANY|ASOF|POSITIONAL)_JOIN|CROSS_PRODUCT|MATERIALIZED_CTE)$/;
/** Functions that pick a part of their first argument, or count its parts. */
const PICKING = /^(struct_extract(_at)?|(array|list)_(extract|element)|map_extract_value|len|length|array_length)$/;

function hasMark(tree: unknown): boolean {
  return JSON.stringify(tree ?? null).includes(MARK);
}

function givesMark(operator: TreeNode): boolean {
  const children = listOf(operator.children);
  if (operator.type === 'LOGICAL_PROJECTION')
    return listOf(operator.expressions).some((each) => hasMark(each.return_type));
  if (/^LOGICAL_(ORDER_BY|LIMIT|DISTINCT|UNION|EXCEPT|INTERSECT)$/.test(String(operator.type)))
    return children.some(givesMark);
  return operator.type === 'LOGICAL_MATERIALIZED_CTE' ? givesMark(children[1]) : hasMark(operator);
}

function ignoresMarks(node: TreeNode): boolean {
  const type = String(node.type);
  const passes =
    PASSING.test(type) ||
    (type === 'LOGICAL_UNION' && node.setop_all === true) ||
    (type === 'LOGICAL_GET' && node.name === 'unnest');
  if (type.startsWith('LOGICAL_') && !passes && listOf(node.children).some(givesMark)) return false;

  return childrenOf(node).every(([key, child]) => {
    if (!child.expression_class || !hasMark(child.return_type)) return true;
    if (type === 'LOGICAL_PROJECTION' || type === 'LOGICAL_UNNEST') return true;
    // What a correlated subquery is run for. Its uses there, and the join back, are judged as any other.
    if (key === 'duplicate_eliminated_columns') return true;
    if ((child.return_type as TreeNode).id === 'ENUM') return false;
    if (/^(BOUND_UNNEST|OPERATOR_IS_(NOT_)?NULL)$/.test(type)) return true;
    return type === 'BOUND_FUNCTION' && PICKING.test(String(node.name)) && child === listOf(node.children)[0];
  });
}
