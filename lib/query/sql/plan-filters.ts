import { type Column, isScalar, type ScalarType } from '../../schema/column';
import type { FieldPath } from '../language/fields';
import { ALWAYS, type Condition, type Predicate, type Scalar } from '../language/predicate';
import { comparison, scalarOf } from './filters/constants';
import { expressionPredicate } from './filters/expression-predicate';
import { fieldAt } from './filters/plan-fields';
import { listOf, type TreeNode } from './json-tree';

/*
 * The filters that DuckDB's optimizer has pushed into a scan, as a predicate that holds for at least the rows that they
 * let through. It only prunes: DuckDB still evaluates the statement. What is not understood becomes `ALWAYS`.
 */

export function scanPredicate(scan: TreeNode, columns: readonly Column[]): Predicate {
  const filters = listOf((scan.table_filters as TreeNode | undefined)?.filters);
  const parts = filters.flatMap(({ key, value }) =>
    columns[Number(key)] ? [ofFilter(value as TreeNode, [columns[Number(key)]])] : [],
  );
  return parts.length > 0 ? { kind: 'and', parts } : ALWAYS;
}

function ofFilter(filter: TreeNode, path: FieldPath): Predicate {
  const { type } = path[path.length - 1];
  const inner = filter.child_filter as TreeNode | undefined;
  const { filter_type: kind } = filter;
  if (kind === 'CONJUNCTION_AND' || kind === 'CONJUNCTION_OR') {
    return {
      kind: kind === 'CONJUNCTION_AND' ? 'and' : 'or',
      parts: listOf(filter.child_filters).map((part) => ofFilter(part, path)),
    };
  }
  if (kind === 'OPTIONAL_FILTER' && inner) return ofFilter(inner, path);
  if (kind === 'STRUCT_EXTRACT' && inner && type.kind === 'struct')
    return ofFilter(inner, [...path, type.fields[Number(filter.child_idx)]]);
  // In an expression filter, a reference is the filter's own column.
  if (kind === 'EXPRESSION_FILTER') return expressionPredicate(filter.expr as TreeNode, () => path);
  const condition = isScalar(type) ? conditionOf(filter, type) : undefined;
  return condition ? { kind: 'field', condition, field: fieldAt(path) } : ALWAYS;
}

function conditionOf(filter: TreeNode, type: ScalarType): Condition | undefined {
  if (filter.filter_type === 'CONSTANT_COMPARISON')
    return comparison(filter.comparison_type, scalarOf(filter.constant as TreeNode, type));
  if (filter.filter_type !== 'IN_FILTER') return undefined;
  const values = listOf(filter.values).map((value) => scalarOf(value, type));
  return values.includes(undefined) ? undefined : { kind: 'in', values: values as Scalar[] };
}
