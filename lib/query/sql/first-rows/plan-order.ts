import { type Column, isScalar } from '../../../schema/column';
import type { FieldPath } from '../../language/fields';
import type { Wanted } from '../../scan/first-rows/queue';
import type { LeadingKey } from '../../scan/first-rows/ranking';
import { listOf, type TreeNode } from '../json-tree';

/** Operators that neither make one row of several nor several of one. */
const ROW_BY_ROW = /^LOGICAL_(PROJECTION|FILTER|ORDER_BY|LIMIT|GET)$/;

/** A plan's operators from the top down, if it only filters, sorts and cuts the rows of one scan. */
export function operatorsOf(plan: TreeNode): TreeNode[] | undefined {
  const operators = [plan];
  for (const { children } of operators) operators.push(...listOf(children));
  return operators.every(({ type }) => ROW_BY_ROW.test(String(type))) ? operators : undefined;
}

/** Which rows such operators take from a table of these columns. Undefined unless their LIMIT is a constant. */
export function wantedBy(operators: readonly TreeNode[], columns: readonly Column[]): Wanted | undefined {
  const limits = operators.filter(({ type }) => type === 'LOGICAL_LIMIT');
  if (limits.length !== 1) return undefined;
  const [limit, offset] = [limits[0].limit_val, limits[0].offset_val] as TreeNode[];
  if (limit.type !== 'CONSTANT_VALUE' || (offset.type !== 'CONSTANT_VALUE' && offset.type !== 'UNSET'))
    return undefined;
  const count = Number(limit.constant_integer) + Number(offset.constant_integer);
  const sort = operators.find(({ type }) => type === 'LOGICAL_ORDER_BY');
  return { count, isSorted: sort !== undefined, key: sort && leadingKey(sort, columns) };
}

function leadingKey(sort: TreeNode, columns: readonly Column[]): LeadingKey | undefined {
  const [first, ...others] = listOf(sort.orders);
  const path = fieldOf(first.expression as TreeNode, listOf(sort.children)[0], columns);
  const type = path?.at(-1)?.type;
  if (!path || !type || !isScalar(type)) return undefined;
  return {
    field: { path, type, steps: path.map((column) => ({ kind: 'field', column })) },
    type,
    descending: first.type === 'DESCENDING',
    nullsFirst: /FIRST/.test(String(first.null_order)),
    breaksTies: others.length > 0,
  };
}

/** The field that an expression on the output of `source` is, if it is nothing more. */
function fieldOf(expression: TreeNode, source: TreeNode, columns: readonly Column[]): FieldPath | undefined {
  if (expression.type === 'BOUND_REF') return outputOf(source, Number(expression.index), columns);
  if (expression.type !== 'BOUND_FUNCTION' || expression.name !== 'struct_extract') return undefined;
  const [struct, { value }] = listOf(expression.children);
  const above = fieldOf(struct, source, columns) ?? [];
  const type = above.at(-1)?.type;
  const name = String((value as TreeNode | undefined)?.value).toLowerCase();
  const field = type?.kind === 'struct' ? type.fields.find((each) => each.name.toLowerCase() === name) : undefined;
  return field && [...above, field];
}

function outputOf(operator: TreeNode, index: number, columns: readonly Column[]): FieldPath | undefined {
  const [source] = listOf(operator.children);
  const through = (map: unknown): number => Number(listOf(map)[index] ?? index);
  switch (operator.type) {
    case 'LOGICAL_PROJECTION':
      return fieldOf(listOf(operator.expressions)[index], source, columns);
    case 'LOGICAL_FILTER':
      return outputOf(source, through(operator.projection_map), columns);
    case 'LOGICAL_GET':
      return scannedField(listOf(operator.column_indexes)[through(operator.projection_ids)], columns);
    default:
      return undefined;
  }
}

/** A scan may give a field of a struct in the place of the struct. */
function scannedField(scanned: TreeNode, columns: readonly Column[]): FieldPath | undefined {
  const path: Column[] = [];
  const isExtracted = scanned.index_type === 'PUSHDOWN_EXTRACT';
  let fields = columns;
  for (let step: TreeNode | undefined = scanned; step; step = isExtracted ? listOf(step.child_indexes)[0] : undefined) {
    const column = fields[Number(step.index)];
    if (!column) return undefined;
    path.push(column);
    fields = column.type.kind === 'struct' ? column.type.fields : [];
  }
  return path;
}
