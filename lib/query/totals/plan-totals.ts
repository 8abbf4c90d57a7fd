import { type Column, isScalar, type ScalarType } from '../../schema/column';
import type { TableShape } from '../../schema/table-schema';
import { type FieldPath, pathName } from '../language/fields';
import { ALWAYS, type FieldRef, type Predicate } from '../language/predicate';
import { expressionPredicate } from '../sql/filters/expression-predicate';
import { fieldAt } from '../sql/filters/plan-fields';
import { timeOf } from '../sql/filters/plan-times';
import { descendants, listOf, type TreeNode } from '../sql/json-tree';
import type { LeafUse } from './leaf-facts';
import type { Period } from './periods';
import { chainOf, inlined, pathOf, pathsIn } from './scan-chain';
import type { Totals } from './sum-files';

/** An aggregation, or a DISTINCT, of one scan's rows. Its expressions are over the table's fields. */
export interface Grouping {
  readonly filters: readonly TreeNode[];
  readonly groups: readonly TreeNode[];
  readonly aggregates: readonly TreeNode[];
}

/** Undefined unless all that the plan does with the scan's rows, after filters and projections, is to group them. */
export function groupingOn(plan: TreeNode, get: TreeNode, columns: readonly Column[]): Grouping | undefined {
  for (const node of descendants(plan)) {
    if (node.type !== 'LOGICAL_AGGREGATE_AND_GROUP_BY' && node.type !== 'LOGICAL_DISTINCT') continue;
    const chain = chainOf(listOf(node.children)[0], get, columns);
    if (!chain) continue;
    const { filters, outputs } = chain;
    if (node.type === 'LOGICAL_DISTINCT') return { filters, groups: outputs, aggregates: [] };
    const over = (expressions: unknown): TreeNode[] => listOf(expressions).map((each) => inlined(each, outputs));
    return { filters, groups: over(node.groups), aggregates: over(node.expressions) };
  }
  return undefined;
}

/** Undefined if the grouping needs more of a table than partition values, counts and extremes. */
export function totalsOf({ filters, groups, aggregates }: Grouping, { partitionBy }: TableShape): Totals | undefined {
  const used = [...filters, ...groups, ...aggregates].flatMap(pathsIn);
  if (!used.every((path): path is FieldPath => path !== undefined && isScalar(path[path.length - 1].type)))
    return undefined;
  const keys = new Set<Column>();
  const leaves = new Map<string, LeafUse>();
  for (const path of used) {
    const type = path[path.length - 1].type as ScalarType;
    if (partitionBy.some(({ column }) => column === path[0].name)) keys.add(path[0]);
    else leaves.set(pathName(path), { path, type, sides: new Set(), isFiltered: false });
  }
  const leavesIn = (node: TreeNode): LeafUse[] => [
    ...new Set(pathsIn(node).flatMap((path) => leaves.get(pathName(path as FieldPath)) ?? [])),
  ];
  const periods: Period[] = [];
  for (const group of groups) {
    const [leaf] = leavesIn(group);
    if (!leaf) continue;
    const period = timeOf(group, fieldOf);
    if (!period) return undefined;
    leaf.isFiltered = true;
    periods.push(period);
  }

  let counts = false;
  for (const aggregate of aggregates) {
    const { name, aggregate_type, children, filter } = aggregate;
    const [leaf] = leavesIn(aggregate);
    const isDistinct = aggregate_type === 'DISTINCT';
    if (isDistinct && !leaf) continue;
    const isPlain = !leaf || (pathOf(listOf(children)[0]) && !isDistinct);
    if (filter || listOf(children).length > 1 || !isPlain) return undefined;
    if (name === 'min' || name === 'max') leaf?.sides.add(name);
    else if (name === 'count' || name === 'count_star') counts = true;
    else return undefined;
  }

  // DuckDB itself judges a filter on partition columns alone, as the stand-ins have their values.
  const rejected = filters.flatMap((filter): Predicate[] => {
    const filtered = leavesIn(filter);
    for (const leaf of filtered) leaf.isFiltered = true;
    if (filtered.length === 0) return [];
    // A stand-in takes each leaf from another file, so two of them need not pass a filter together.
    return [filtered.length === 1 ? rejectedBy(filter) : ALWAYS];
  });
  return { keys: [...keys], leaves: [...leaves.values()], periods, counts, rejected: { kind: 'or', parts: rejected } };
}

function fieldOf(node: TreeNode): FieldRef | undefined {
  const path = pathOf(node);
  return path && fieldAt(path);
}

/** Holds for at least the rows for which a filter is false or unknown. A file that it rules out passes whole. */
function rejectedBy(filter: TreeNode): Predicate {
  const isFalse = expressionPredicate({ type: 'OPERATOR_NOT', children: [filter] }, pathOf);
  if (filter.type === 'OPERATOR_IS_NULL') return isFalse;
  const isNull = (path: FieldPath): Predicate => ({ kind: 'field', field: fieldAt(path), condition: { kind: 'null' } });
  return { kind: 'or', parts: [isFalse, ...(pathsIn(filter) as FieldPath[]).map(isNull)] };
}
