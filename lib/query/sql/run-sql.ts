import type { Column } from '../../schema/column';
import { QueryError } from '../errors';
import type { Params } from '../language/operands';
import { ALWAYS } from '../language/predicate';
import type { QueryOptions, QueryResult, QueryStats } from '../run-query';
import { type Engine, withEngine } from '../scan/engine';
import { identifier } from '../scan/sql-text';
import { answerTotals } from '../totals/answer-totals';
import { createEmptyTables, type TableColumns } from './binding';
import { stopClock } from './clock';
import { withSearch } from './first-rows/plan-search';
import { checkStatement, type Statement } from './guard';
import { createShownTables } from './hidden-columns';
import { allowSummaries } from './inspect/summarize';
import { atVersions, checkVersions, type SqlTables, type SqlVersion } from './inspect/versions';
import { descendants } from './json-tree';
import { loadTables, type Reading, type SqlTable, shapeOf } from './load-tables';
import { withExactParameters } from './parameters';
import { checkWithPivots, type RunSelect } from './pivot';
import { planScans, type TableScan } from './plan-scans';
import { resultRows, storeResult } from './result-table';
import { asUsers } from './statement-errors';
import { shieldTruncation } from './truncation';
import { isUnfetchedError, usesOnlyFetchedFields } from './unfetched';

export type { SqlTable, SqlTables };

export interface SqlQuery {
  readonly sql: string;
  readonly params?: Params;
  readonly version?: SqlVersion;
}

interface Planned {
  readonly sql: string;
  readonly shown: TableColumns;
  readonly scans: ReadonlyMap<string, TableScan>;
}

/**
 * Runs one SELECT and hands its rows to `consume`. The statement is checked before any of it runs, and then runs in a
 * database of its own that holds nothing but the fetched parts of its tables.
 */
export function runSql<Result>(
  find: SqlTables,
  { sql, params = {}, version }: SqlQuery,
  options: QueryOptions,
  consume: (result: QueryResult) => Promise<Result>,
): Promise<Result> {
  return withEngine({ ...options.limits, forUserSql: true }, async (engine) => {
    const findOnce = atVersions(find, version);
    const lookUps = { bytesRead: 0, requests: 0 };
    const lookUp: RunSelect = (select, read) =>
      engine.inTime(
        runSql(findOnce, { sql: select, params }, options, ({ batches, summary }) => {
          lookUps.bytesRead += summary(0).stats.bytesRead;
          lookUps.requests += summary(0).stats.requests;
          return read(batches);
        }),
      );
    const statement = await checkWithPivots(engine.connection, sql, params, lookUp);
    checkVersions(version, statement.tables);
    const found = await engine.inTime(Promise.all(statement.tables.map(findOnce)));
    const tables = new Map(statement.tables.map((name, index) => [name, found[index]]));
    const planned = await asUsers(planOnEmptyTables(engine, statement, tables), engine);
    const { columns, reading } =
      (await answerTotals(engine, tables, { ...planned, statement }, options)) ??
      (await compute(engine, tables, planned, options));

    const stats = {
      ...tableStats(tables),
      filesRead: reading.filesRead,
      bytesRead: reading.bytesRead + lookUps.bytesRead,
      requests: reading.requests + lookUps.requests,
    };
    const batches = resultRows(engine, columns);
    try {
      return await consume({ columns, batches, summary: (rows) => ({ cursor: null, stats: { rows, ...stats } }) });
    } finally {
      await batches.return(false);
    }
  });
}

export function tableStats(tables: ReadonlyMap<string, SqlTable>): Omit<QueryStats, 'rows' | keyof Reading> {
  const snapshots = [...tables.values()].map(({ snapshot }) => snapshot);
  const files = snapshots.flatMap((snapshot) => snapshot.files);
  return {
    filesTotal: files.length,
    bytesTotal: files.reduce((sum, { size }) => sum + size, 0),
    version: snapshots.length === 1 ? snapshots[0].version : null,
    versions: Object.fromEntries([...tables].map(([name, { snapshot }]) => [name, snapshot.version])),
  };
}

/** What a statement's result looks like as a table, and what it would read, from the tables' schemas alone. */
export function describeSql(
  find: (name: string) => Promise<Pick<SqlTable, 'snapshot'>>,
  sql: string,
): Promise<{ columns: Column[]; statement: Statement } & Pick<Planned, 'shown' | 'scans'>> {
  return withEngine({ forUserSql: true }, async (engine) => {
    const statement = await checkStatement(engine.connection, sql, {});
    if (descendants(statement.tree).some(({ type }) => type === 'SHOW_REF'))
      throw new QueryError('sql: only SELECT is allowed here, not DESCRIBE or SUMMARIZE.');
    const tables = new Map(await Promise.all(statement.tables.map(async (name) => [name, await find(name)] as const)));
    const { shown, scans } = await asUsers(planOnEmptyTables(engine, statement, tables), engine);
    return { columns: await storeResult(engine, statement.sql), statement, shown, scans };
  });
}

export async function planOnEmptyTables(
  { connection }: Engine,
  statement: Statement,
  tables: ReadonlyMap<string, Pick<SqlTable, 'snapshot'>>,
): Promise<Planned> {
  await stopClock(connection, statement);
  await shieldTruncation(connection, statement);
  await allowSummaries(connection, statement);
  // Should the guard ever take a name for a common table expression where DuckDB does not, it reaches only this.
  for (const name of statement.ctes.filter((cte) => !tables.has(cte)))
    await connection.run(`CREATE TABLE ${identifier(name)} (unused INTEGER)`);
  const columns = new Map([...tables].map(([name, { snapshot }]) => [name, shapeOf(snapshot).columns]));
  const shown = await createShownTables(connection, statement, columns);
  const sql = await withExactParameters(connection, statement.template);
  const read = new Map([...shown].filter(([name]) => !statement.described.includes(name)));
  return { sql, shown, scans: await planScans(connection, sql, read) };
}

/** The planned scans, with whole columns unless the statement is certain to use no other fields of them. */
export async function provenScans({ connection }: Engine, { sql, shown, scans }: Planned): Promise<Planned['scans']> {
  const fetched = new Map([...scans].map(([table, { columns }]) => [table, columns]));
  if (await usesOnlyFetchedFields(connection, sql, shown, fetched)) return scans;
  const unpruned = (table: string, columns: readonly Column[]): Column[] =>
    shown.get(table)?.filter(({ name }) => columns.some((column) => column.name === name)) ?? [];
  return new Map([...scans].map(([table, scan]) => [table, { ...scan, columns: unpruned(table, scan.columns) }]));
}

/** Fetches what was planned and stores the result. Where the plan proves too narrow, whole columns are read instead. */
async function compute(
  engine: Engine,
  tables: ReadonlyMap<string, SqlTable>,
  { sql, shown, scans }: Planned,
  options: QueryOptions,
): Promise<{ columns: Column[]; reading: Reading }> {
  const { connection } = engine;
  const proven = await provenScans(engine, { sql, shown, scans });
  const first = await loadTables(engine, tables, shown, await withSearch(connection, sql, shown, proven), options);
  try {
    return { columns: await storeResult(engine, sql), reading: first };
  } catch (error) {
    if (!isUnfetchedError(error)) throw error;
  }

  for (const table of shown.keys()) await connection.run(`DROP VIEW ${identifier(table)}`);
  await createEmptyTables(connection, shown);
  const whole = new Map(
    [...shown].map(([table, columns]) => [table, { predicate: ALWAYS, ...scans.get(table), columns }]),
  );
  const { filesRead, bytesRead, requests } = await loadTables(engine, tables, shown, whole, options);
  const reading = { filesRead, bytesRead: first.bytesRead + bytesRead, requests: first.requests + requests };
  return { columns: await storeResult(engine, sql), reading };
}
