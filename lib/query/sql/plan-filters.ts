import { type Column, isScalar, type ScalarType } from '../../schema/column';
import type { FieldPath } from '../language/fields';
import { ALWAYS, type Condition, type Predicate, type Scalar } from '../language/predicate';
import { listOf, type TreeNode } from './json-tree';
import { instantOf, timeCondition } from './time-filters';

/*
 * The filters that DuckDB's optimizer has pushed into a scan, as a predicate that holds for at least the rows that they
 * let through. It only prunes: DuckDB still evaluates the statement. What is not understood becomes `ALWAYS`.
 */

const ORDERS: Record<string, '<' | '<=' | '>' | '>='> = {
  COMPARE_LESSTHAN: '<',
  COMPARE_LESSTHANOREQUALTO: '<=',
  COMPARE_GREATERTHAN: '>',
  COMPARE_GREATERTHANOREQUALTO: '>=',
};
const TYPE_IDS: Partial<Record<ScalarType['kind'], string>> = {
  boolean: 'BOOLEAN',
  int32: 'INTEGER',
  int64: 'BIGINT',
  float: 'FLOAT',
  double: 'DOUBLE',
  decimal: 'DECIMAL',
  string: 'VARCHAR',
  date: 'DATE',
  timestamp: 'TIMESTAMP WITH TIME ZONE',
};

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
  const condition = isScalar(type) ? conditionOf(filter, type) : undefined;
  if (!condition) return ALWAYS;
  return { kind: 'field', condition, field: { path, type, steps: path.map((column) => ({ kind: 'field', column })) } };
}

function conditionOf(filter: TreeNode, type: ScalarType): Condition | undefined {
  if (filter.filter_type === 'CONSTANT_COMPARISON')
    return comparison(filter.comparison_type, scalarOf(filter.constant as TreeNode, type));
  if (filter.filter_type === 'EXPRESSION_FILTER') return ofExpression(filter.expr as TreeNode, type);
  if (filter.filter_type !== 'IN_FILTER') return undefined;
  const values = listOf(filter.values).map((value) => scalarOf(value, type));
  return values.includes(undefined) ? undefined : { kind: 'in', values: values as Scalar[] };
}

function comparison(operator: unknown, value: Scalar | undefined): Condition | undefined {
  if (value === undefined) return undefined;
  if (operator === 'COMPARE_EQUAL') return { kind: 'in', values: [value] };
  if (operator === 'COMPARE_NOTEQUAL') return { kind: 'not', part: { kind: 'in', values: [value] } };
  return ORDERS[String(operator)] && { kind: 'compare', operator: ORDERS[String(operator)], value };
}

/** In an expression filter, a reference is the filter's own column. */
function ofExpression(expression: TreeNode, type: ScalarType): Condition | undefined {
  const isColumn = (node: unknown): boolean => (node as TreeNode | undefined)?.type === 'BOUND_REF';
  if (isColumn(expression) && type.kind === 'boolean') return { kind: 'in', values: [true] };
  const [operand] = listOf(expression.children);
  if (isColumn(operand) || (operand && instantOf(operand, type))) {
    if (expression.type === 'OPERATOR_IS_NULL') return { kind: 'null' };
    if (expression.type === 'OPERATOR_IS_NOT_NULL') return { kind: 'not', part: { kind: 'null' } };
  }
  const { left, right, input, lower, upper } = expression as Record<string, TreeNode>;
  if (left && right) return timeCondition(left, expression.type, right, type);
  const parts =
    expression.type === 'COMPARE_BETWEEN'
      ? [
          timeCondition(input, 'COMPARE_GREATERTHANOREQUALTO', lower, type),
          timeCondition(
            input,
            expression.upper_inclusive ? 'COMPARE_LESSTHANOREQUALTO' : 'COMPARE_LESSTHAN',
            upper,
            type,
          ),
        ]
      : listOf(expression.type === 'CONJUNCTION_AND' ? expression.children : []).map((part) =>
          ofExpression(part, type),
        );
  const known = parts.filter((part) => part !== undefined);
  return known.length > 0 ? { kind: 'and', parts: known } : undefined;
}

/** Undefined unless the constant has exactly the column's type, and has come through JSON unharmed. */
function scalarOf({ type: given, is_null, value }: TreeNode, type: ScalarType): Scalar | undefined {
  const { id, type_info } = given as TreeNode;
  if (is_null || id !== TYPE_IDS[type.kind]) return undefined;
  switch (type.kind) {
    case 'boolean':
      return value === true;
    case 'string':
      return String(value).includes('\ufffd') ? undefined : String(value);
    case 'int64':
    case 'timestamp':
      return BigInt(value as string | number);
    case 'decimal': {
      if ((type_info as TreeNode).scale !== type.scale) return undefined;
      const { upper = 0, lower = value } = typeof value === 'object' ? (value as TreeNode) : {};
      return (BigInt(upper as string | number) << 64n) + BigInt(lower as string | number);
    }
    default:
      return Number(value);
  }
}
