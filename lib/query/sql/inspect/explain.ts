import type { Column, ColumnType, Value } from '../../../schema/column';
import { QueryError } from '../../errors';
import type { QueryOptions, QueryResult } from '../../run-query';
import { withEngine } from '../../scan/engine';
import type { RowBatches } from '../../scan/result-rows';
import { planTotals } from '../../totals/answer-totals';
import { withSearch } from '../first-rows/plan-search';
import { checkStatement } from '../guard';
import type { SqlTable } from '../load-tables';
import { planOnEmptyTables, provenScans, type SqlQuery, tableStats } from '../run-sql';
import { asUsers } from '../statement-errors';
import { NO_READING, type PlannedReading, planReading, planTotalsReading } from './plan-reading';
import { bareText } from './statement-text';
import { atVersions, checkVersions, type SqlTables } from './versions';

const NUMBER: ColumnType = { kind: 'int64' };
const TEXTS: ColumnType = { kind: 'list', element: { kind: 'string' } };
const COLUMNS: readonly Column[] = [
  { name: 'table', type: { kind: 'string' } },
  { name: 'version', type: NUMBER },
  { name: 'files_total', type: NUMBER },
  { name: 'files_read', type: NUMBER },
  { name: 'columns', type: TEXTS },
  { name: 'shortcuts', type: TEXTS },
  { name: 'files', type: TEXTS },
];

/** A row for each table of a statement, with the most that it would read. It is planned as for a run, from the logs alone. */
export async function explain(find: SqlTables, query: SqlQuery, { limits }: QueryOptions): Promise<QueryResult> {
  if (/^\s*(\(\s*)?(ANALY[SZ]E|FORMAT|VERBOSE)\b/.test(bareText(query.sql))) {
    throw new QueryError('sql: EXPLAIN takes no ANALYZE or other option. Run the statement and look at its stats.');
  }
  return withEngine({ ...limits, forUserSql: true }, async (engine) => {
    const statement = await checkStatement(engine.connection, query.sql, query.params ?? {});
    checkVersions(query.version, statement.tables);
    const found = await engine.inTime(Promise.all(statement.tables.map(atVersions(find, query.version))));
    const tables = new Map(statement.tables.map((name, index) => [name, found[index]]));
    const planned = await asUsers(planOnEmptyTables(engine, statement, tables), engine);
    const totals = planTotals(tables, { ...planned, statement });
    const scans = await withSearch(engine.connection, planned.sql, planned.shown, await provenScans(engine, planned));
    const rows = [...tables].map(([name, table]) => {
      const [summed, scan] = [totals?.get(name), scans.get(name)];
      if (summed) return rowOf(name, table, planTotalsReading(table, summed));
      return rowOf(name, table, scan ? planReading(table, scan) : NO_READING);
    });
    const stats = { ...tableStats(tables), filesRead: 0, bytesRead: 0, requests: 0 };
    return {
      columns: COLUMNS,
      batches: batchesOf(rows),
      summary: (count) => ({ cursor: null, stats: { rows: count, ...stats } }),
    };
  });
}

function rowOf(name: string, { snapshot }: SqlTable, { files, columns, shortcuts }: PlannedReading): Value[] {
  const counts = [snapshot.version, snapshot.files.length, files.length].map(BigInt);
  return [name, ...counts, columns, shortcuts, files.map(({ path }) => path)];
}

async function* batchesOf(rows: readonly Value[][]): RowBatches {
  if (rows.length > 0) yield rows.map((values) => ({ values, raw: null, position: 0n }));
  return false;
}
