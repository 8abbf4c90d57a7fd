import type { Column } from '../../../schema/column';
import type { Predicate } from '../../language/predicate';
import { isNode, listOf, type TreeNode } from '../json-tree';
import { expressionPredicate } from './expression-predicate';

/*
 * DuckDB leaves some filters above their scan: one over several columns, and any beside a lateral `unnest`. Such a
 * filter still rules out rows of the table if each operator in between hands on its rows one by one, unchanged. So the
 * scan's columns are followed upwards, by their positions, until an operator does anything else, as a LIMIT does.
 */

/** An operator's columns, as expressions in which a reference is to a column of the table. */
type Outputs = readonly TreeNode[];

const OTHER: TreeNode = { type: 'OTHER' };
const JOIN = /^LOGICAL_((COMPARISON|DELIM|ANY)_JOIN|CROSS_PRODUCT)$/;
/** For each side of a join, the kinds in which dropping one of its rows only drops that row's own results. */
const KEEPS_ROWS = [/^(INNER|LEFT|SEMI|ANTI|MARK|SINGLE)$/, /^(INNER|RIGHT)$/];

/** Predicates that hold for every row of the scan `get` that can reach the result of `plan`. */
export function filtersAbove(plan: TreeNode, get: TreeNode, columns: readonly Column[]): Predicate[] {
  const resolve = ({ index }: TreeNode): Column[] | undefined => columns[Number(index)] && [columns[Number(index)]];
  const found: Predicate[] = [];
  let outputs: Outputs | undefined = scanned(get);
  let below = get;
  for (const operator of ancestors(plan, get) ?? []) {
    const inputs: Outputs = outputs;
    if (operator.type === 'LOGICAL_FILTER') {
      found.push(...listOf(operator.expressions).map((each) => expressionPredicate(inlined(each, inputs), resolve)));
    }
    outputs = through(operator, listOf(operator.children).indexOf(below), inputs);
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

function scanned(get: TreeNode): Outputs {
  const columns = listOf(get.column_indexes).map(({ index }) => ({ type: 'BOUND_REF', index }));
  return picked(columns, get.projection_ids);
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
  if (type === 'LOGICAL_GET' && operator.name === 'seq_scan') return scanned(operator).length || Number.NaN;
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
