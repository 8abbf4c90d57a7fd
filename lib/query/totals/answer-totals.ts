import type { DuckDBConnection } from '@duckdb/node-api';
import type { Column } from '../../schema/column';
import { narrow } from '../language/fields';
import type { QueryOptions } from '../run-query';
import { checkPresence } from '../scan/check-presence';
import type { Engine } from '../scan/engine';
import { identifier } from '../scan/sql-text';
import type { TableColumns } from '../sql/binding';
import type { Statement } from '../sql/guard';
import { descendants, listOf, type TreeNode } from '../sql/json-tree';
import { loadTables, type Reading, type SqlTable, shapeOf } from '../sql/load-tables';
import type { TableScan } from '../sql/plan-scans';
import { storeResult } from '../sql/result-table';
import { totalsOf } from './plan-totals';
import { standInsSql, WEIGHT } from './stand-ins';
import { type Sum, type Summed, sumFiles, type Totals } from './sum-files';

/*
 * Counts and extremes from the log. The statement runs unchanged, so its names, HAVING and ORDER BY are DuckDB's own
 * business. It runs on a table in which a few weighted rows stand in for the files that the log answers for, beside
 * the rows of the other files, and `count` adds up weights.
 */

export interface TableTotals extends Summed {
  readonly totals: Totals;
  /** What to fetch of the files in `toRead`. */
  readonly scan: TableScan;
}

interface Planned {
  readonly statement: Statement;
  readonly sql: string;
  readonly shown: TableColumns;
  readonly scans: ReadonlyMap<string, TableScan>;
}

/** Functions that could tell a stand-in from the rows that it stands for. */
const TELLING = /^(random|gen_random_uuid|uuid(v\d)?|typeof)$/i;

/** Undefined unless the statement takes nothing but totals from each of its tables. */
export function planTotals(
  tables: ReadonlyMap<string, SqlTable>,
  { statement, scans }: Pick<Planned, 'statement' | 'scans'>,
): Map<string, TableTotals> | undefined {
  if (descendants(statement.tree).some(({ function_name }) => TELLING.test(String(function_name)))) return undefined;
  const planned = new Map<string, TableTotals>();
  for (const [name, { snapshot }] of tables) {
    const { grouping, predicate } = scans.get(name) ?? {};
    const totals = grouping && totalsOf(grouping, shapeOf(snapshot));
    if (!totals || !predicate || (totals.counts && !canWeigh(statement))) return undefined;
    const paths = [...totals.keys.map((key) => [key]), ...totals.leaves.map(({ path }) => path)];
    const scan = { columns: narrow(shapeOf(snapshot).columns, paths), predicate };
    planned.set(name, { totals, scan, ...sumFiles(shapeOf(snapshot), snapshot.files, predicate, totals) });
  }
  return planned.size > 0 ? planned : undefined;
}

const countsIn = (node: TreeNode): TreeNode[] =>
  descendants(node).filter(({ function_name }) => /^count(_star)?$/i.test(String(function_name)));

/** Whether each count is right beside its table, where a macro finds the weight, and nothing else can see the weight. */
function canWeigh({ tree, tables, ctes, words }: Statement): boolean {
  const isTable = (node: unknown): boolean =>
    (node as TreeNode | undefined)?.type === 'BASE_TABLE' &&
    tables.includes(String((node as TreeNode).table_name).toLowerCase());
  const selects = descendants(tree).filter(({ from_table }) => isTable(from_table));
  const isSimple = (select: TreeNode): boolean =>
    descendants(select).every((node) => node.class !== 'STAR' && (node.type !== 'SELECT_NODE' || node === select));
  const [counts, beside] = [countsIn(tree), selects.flatMap(countsIn)];
  // A macro takes none of an aggregate's clauses. `count(*)` is another function than `count(DISTINCT x)`.
  const isWeighed = ({ function_name }: TreeNode): boolean => weighedNames(tree).has(String(function_name));
  const isBare = (call: TreeNode): boolean =>
    call.class === 'FUNCTION' &&
    !(call.distinct || call.filter || call.schema || call.catalog) &&
    listOf((call.order_bys as TreeNode | undefined)?.orders).length === 0 &&
    listOf(call.children).length === (call.function_name === 'count' ? 1 : 0);
  return (
    selects.length === descendants(tree).filter(isTable).length &&
    selects.every(isSimple) &&
    counts.length === beside.length &&
    counts.filter(isWeighed).every(isBare) &&
    // DuckDB writes counts of its own into these.
    !descendants(tree).some(({ type }) => type === 'SHOW_REF' || type === 'PIVOT') &&
    !ctes.some((name) => tables.includes(name)) &&
    !words.has('#rows')
  );
}

function weighedNames(tree: TreeNode): Set<string> {
  return new Set(countsIn(tree).flatMap(({ function_name, distinct }) => (distinct ? [] : String(function_name))));
}

const MACROS: Record<string, string> = {
  count_star: `() AS coalesce(sum("#same"(${WEIGHT})), 0)::BIGINT`,
  count: `("#value") AS coalesce(sum(CASE WHEN "#value" IS NOT NULL THEN "#same"(${WEIGHT}) END), 0)::BIGINT`,
};

/** Stores the statement's result, unless it needs more than totals. The tables must be empty. */
export async function answerTotals(
  engine: Engine,
  tables: ReadonlyMap<string, SqlTable>,
  { statement, sql, shown, scans }: Planned,
  options: QueryOptions,
): Promise<{ columns: Column[]; reading: Reading } | undefined> {
  const planned = planTotals(tables, { statement, scans });
  if (!planned) return undefined;
  const [rest, restScans] = [new Map<string, SqlTable>(), new Map<string, TableScan>()];
  for (const [name, { scan, toRead }] of planned) {
    const table = tables.get(name) as SqlTable;
    await checkPresence(table.store, table.snapshot, scan.columns);
    rest.set(name, { ...table, snapshot: { ...table.snapshot, files: toRead } });
    restScans.set(name, scan);
  }
  const reading = await loadTables(engine, rest, shown, restScans, options);

  const { connection } = engine;
  const counts = [...planned.values()].some(({ totals }) => totals.counts);
  for (const [name, { totals, sums }] of planned)
    await addStandIns(connection, name, shown.get(name) ?? [], { ...totals, counts }, sums);
  const macros = counts ? [...weighedNames(statement.tree)] : [];
  // DuckDB refuses to create a macro that names a column, so at first the column goes to one that ignores it.
  await connection.run(`
    CREATE MACRO "#same"(given) AS 1;
    ${macros.map((name) => `CREATE MACRO ${name}${MACROS[name]};`).join('\n')}
    CREATE OR REPLACE MACRO "#same"(given) AS given`);
  const columns = await storeResult(engine, sql);
  for (const name of macros) await connection.run(`DROP MACRO ${name}`);
  return { columns, reading };
}

async function addStandIns(
  connection: DuckDBConnection,
  name: string,
  columns: readonly Column[],
  totals: Totals,
  sums: readonly Sum[],
): Promise<void> {
  const [table, read] = [identifier(name), identifier(`#read ${name}`)];
  const parts = [`SELECT *${totals.counts ? `, 1::BIGINT AS ${WEIGHT}` : ''} FROM ${read}`];
  if (sums.length > 0) parts.push(standInsSql(columns, totals, sums));
  await connection.run(`ALTER VIEW ${table} RENAME TO ${read}; CREATE VIEW ${table} AS ${parts.join(' UNION ALL ')}`);
}
