import type { ScalarType } from '../../../schema/column';
import type { Condition, Scalar } from '../../language/predicate';
import type { TreeNode } from '../json-tree';

const ORDERS: Record<string, '<' | '<=' | '>' | '>='> = {
  COMPARE_LESSTHAN: '<',
  COMPARE_LESSTHANOREQUALTO: '<=',
  COMPARE_GREATERTHAN: '>',
  COMPARE_GREATERTHANOREQUALTO: '>=',
};
export const TYPE_IDS: Partial<Record<ScalarType['kind'], string>> = {
  boolean: 'BOOLEAN',
  int32: 'INTEGER',
  int64: 'BIGINT',
  float: 'FLOAT',
  double: 'DOUBLE',
  decimal: 'DECIMAL',
  string: 'VARCHAR',
  binary: 'BLOB',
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
    case 'binary':
      return bytesOfText(String(value));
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

/** DuckDB prints a byte that is not plain ASCII, and a backslash, as `\xFF`. */
function bytesOfText(text: string): Uint8Array {
  const unescaped = text.replace(/\\x([0-9A-F]{2})/g, (_, digits) => String.fromCharCode(Number.parseInt(digits, 16)));
  return Buffer.from(unescaped, 'latin1');
}
