import type { DuckDBConnection } from '@duckdb/node-api';
import { type Column, leavesOf } from '../../schema/column';
import { type FieldPath, narrow } from '../language/fields';
import { ALWAYS, fieldsIn, type Predicate } from '../language/predicate';
import { FAULTY_OPTIMIZERS } from '../scan/engine';
import type { Search } from '../scan/first-rows/first-rows';
import { type Grouping, groupingOn } from '../totals/plan-totals';
import { boundPlan, withSafeLike } from './binding';
import { filtersAbove } from './filters/above-scan';
import { childrenOf, descendants, listOf, type TreeNode } from './json-tree';
import { scanPredicate } from './plan-filters';

/*
 * What a statement needs of each table is taken from DuckDB's own optimized plan for it over empty tables, so that
 * aliases, stars, joins and subqueries are resolved by the engine that will run it.
 */

export interface TableScan {
  /** The part of the column tree to fetch. */
  readonly columns: readonly Column[];
  readonly predicate: Predicate;
  /** Set where the rows are only grouped, so that the log may answer. */
  readonly grouping?: Grouping;
  /** How many rows are enough, where any rows will do. */
  readonly enough?: number;
  /** Where only the first rows are used, and it takes a filter or an order to tell which those are. */
  readonly search?: Search;
}

/** `tables` must exist, empty, with these columns. A table that the plan never reads is left out of the result. */
export async function planScans(
  connection: DuckDBConnection,
  sql: string,
  tables: ReadonlyMap<string, readonly Column[]>,
): Promise<Map<string, TableScan>> {
  // This also finds the statement's mistakes, and reports them better than a plan does.
  const prepared = await withSafeLike(connection, () => connection.prepare(sql));
  const types = Array.from({ length: prepared.columnCount }, (_, index) => String(prepared.columnType(index)));
  prepared.destroySync();
  const plan = await optimizedPlan(connection, sql);
  // Some plans cannot be written as JSON.
  if (!plan) return new Map([...tables].map(([name, columns]) => [name, { columns, predicate: ALWAYS }]));

  const nodes = descendants(plan);
  const extracted = types.some((type) => type.includes('STRUCT')) ? undefined : extractedNames(nodes);
  const scans = new Map<string, TableScan>();
  for (const [name, columns] of tables) {
    const gets = nodes.filter(
      (node) => node.type === 'LOGICAL_GET' && (node.function_data as TreeNode | undefined)?.table === name,
    );
    if (gets.length === 0) continue;
    const filtersOn = (get: TreeNode): Predicate => {
      const [own, above] = [scanPredicate(get, columns), filtersAbove(plan, get, columns)];
      return above.length > 0 ? { kind: 'and', parts: [own, ...above] } : own;
    };
    const predicate: Predicate = { kind: 'or', parts: gets.map(filtersOn) };
    const paths = gets.flatMap((get) => pathsOf(listOf(get.column_indexes), columns, [], extracted));
    const all = [...paths, ...fieldsIn(predicate).map(({ path }) => path)];
    scans.set(name, {
      columns: narrow(columns, all),
      predicate,
      grouping: gets.length === 1 ? groupingOn(plan, gets[0], columns) : undefined,
      enough: gets.length === 1 ? limitOn(plan, gets[0]) : undefined,
    });
  }
  return scans;
}

/** Those that move filters into scans and drop unused columns. Others would conclude too much from empty tables. */
const OPTIMIZERS =
  'expression_rewriter filter_pullup filter_pushdown cte_filter_pusher cte_inlining materialized_cte unused_columns limit_pushdown';

/**
 * DuckDB cannot write a plan as JSON whose operators were reordered after their types were worked out. Simplifying a
 * lateral unnest does that; choosing the sides of joins works the types out again, and may then reorder.
 */
const ATTEMPTS = ['deliminator unnest_rewriter', 'deliminator unnest_rewriter build_side_probe_side', ''];

let allOptimizers: readonly string[] | undefined;

export async function optimizedPlan(connection: DuckDBConnection, sql: string): Promise<TreeNode | undefined> {
  allOptimizers ??= (await connection.runAndReadAll('FROM duckdb_optimizers()')).getRows().map(String);
  let plan: TreeNode | undefined;
  for (let attempt = 0; !plan && attempt < ATTEMPTS.length; attempt++) {
    const enabled = `${OPTIMIZERS} ${ATTEMPTS[attempt]}`.split(' ');
    await connection.run(`SET disabled_optimizers = '${allOptimizers.filter((name) => !enabled.includes(name))}'`);
    plan = await boundPlan(connection, sql, { optimize: true });
  }
  await connection.run(`SET disabled_optimizers = '${FAULTY_OPTIMIZERS}'`);
  return plan;
}

function pathsOf(
  indexes: readonly TreeNode[],
  columns: readonly Column[],
  above: FieldPath,
  extracted?: ReadonlySet<string>,
): FieldPath[] {
  return indexes.flatMap(({ index, child_indexes }) => {
    // A scan that only counts names a column that the table does not have.
    const column = columns[Number(index)];
    if (!column) return [];
    const inner = listOf(child_indexes);
    if (inner.length > 0 && column.type.kind === 'struct')
      return pathsOf(inner, column.type.fields, [...above, column], extracted);
    return leavesOf([column]).map(({ columns: path }) => {
      const unused = path.findIndex(({ name }, depth) => depth > 0 && extracted?.has(name.toLowerCase()) === false);
      return [...above, ...(unused < 0 ? path : path.slice(0, unused))];
    });
  });
}

/** Operators that only pass a column on, unless one of their expressions names it. */
const PASSING =
  /^LOGICAL_(PROJECTION|UNNEST|GET|FILTER|ORDER_BY|TOP_N|LIMIT|WINDOW|AGGREGATE_AND_GROUP_BY|(COMPARISON|DELIM)_JOIN|DELIM_GET|CROSS_PRODUCT)$/;
/** Functions whose result depends on no field of a struct in their argument, except the one that they return. */
const REACHING = /^(struct_extract|(array|list)_(extract|element)|map_extract_value|len|length|array_length)$/;

/**
 * DuckDB prunes a struct's fields, but not inside lists and maps. Where no struct is ever looked at whole, only the
 * fields that are extracted by name can matter: these are their names. Undefined where that is not certain.
 */
function extractedNames(nodes: readonly TreeNode[]): Set<string> | undefined {
  const names = new Set<string>();
  for (const node of nodes) {
    if (String(node.type).startsWith('LOGICAL_') && !PASSING.test(String(node.type))) return undefined;
    const isReaching =
      node.type === 'BOUND_UNNEST' || (node.type === 'BOUND_FUNCTION' && REACHING.test(String(node.name)));
    for (const [key, child] of childrenOf(node)) {
      if (!child.expression_class || !JSON.stringify(child.return_type ?? child.value ?? '').includes('"STRUCT"'))
        continue;
      const isPassed = key === 'expressions' && (node.type === 'LOGICAL_PROJECTION' || node.type === 'LOGICAL_UNNEST');
      if (!isReaching && !isPassed && key !== 'duplicate_eliminated_columns') return undefined;
    }
    if (node.filter_type === 'STRUCT_EXTRACT') names.add(String(node.child_name).toLowerCase());
    // `value['name']` is bound under the name of a list function, so the argument's type tells what is extracted.
    if (!isReaching || listOf(node.arguments)[0]?.id !== 'STRUCT') continue;
    const name = (listOf(node.children)[1]?.value as TreeNode | undefined)?.value;
    if (typeof name !== 'string') return undefined;
    names.add(name.toLowerCase());
  }
  return names;
}

/** The rows that a plan takes from a scan, if it is nothing but a LIMIT on it. */
function limitOn(plan: TreeNode, get: TreeNode): number | undefined {
  let rows: number | undefined;
  let node = plan;
  for (; node.type === 'LOGICAL_PROJECTION' || node.type === 'LOGICAL_LIMIT'; [node] = listOf(node.children)) {
    if (node.type !== 'LOGICAL_LIMIT') continue;
    const [limit, offset] = [node.limit_val, node.offset_val] as TreeNode[];
    const isConstant = limit.type === 'CONSTANT_VALUE' && (offset.type === 'CONSTANT_VALUE' || offset.type === 'UNSET');
    rows = isConstant ? Number(limit.constant_integer) + Number(offset.constant_integer) : undefined;
  }
  return node === get && listOf((get.table_filters as TreeNode | undefined)?.filters).length === 0 ? rows : undefined;
}
