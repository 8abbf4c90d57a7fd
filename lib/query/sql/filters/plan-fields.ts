import { isScalar } from '../../../schema/column';
import { type FieldPath, fieldNamed } from '../../language/fields';
import type { FieldRef, Predicate } from '../../language/predicate';
import { listOf, type TreeNode } from '../json-tree';
import { scalarOf } from './constants';
import type { FieldOf } from './plan-times';

/** The field of the table that a reference stands for, if any. */
export type Resolve = (reference: TreeNode) => FieldPath | undefined;

export function fieldAt(path: FieldPath): FieldRef {
  return { path, type: path[path.length - 1].type, steps: path.map((column) => ({ kind: 'field', column })) };
}

/** The field that a plan's expression is: a column, a struct's field or a map's entry. */
export function fieldOfNode(node: TreeNode, resolve: Resolve): FieldRef | undefined {
  if (node.type === 'BOUND_REF') {
    const path = resolve(node);
    return path && fieldAt(path);
  }
  const [whole, part] = listOf(node.children);
  const above = node.type === 'BOUND_FUNCTION' && part?.type === 'VALUE_CONSTANT' && fieldOfNode(whole, resolve);
  if (!above) return undefined;
  const { path, steps, type } = above;
  const constant = part.value as TreeNode;
  if (node.name === 'map_extract_value' && type.kind === 'map') {
    const key = scalarOf(constant, type.key);
    if (key === undefined) return undefined;
    return { path, steps: [...steps, { kind: 'key', type: type.key, key }], type: type.value };
  }
  if (node.name !== 'struct_extract' || type.kind !== 'struct' || typeof constant.value !== 'string') return undefined;
  const column = fieldNamed(type.fields, constant.value);
  return column && { path: [...path, column], steps: [...steps, { kind: 'field', column }], type: column.type };
}

/** A predicate that is true where `list_contains(field, constant)` is. They differ in where they are false. */
export function listContains(node: TreeNode, fieldOf: FieldOf): Predicate | undefined {
  if (node.type !== 'BOUND_FUNCTION' || !/^((list|array)_(contains|has)|contains)$/.test(String(node.name)))
    return undefined;
  const [list, item] = listOf(node.children);
  const field = fieldOf(list);
  if (field?.type.kind !== 'list' || item.type !== 'VALUE_CONSTANT') return undefined;
  const type = field.type.element;
  const value = isScalar(type) ? scalarOf(item.value as TreeNode, type) : undefined;
  if (value === undefined) return undefined;
  const elements: FieldRef = { path: field.path, steps: [...field.steps, { kind: 'each' }], type };
  return { kind: 'field', field: elements, condition: { kind: 'in', values: [value] } };
}
