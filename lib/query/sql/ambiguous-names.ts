import { QueryError, quoted } from '../errors';
import { childrenOf, descendants, isNode, listOf, type TreeNode } from './json-tree';

interface HiddenColumn {
  readonly table: string;
  readonly name: string;
  /** Whether the statement needs it somewhere, which makes it a column of its table everywhere. */
  readonly isShown: boolean;
}

/** Refuses a name that could as well mean the hidden column as something else, with different answers. */
export function checkUnambiguous(tree: TreeNode, column: HiddenColumn): void {
  const { table, name, isShown } = column;
  const nodes = descendants(tree);
  const inSubqueries = new Set(nodes.flatMap((node) => (node.class === 'SUBQUERY' ? descendants(node) : [])));

  const isAmbiguous = (select: TreeNode): boolean => {
    const items = listOf(select.select_list);
    const aliased = items.find((item) => isSame(item.alias, name) && !isReference(item, name));
    if (!isShown)
      return aliased ? usesBare(select.where_clause, name) : inSubqueries.has(select) && usesBare(select, name);
    if (!aliased) return false;
    if (hasStar(select, name)) return true;
    // Whoever computes the alias from the column knows of both, and SQL's own rule holds.
    if (descendants(aliased).some((node) => isReference(node, name))) return false;
    const { where_clause, group_expressions, having, qualify } = select;
    return usesBare({ items, where_clause, group_expressions, having, qualify }, name);
  };
  const { selects, gives } = readersOf(nodes, column);
  // An added partition column follows from a column beside it, so it cannot tell two rows apart.
  if (isShown && name.startsWith('_') && comparesWholeRows(nodes, name, selects, gives))
    throw new QueryError(
      `sql: the hidden column ${quoted(name)} of ${table} would be compared by DISTINCT, a set operation or a ` +
        `NATURAL JOIN. Name the columns, or write * EXCLUDE (${name}).`,
    );
  if (!selects.some(isAmbiguous)) return;
  throw new QueryError(
    `sql: ${quoted(name)} is a hidden column of ${table}, and also something else in this statement. ` +
      'Give the alias another name, or put a table before each use of the name.',
  );
}

/** Whether the column, unasked, helps to decide which rows are equal. */
function comparesWholeRows(
  nodes: readonly TreeNode[],
  name: string,
  selects: readonly TreeNode[],
  gives: (source: unknown) => boolean,
): boolean {
  const carries = (query: TreeNode): boolean =>
    query.type === 'SET_OPERATION_NODE'
      ? childrenOf(query).some(([, side]) => carries(side))
      : selects.includes(query) &&
        hasStar(query, name) &&
        !listOf(query.select_list).some((item) => isReference(item, name));
  const isDistinct = (modifier: TreeNode): boolean =>
    modifier.type === 'DISTINCT_MODIFIER' && listOf(modifier.distinct_on_targets).length === 0;
  return nodes.some((node) => {
    if (node.ref_type === 'NATURAL') return gives(node.left) && gives(node.right);
    const isUnionAll = node.setop_all && String(node.setop_type).startsWith('UNION');
    const compares = node.type === 'SET_OPERATION_NODE' ? !isUnionAll : listOf(node.modifiers).some(isDistinct);
    return compares && carries(node);
  });
}

/**
 * The SELECTs that read the column's table, or a subquery or common table expression whose `*` passes the column on,
 * and the test of whether a source in FROM gives the column.
 */
function readersOf(
  nodes: readonly TreeNode[],
  { table, name, isShown }: HiddenColumn,
): { selects: TreeNode[]; gives: (source: unknown) => boolean } {
  const seeing = new Set<TreeNode>();
  const ctes = nodes.flatMap((node) => listOf((node.cte_map as TreeNode | undefined)?.map));
  const passesOn = (query: unknown): boolean =>
    isShown && descendants(query as TreeNode).some((node) => seeing.has(node) && hasStar(node, name));
  const gives = (source: unknown): boolean => {
    if (!isNode(source)) return false;
    if (source.type === 'JOIN') return gives(source.left) || gives(source.right);
    if (source.type === 'SUBQUERY') return passesOn(source);
    if (source.type !== 'BASE_TABLE') return false;
    const read = String(source.table_name);
    return isSame(read, table) || ctes.some(({ key, value }) => isSame(key, read) && passesOn(value));
  };
  for (let known = -1; known < seeing.size; ) {
    known = seeing.size;
    for (const node of nodes) if (!seeing.has(node) && gives(node.from_table)) seeing.add(node);
  }
  return { selects: [...seeing], gives };
}

function isSame(text: unknown, name: string): boolean {
  return String(text).toLowerCase() === name.toLowerCase();
}

function isReference(node: TreeNode, name: string): boolean {
  return node.class === 'COLUMN_REF' && isSame(listOf(node.column_names).at(-1), name);
}

/** Whether the name stands anywhere in `tree` without a table before it. */
function usesBare(tree: unknown, name: string): boolean {
  return (
    isNode(tree) && descendants(tree).some((node) => node.class === 'COLUMN_REF' && isSame(node.column_names, name))
  );
}

function hasStar(select: TreeNode, name: string): boolean {
  return listOf(select.select_list).some(
    (item) => item.class === 'STAR' && !listOf(item.exclude_list).some((excluded) => isSame(excluded, name)),
  );
}
