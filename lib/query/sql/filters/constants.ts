import type { ScalarType } from '../../../schema/column';
import type { Condition, Scalar } from '../../language/predicate';
import type { TreeNode } from '../json-tree';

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

export function comparison(operator: unknown, value: Scalar | undefined): Condition | undefined {
  if (value === undefined) return undefined;
  if (operator === 'COMPARE_EQUAL') return { kind: 'in', values: [value] };
  if (operator === 'COMPARE_NOTEQUAL') return { kind: 'not', part: { kind: 'in', values: [value] } };
  return ORDERS[String(operator)] && { kind: 'compare', operator: ORDERS[String(operator)], value };
}

/** Undefined unless the constant has exactly the column's type, and has come through JSON unharmed. */
export function scalarOf({ type: given, is_null, value }: TreeNode, type: ScalarType): Scalar | undefined {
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
