import type { DuckDBConnection } from '@duckdb/node-api';
import type { Column } from '../../../schema/column';
import { fieldsIn, type Predicate } from '../../language/predicate';
import { MAX_FIRST_ROWS, type Search } from '../../scan/first-rows/first-rows';
import { POSITION_COLUMN } from '../../scan/logical-view';
import { identifier, sqlType } from '../../scan/sql-text';
import { createEmptyTables, type TableColumns } from '../binding';
import { listOf, type TreeNode } from '../json-tree';
import { optimizedPlan, planScans, type TableScan } from '../plan-scans';
import { unfetchedSql, usesOnlyFetchedFields } from '../unfetched';
import { operatorsOf, wantedBy } from './plan-order';
import { POSITION_NAME, type Probe, probeOf } from './probe';

/**
 * Gives a scan its `search` where the statement uses only its first rows. The statement then runs on rows that include
 * those, which gives an answer that it could have given on all. The tables must be empty, and are left so.
 */
export async function withSearch(
  connection: DuckDBConnection,
  sql: string,
  shown: TableColumns,
  scans: ReadonlyMap<string, TableScan>,
): Promise<ReadonlyMap<string, TableScan>> {
  if (shown.size !== 1 || scans.size !== 1) return scans;
  const [[table, scan]] = scans;
  const probe = scan.enough === undefined ? await probeOf(connection, sql) : undefined;
  if (!probe) return scans;

  const columns = shown.get(table) as readonly Column[];
  const positioned = new Map([[table, [...columns, { name: POSITION_NAME, type: { kind: 'int64' } } as const]]]);
  await createEmptyTables(connection, positioned);
  const search = await planSearch(connection, probe, positioned, scan);
  await createEmptyTables(connection, shown);
  return new Map([[table, { ...scan, search }]]);
}

async function planSearch(
  connection: DuckDBConnection,
  probe: Probe,
  positioned: TableColumns,
  scan: TableScan,
): Promise<Search | undefined> {
  const [[table, all]] = positioned;
  const columns = all.slice(0, -1);
  const sql = `SELECT ${POSITION_COLUMN} FROM (${probe.limited})`;
  // A probe that aggregates does not bind, and so has no plan.
  const plan = await optimizedPlan(connection, sql);
  const operators = plan && operatorsOf(plan);
  const wanted = operators && wantedBy(operators, columns);
  if (!wanted || wanted.count > MAX_FIRST_ROWS) return undefined;
  const needs = (await planScans(connection, sql, new Map([[table, columns]]))).get(table);
  if (!needs?.columns.every((column) => isAmong(scan.columns, column))) return undefined;

  const isProven = await usesOnlyFetchedFields(connection, sql, positioned, new Map([[table, needs.columns]]));
  const deciding = isProven ? needs.columns : scan.columns.filter((column) => isAmong(needs.columns, column));
  const selected = columns.map((column) => {
    const name = identifier(column.name);
    return isAmong(deciding, column) ? name : `${unfetchedSql(sqlType(column.type))} AS ${name}`;
  });
  return {
    ...wanted,
    columns: scan.columns,
    deciding,
    shown: columns.filter((column) => isAmong(scan.columns, column)),
    predicate: needs.predicate,
    isExact: seemsExact(operators, needs.predicate),
    choose: (rows) =>
      `WITH ${identifier(table)} AS NOT MATERIALIZED (SELECT ${selected.join(', ')}, ${POSITION_COLUMN} FROM (${rows}))
       SELECT ${POSITION_COLUMN} FROM (${probe.unlimited} LIMIT ${wanted.count})`,
  };
}

function isAmong(columns: readonly Column[], { name }: Column): boolean {
  return columns.some((column) => column.name === name);
}

/** Whether every filter lies in the scan, and the predicate has a test for each. */
function seemsExact(operators: readonly TreeNode[], predicate: Predicate): boolean {
  const filters = listOf((operators.at(-1)?.table_filters as TreeNode | undefined)?.filters);
  return operators.every(({ type }) => type !== 'LOGICAL_FILTER') && fieldsIn(predicate).length >= filters.length;
}
