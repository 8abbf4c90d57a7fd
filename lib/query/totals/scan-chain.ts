import type { Column } from '../../schema/column';
import { type FieldPath, fieldNamed } from '../language/fields';
import { descendants, isNode, listOf, type TreeNode } from '../sql/json-tree';

/** A scan with the filters and projections above it, as expressions over the table's fields. */
export interface Chain {
  /** What each row must pass. */
  readonly filters: readonly TreeNode[];
  readonly outputs: readonly TreeNode[];
}

const paths = new WeakMap<TreeNode, FieldPath>();

function reference(path: FieldPath): TreeNode {
  const node = { type: 'BOUND_REF' };
  paths.set(node, path);
  return node;
}

/** The field that an expression is, if it is nothing more. */
export const pathOf = (node: TreeNode | undefined): FieldPath | undefined => node && paths.get(node);

/** The fields that an expression uses. Undefined among them stands for anything else that differs between rows. */
export function pathsIn(node: TreeNode): (FieldPath | undefined)[] {
  return descendants(node)
    .filter(({ type }) => /^BOUND_(COLUMN_)?REF$/.test(String(type)))
    .map(pathOf);
}

/** An operator's expression, with its inputs written in. */
export function inlined(node: TreeNode, inputs: readonly TreeNode[]): TreeNode {
  if (node.type === 'BOUND_REF') return inputs[Number(node.index)] ?? node;
  const inline = (value: unknown): unknown => {
    if (Array.isArray(value)) return value.map(inline);
    return isNode(value) ? inlined(value, inputs) : value;
  };
  const copy = Object.fromEntries(Object.entries(node).map(([key, value]) => [key, inline(value)]));
  if (copy.type !== 'BOUND_FUNCTION' || copy.name !== 'struct_extract') return copy;
  const [struct, name] = listOf(copy.children);
  const path = pathOf(struct) ?? [];
  const field = fieldNamed(fieldsAt(path), String((name.value as TreeNode | undefined)?.value));
  return field && name.type === 'VALUE_CONSTANT' ? reference([...path, field]) : copy;
}

function fieldsAt(path: FieldPath): readonly Column[] {
  const type = path.at(-1)?.type;
  return type?.kind === 'struct' ? type.fields : [];
}

/** Undefined unless there is nothing but filters and projections from `top` down to `get`. */
export function chainOf(top: TreeNode, get: TreeNode, columns: readonly Column[]): Chain | undefined {
  if (top === get) return scanChain(get, columns);
  if (top.type !== 'LOGICAL_PROJECTION' && top.type !== 'LOGICAL_FILTER') return undefined;
  const below = chainOf(listOf(top.children)[0], get, columns);
  if (!below || listOf(top.projection_map).length > 0) return undefined;
  const expressions = listOf(top.expressions).map((each) => inlined(each, below.outputs));
  if (top.type === 'LOGICAL_PROJECTION') return { ...below, outputs: expressions };
  return { ...below, filters: [...below.filters, ...expressions] };
}

function scanChain(get: TreeNode, columns: readonly Column[]): Chain {
  const read = listOf(get.column_indexes).map((index) => columnOf(index, columns, []));
  const kept = (get.projection_ids ?? []) as number[];
  const filters = listOf((get.table_filters as TreeNode | undefined)?.filters).flatMap(({ key, value }) =>
    expressionsOf(value as TreeNode, columns[Number(key)] && [columns[Number(key)]]),
  );
  return { filters, outputs: kept.length > 0 ? kept.map((at) => read[Number(at)]) : read };
}

const OPAQUE: TreeNode = { type: 'BOUND_REF' };

/** A scan may give one field of a struct in the struct's place. */
function columnOf(node: TreeNode, columns: readonly Column[], above: FieldPath, isExtracted = false): TreeNode {
  const column = columns[Number(node.index)];
  if (!column) return OPAQUE;
  const path = [...above, column];
  const [inner] = listOf(node.child_indexes);
  const goesOn = inner && (isExtracted || node.index_type === 'PUSHDOWN_EXTRACT');
  return goesOn ? columnOf(inner, fieldsAt(path), path, true) : reference(path);
}

/** A scan's filter as expressions that must all hold. An optional one only repeats a filter above the scan. */
function expressionsOf(filter: TreeNode, path: FieldPath | undefined): TreeNode[] {
  if (!path) return [OPAQUE];
  switch (filter.filter_type) {
    case 'OPTIONAL_FILTER':
      return [];
    case 'CONJUNCTION_AND':
      return listOf(filter.child_filters).flatMap((part) => expressionsOf(part, path));
    case 'STRUCT_EXTRACT':
      return expressionsOf(filter.child_filter as TreeNode, [...path, fieldsAt(path)[Number(filter.child_idx)]]);
    case 'CONSTANT_COMPARISON':
      return [
        {
          type: filter.comparison_type,
          left: reference(path),
          right: { type: 'VALUE_CONSTANT', value: filter.constant },
        },
      ];
    case 'EXPRESSION_FILTER':
      return [inlined(filter.expr as TreeNode, [reference(path)])];
    default:
      return [{ type: filter.filter_type, children: [reference(path)] }];
  }
}
