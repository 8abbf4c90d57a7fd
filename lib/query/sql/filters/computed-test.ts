import { isScalar, type ScalarType } from '../../../schema/column';
import type { FieldRef, Predicate } from '../../language/predicate';
import { identifier, sqlValue } from '../../scan/sql-text';
import { listOf, type TreeNode } from '../json-tree';
import { scalarOf } from './constants';
import type { FieldOf } from './plan-times';

/** Functions that depend on their operands alone, and that the plan shows with all of those. */
const FUNCTIONS = new Set([
  ...'lower upper trim ltrim rtrim length len strlen substring substr left right split_part replace md5'.split(' '),
  ...'contains prefix suffix starts_with ends_with ~~ !~~ ~~* !~~* regexp_matches abs + - * % //'.split(' '),
]);
const COMPARISONS: Record<string, string> = {
  COMPARE_EQUAL: '=',
  COMPARE_NOTEQUAL: '<>',
  COMPARE_LESSTHAN: '<',
  COMPARE_LESSTHANOREQUALTO: '<=',
  COMPARE_GREATERTHAN: '>',
  COMPARE_GREATERTHANOREQUALTO: '>=',
};
const CONSTANTS: readonly ScalarType[] = [{ kind: 'string' }, { kind: 'int32' }, { kind: 'int64' }];
/** Stands for the field while the SQL is put together. No constant is written with it. */
const FIELD = '\0';

/**
 * For a condition on what some function makes of one field, such as `lower(name) = 'ana'`: a predicate that holds
 * wherever it is `wanted`. Statistics cannot judge that, but the field's column can be read first.
 */
export function computedTest(expression: TreeNode, wanted: boolean, fieldOf: FieldOf): Predicate | undefined {
  const fields: FieldRef[] = [];
  let isKnown = true;
  const unknown = (): string => {
    isKnown = false;
    return '';
  };
  const sqlOf = (node: TreeNode): string => {
    const field = fieldOf(node);
    if (field) {
      fields.push(field);
      return FIELD;
    }
    if (node.type === 'VALUE_CONSTANT') return constantSql(node.value as TreeNode) ?? unknown();
    const operator = COMPARISONS[String(node.type)];
    if (operator) return `(${sqlOf(node.left as TreeNode)} ${operator} ${sqlOf(node.right as TreeNode)})`;
    const operands = listOf(node.children).map(sqlOf);
    if (node.type === 'COMPARE_IN') return `(${operands[0]} IN (${operands.slice(1).join(', ')}))`;
    const isPlain = node.type === 'BOUND_FUNCTION' && FUNCTIONS.has(String(node.name));
    return isPlain ? `${identifier(String(node.name))}(${operands.join(', ')})` : unknown();
  };
  const sql = sqlOf(expression);
  const [field] = fields;
  if (!isKnown || fields.length !== 1 || !isScalar(field.type)) return undefined;
  // A row on which it fails is kept: the statement may never come to compute it there, and else must fail itself.
  const [before, after] = `coalesce(try(${sql} IS ${wanted}), true)`.split(FIELD);
  return { kind: 'field', field, condition: { kind: 'computed', before, after } };
}

function constantSql(constant: TreeNode): string | undefined {
  for (const type of CONSTANTS) {
    const value = scalarOf(constant, type);
    if (value !== undefined) return sqlValue(value, type);
  }
  return undefined;
}
