import { type Column, isScalar } from '../../../schema/column';
import type { FieldPath } from '../../language/fields';
import type { Predicate } from '../../language/predicate';
import { isNode, listOf, type TreeNode } from '../json-tree';
import { TYPE_IDS } from './constants';
import { expressionPredicate } from './expression-predicate';

/*
 * DuckDB leaves some filters above their scan: one over several columns, and any beside a lateral `unnest`. Such a
 * filter still rules out rows of the table if each operator in between hands on its rows one by one, unchanged. So the
 * scan's columns are followed upwards, by their positions, until an operator does anything else, as a LIMIT does.
 */

/** An operator's columns, as expressions in which a reference has the `path` of a field of the table. */
type Outputs = readonly TreeNode[];

const OTHER: TreeNode = { type: 'OTHER' };
const JOIN = /^LOGICAL_((COMPARISON|DELIM|ANY)_JOIN|CROSS_PRODUCT)$/;
/** For each side of a join, the kinds in which dropping one of its rows only drops that row's own results. */
const KEEPS_ROWS = [/^(INNER|LEFT|SEMI|ANTI|MARK|SINGLE)$/, /^(INNER|RIGHT)$/];

/** Predicates that hold for every row of the scan `get` that can reach the result of `plan`. */
export function filtersAbove(plan: TreeNode, get: TreeNode, columns: readonly Column[]): Predicate[] {
  const resolve = ({ path }: TreeNode): FieldPath => path as FieldPath;
  const found: Predicate[] = [];
  let outputs: Outputs | undefined = picked(
    listOf(get.column_indexes).map((index) => scanned(index, columns, [])),
    get.projection_ids,
  );
  let below = get;
  const above = ancestors(plan, get) ?? [];
  for (const [at, operator] of above.entries()) {
    const inputs: Outputs = outputs;
    if (operator.type === 'LOGICAL_FILTER') {
      found.push(...listOf(operator.expressions).map((each) => expressionPredicate(inlined(each, inputs), resolve)));
    }
    outputs = numbersForJoin(above.slice(at))
      ? inputs
      : through(operator, listOf(operator.children).indexOf(below), inputs);
    if (!outputs) break;
    below = operator;
  }
  return found;
}

/** From the nearest up. */
function ancestors(operator: TreeNode, get: TreeNode): TreeNode[] | undefined {
  if (operator === get) return [];
  for (const child of listOf(operator.children)) {
    const found = ancestors(child, get);
    if (found) return [...found, operator];
  }
  return undefined;
}

/** A scan's column may be one field of a struct, and may be cast. */
function scanned(index: TreeNode, columns: readonly Column[], above: FieldPath): TreeNode {
  const isField = above.length > 0;
  const column = columns[Number(index.index)];
  if (!column) return OTHER;
  const [path, { type }] = [[...above, column], column];
  const reference = { type: 'BOUND_REF', path };
  if (!isField && index.index_type !== 'PUSHDOWN_EXTRACT') return reference;
  const inner = listOf(index.child_indexes);
  if (inner.length === 1 && type.kind === 'struct') return scanned(inner[0], type.fields, path);
  if (!isField || !isScalar(type)) return OTHER;
  const isSame = (index.type as TreeNode).id === TYPE_IDS[type.kind];
  return isSame ? reference : { type: 'OPERATOR_CAST', child: reference, return_type: index.type };
}

/**
 * Whether the first of these operators only numbers rows for a lateral join to find them again. A user's window has a
 * projection above it.
 */
function numbersForJoin([window, ...above]: readonly TreeNode[]): boolean {
  const [number, ...others] = window.type === 'LOGICAL_WINDOW' ? listOf(window.expressions) : [];
  if (number?.type !== 'WINDOW_ROW_NUMBER' || number.alias !== 'delim_index' || others.length > 0) return false;
  return above.find(({ type }) => type !== 'LOGICAL_FILTER')?.type === 'LOGICAL_DELIM_JOIN';
}

/** An empty map keeps every column. */
function picked(columns: Outputs, map: unknown): Outputs {
  const positions = listOf(map).map(Number);
  return positions.length > 0 ? positions.map((position) => columns[position] ?? OTHER) : columns;
}

/** The first of an operator's columns, given those of its child at `side`. Undefined if a filter cannot pass it. */
function through(operator: TreeNode, side: number, inputs: Outputs): Outputs | undefined {
  const { type, join_type: kind = 'INNER' } = operator;
  if (type === 'LOGICAL_PROJECTION') return listOf(operator.expressions).map((each) => inlined(each, inputs));
  if (type === 'LOGICAL_FILTER') return picked(inputs, operator.projection_map);
  if (type === 'LOGICAL_UNNEST') return inputs;
  if (!JOIN.test(String(type)) || !KEEPS_ROWS[side].test(String(kind))) return undefined;
  if (side === 0) return picked(inputs, operator.left_projection_map);
  const width = listOf(operator.left_projection_map).length || widthOf(listOf(operator.children)[0]);
  return width ? [...Array(width).fill(OTHER), ...picked(inputs, operator.right_projection_map)] : undefined;
}

/** How many columns an operator has. NaN where that is not known. */
function widthOf(operator: TreeNode): number {
  const { type, join_type: kind = 'INNER' } = operator;
  const [left, right] = listOf(operator.children);
  const kept = (map: unknown, child: TreeNode): number => listOf(map).length || widthOf(child);
  if (type === 'LOGICAL_GET' && operator.name === 'seq_scan')
    return listOf(operator.projection_ids).length || listOf(operator.column_indexes).length || Number.NaN;
  if (type === 'LOGICAL_PROJECTION') return listOf(operator.expressions).length;
  if (type === 'LOGICAL_FILTER') return kept(operator.projection_map, left);
  if (type === 'LOGICAL_UNNEST') return widthOf(left) + listOf(operator.expressions).length;
  if (!JOIN.test(String(type)) || !/^(INNER|LEFT|RIGHT)$/.test(String(kind))) return Number.NaN;
  return kept(operator.left_projection_map, left) + kept(operator.right_projection_map, right);
}

/** A lambda's body is not among a function's operands, so its own references are left alone. */
function inlined(expression: TreeNode, inputs: Outputs): TreeNode {
  if (expression.type === 'BOUND_REF') return inputs[Number(expression.index)] ?? OTHER;
  const operands = ['child', 'left', 'right', 'input', 'lower', 'upper'].flatMap((key) => {
    const operand = expression[key];
    return isNode(operand) ? [[key, inlined(operand, inputs)]] : [];
  });
  const children = listOf(expression.children).map((child) => inlined(child, inputs));
  return { ...expression, ...Object.fromEntries(operands), children };
}
