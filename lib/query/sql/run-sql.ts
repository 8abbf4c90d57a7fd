import type { Column } from '../../schema/column';
import type { Params } from '../language/operands';
import { ALWAYS } from '../language/predicate';
import type { QueryOptions, QueryResult } from '../run-query';
import { type Engine, withEngine } from '../scan/engine';
import { identifier } from '../scan/sql-text';
import { bind, createEmptyTables, type TableColumns } from './binding';
import { stopClock } from './clock';
import { checkStatement, type Statement } from './guard';
import { createShownTables } from './hidden-columns';
import { loadTables, type Reading, type SqlTable, shapeOf } from './load-tables';
import { withExactParameters } from './parameters';
import { checkWithPivots, type RunSelect } from './pivot';
import { planScans, type TableScan } from './plan-scans';
import { resultRows, storeResult } from './result-table';
import { asUsers } from './statement-errors';
import { isUnfetchedError, usesOnlyFetchedFields } from './unfetched';

export type { SqlTable };

export interface SqlQuery {
  readonly sql: string;
  readonly params?: Params;
}

/** Gives the table of a name in lower case, or throws `NotFoundError`. */
export type SqlTables = (name: string) => Promise<SqlTable>;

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
  { sql, params = {} }: SqlQuery,
  options: QueryOptions,
  consume: (result: QueryResult) => Promise<Result>,
): Promise<Result> {
  return withEngine({ ...options.limits, forUserSql: true }, async (engine) => {
    const findOnce = sameVersions(find);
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
    const found = await engine.inTime(Promise.all(statement.tables.map(findOnce)));
    const tables = new Map(statement.tables.map((name, index) => [name, found[index]]));
    const planned = await asUsers(planOnEmptyTables(engine, statement, tables), engine);
    const { columns, reading } = await compute(engine, tables, planned, options);

    const files = found.flatMap(({ snapshot }) => snapshot.files);
    const stats = {
      filesTotal: files.length,
      filesRead: reading.filesRead,
      bytesTotal: files.reduce((sum, { size }) => sum + size, 0),
      bytesRead: reading.bytesRead + lookUps.bytesRead,
      requests: reading.requests + lookUps.requests,
      version: found.length === 1 ? found[0].snapshot.version : null,
      versions: Object.fromEntries([...tables].map(([name, { snapshot }]) => [name, snapshot.version])),
    };
    const batches = resultRows(engine, columns);
    try {
      return await consume({ columns, batches, summary: (rows) => ({ cursor: null, stats: { rows, ...stats } }) });
    } finally {
      await batches.return(false);
    }
  });
}

/** A PIVOT's columns must come from the version that its rows come from. */
function sameVersions(find: SqlTables): SqlTables {
  const found = new Map<string, Promise<SqlTable>>();
  return (name) => {
    const table = found.get(name) ?? find(name);
    found.set(name, table);
    return table;
  };
}

/** What a statement's result looks like as a table, and what it would read, from the tables' schemas alone. */
export function describeSql(
  find: (name: string) => Promise<Pick<SqlTable, 'snapshot'>>,
  sql: string,
): Promise<{ columns: Column[]; statement: Statement } & Pick<Planned, 'shown' | 'scans'>> {
  return withEngine({ forUserSql: true }, async (engine) => {
    const statement = await checkStatement(engine.connection, sql, {});
    const tables = new Map(await Promise.all(statement.tables.map(async (name) => [name, await find(name)] as const)));
    const { shown, scans } = await asUsers(planOnEmptyTables(engine, statement, tables), engine);
    return { columns: await storeResult(engine, statement.sql), statement, shown, scans };
  });
}

async function planOnEmptyTables(
  { connection }: Engine,
  statement: Statement,
  tables: ReadonlyMap<string, Pick<SqlTable, 'snapshot'>>,
): Promise<Planned> {
  await stopClock(connection, statement);
  // Should the guard ever take a name for a common table expression where DuckDB does not, it reaches only this.
  for (const name of statement.ctes.filter((cte) => !tables.has(cte)))
    await connection.run(`CREATE TABLE ${identifier(name)} (unused INTEGER)`);
  const columns = new Map([...tables].map(([name, { snapshot }]) => [name, shapeOf(snapshot).columns]));
  const shown = await createShownTables(connection, statement, columns);
  const sql = await withExactParameters(connection, statement.template);
  await bind(connection, sql);
  return { sql, shown, scans: await planScans(connection, sql, shown) };
}

/** Fetches what was planned and stores the result. Where the plan proves too narrow, whole columns are read instead. */
async function compute(
  engine: Engine,
  tables: ReadonlyMap<string, SqlTable>,
  { sql, shown, scans }: Planned,
  options: QueryOptions,
): Promise<{ columns: Column[]; reading: Reading }> {
  const { connection } = engine;
  const fetched = new Map([...scans].map(([table, { columns }]) => [table, columns]));
  const unpruned = (table: string, columns: readonly Column[]): Column[] =>
    shown.get(table)?.filter(({ name }) => columns.some((column) => column.name === name)) ?? [];
  const proven = (await usesOnlyFetchedFields(connection, sql, shown, fetched))
    ? scans
    : new Map([...scans].map(([table, scan]) => [table, { ...scan, columns: unpruned(table, scan.columns) }]));
  const first = await loadTables(engine, tables, shown, proven, options);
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
