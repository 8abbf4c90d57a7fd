import { descendants, listOf, type TreeNode } from '../query/sql/json-tree';
import type { Column } from '../schema/column';
import { COMPUTED, type Follows, type Traced, tracedField } from './time-values';
import { asTable, type Columns, columnNamed, gap, lower, selected, type TracedColumn, traceIn } from './traced-columns';

interface Context {
  readonly source: string;
  /** With just the hidden columns that the statement is bound to. */
  readonly tables: ReadonlyMap<string, readonly Column[]>;
  readonly ctes: ReadonlyMap<string, { readonly columns: Columns; readonly reads: boolean }>;
}

/**
 * How a column of a statement's result follows one of its tables, or why that is not certain.
 *
 * A column *follows* a table by some `SourceTime`s if, whatever rows that table gains or loses, each result row that
 * appears or disappears has in that column one of those times of one of those rows. All other partitions of the result
 * then stay as they are. It holds whatever the other tables contain, so changes to several tables add up.
 *
 * The proof is an induction over the parse tree. A table's own fields follow it, and each function below says why its
 * step keeps that. Whatever is not listed follows nothing, so an omission costs time, and never a wrong row.
 */
export function followTime(query: TreeNode, column: string, source: string, tables: Context['tables']): Follows {
  const result = resultOf(query, { source, tables, ctes: new Map() });
  return columnNamed(asTable(result, ''), [column]).follows;
}

/** Errs towards yes. */
function reads(node: TreeNode, { source, ctes }: Context): boolean {
  const names = descendants(node).flatMap(({ table_name }) => (table_name ? lower(table_name) : []));
  return names.some((name) => name === source || ctes.get(name)?.reads);
}

const both = (a: Follows, b: Follows): Follows =>
  typeof a === 'string' ? a : typeof b === 'string' ? b : [...a, ...b];

function resultOf(node: TreeNode, outer: Context): Columns {
  const ctes = new Map(outer.ctes);
  const context = { ...outer, ctes };
  for (const { key, value } of listOf((node.cte_map as TreeNode | undefined)?.map)) {
    const { query, aliases } = value as { query: { node: TreeNode }; aliases?: string[] };
    ctes.set(lower(key), {
      columns: asTable(resultOf(query.node, context), '', aliases),
      reads: reads(query, context),
    });
  }
  const columns =
    node.type === 'SELECT_NODE'
      ? selectOf(node, context)
      : node.type === 'SET_OPERATION_NODE' && node.left
        ? setOperationOf(node, context)
        : [gap('it has a recursive query')];
  // A result that does not read the table never changes with it.
  if (!reads(node, context)) return columns.map((column) => (column.isGap ? column : { ...column, follows: [] }));
  // Order is no part of a result, and DISTINCT compares whole rows.
  const isHarmless = ({ type, distinct_on_targets: targets }: TreeNode): boolean =>
    type === 'ORDER_MODIFIER' || (type === 'DISTINCT_MODIFIER' && listOf(targets).length === 0);
  return listOf(node.modifiers).every(isHarmless) ? columns : [gap('it has a LIMIT, an OFFSET or a DISTINCT ON')];
}

/** How often a row is in a UNION, an INTERSECT or an EXCEPT depends only on how often it is in each side. */
function setOperationOf(node: TreeNode, context: Context): Columns {
  const [left, right] = [node.left, node.right].map((side) => asTable(resultOf(side as TreeNode, context), ''));
  return left.map((column, index) => {
    if (column.isGap) return column;
    const isByName = node.setop_type === 'UNION_BY_NAME';
    const other = isByName ? columnNamed(right, [column.name ?? '']) : right[Math.min(index, right.length - 1)];
    const follows = both(column.follows, other.follows);
    if (column.type === 'time' && other.type === 'time') return { ...column, follows };
    return { ...column, type: undefined, follows: typeof follows === 'string' ? follows : COMPUTED };
  });
}

/**
 * WHERE and the select list look at one row. With one grouping set, a column that is no aggregate is the same for all
 * rows of a group, so a group that changes has the value of the row that changed it; HAVING looks at one group. A window
 * changes rows of its own partition only, which share every value that is a function of one of its keys.
 */
function selectOf(node: TreeNode, context: Context): Columns {
  const { from_table: from, cte_map: _, ...clauses } = node;
  if (reads(clauses, context)) return [gap('a subquery in an expression reads that table')];
  if (listOf(node.group_sets).length > 1) return [gap('it has several grouping sets')];
  const input = rowsOf(from as TreeNode, context);
  const output = listOf(node.select_list).flatMap((entry) => selected(input, entry));
  // A window's key can be an alias, where no column has that name.
  const aliases = input.some(({ name }) => name === undefined)
    ? []
    : output.filter(({ name }) => !input.some((column) => column.name === name));
  const windows = descendants(clauses)
    .filter((each) => each.class === 'WINDOW')
    .map(({ partitions }) => listOf(partitions).map((key) => traceIn([...input, ...aliases], key)));
  return output.map((column) =>
    typeof column.follows === 'string' ||
    windows.every((keys) => keys.some(({ steps }) => steps.every((step, index) => step === column.steps[index])))
      ? column
      : { ...column, follows: 'it has a window that is not partitioned by its time' },
  );
}

function rowsOf(from: TreeNode, context: Context): Columns {
  const { alias, table_name, column_name_alias: aliases } = from;
  const table = lower(alias || table_name || (from.function as TreeNode | undefined)?.function_name);
  if (from.type === 'EMPTY') return [];
  if (from.type === 'JOIN' && !alias) return joinOf(from, context);
  if (from.type === 'SUBQUERY')
    return asTable(
      resultOf((from.subquery as TreeNode).node as TreeNode, context),
      table || 'unnamed_subquery',
      aliases,
    );
  const cte = context.ctes.get(lower(table_name));
  if (cte) return asTable(cte.columns, table, aliases);
  const columns = context.tables.get(lower(table_name));
  if (!columns || listOf(aliases).length > 0) return [{ ...gap(COMPUTED), table }];
  const row: Traced = {
    steps: [Symbol()],
    follows: lower(table_name) === context.source ? [{ path: [], microsPerUnit: 1n, cuts: [] }] : [],
  };
  return columns.map((column) => ({
    ...tracedField(row, column),
    table,
    name: lower(column.name),
    isHidden: column.hidden !== undefined,
  }));
}

/**
 * A joined row comes or goes with a row of one side. For a column of that side, it has that row's value. For a column of
 * the other side it has a known value only if the condition requires the two times to be equal. A column that an outer
 * join can fill with null follows nothing: that row comes and goes with no time at all.
 */
function joinOf(join: TreeNode, context: Context): Columns {
  const { left: leftNode, right: rightNode, ...clauses } = join;
  const [kind, using] = [String(join.join_type), listOf(join.using_columns).map(lower)];
  if (reads(clauses, context)) return [gap('a subquery in an expression reads that table')];
  const isPlain = /^(REGULAR|CROSS)$/.test(String(join.ref_type));
  const isKnown =
    (isPlain && (/^(INNER|LEFT|SEMI|ANTI)$/.test(kind) || (kind === 'RIGHT' && using.length === 0))) ||
    (join.ref_type === 'ASOF' && /^(INNER|LEFT)$/.test(kind));
  if (!isKnown) return [gap('it has a FULL, NATURAL or POSITIONAL join, or a RIGHT join with USING or ASOF')];

  const nodes = [leftNode, rightNode] as TreeNode[];
  const sides = nodes.map((node) => rowsOf(node, context));
  const changes = nodes.map((node) => reads(node, context));
  const equal = [
    ...using.map((name) => sides.map((side) => columnNamed(side, [name]))),
    ...equalities(join.condition as TreeNode | undefined).map((pair) =>
      pair.map((each) => traceIn(sides.flat(), each)),
    ),
  ].filter((pair) => isPlain && pair.every(({ type }) => type === 'time'));

  const joined = (column: TracedColumn, side: number): TracedColumn => {
    if (column.isGap || !changes.includes(true)) return column;
    if ((kind === 'LEFT' && side === 1) || (kind === 'RIGHT' && side === 0))
      return { ...column, follows: 'its time comes from the side of an outer join that can be missing' };
    const own = changes[side] ? column.follows : [];
    if (!changes[1 - side]) return { ...column, follows: own };
    const partner = equal
      .flatMap(([a, b]) => (a === column ? [b] : b === column ? [a] : []))
      .find((value) => sides[1 - side].some(({ steps }) => steps[0] === value.steps[0]));
    return { ...column, follows: both(own, partner?.follows ?? 'that table is joined, and not on an equal time') };
  };
  const [left, right] = sides.map((columns, side) => columns.map((column) => joined(column, side)));
  if (kind === 'SEMI' || kind === 'ANTI') return left;
  return [
    ...left,
    ...right.map((column) => (using.includes(column.name ?? '') ? { ...column, isMerged: true } : column)),
  ];
}

function equalities(condition: TreeNode | undefined): TreeNode[][] {
  if (condition?.type === 'CONJUNCTION_AND') return listOf(condition.children).flatMap(equalities);
  return condition?.type === 'COMPARE_EQUAL' ? [[condition.left, condition.right] as TreeNode[]] : [];
}
