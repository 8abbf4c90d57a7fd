import type { DuckDBConnection } from '@duckdb/node-api';
import type { Snapshot } from '../../delta/snapshot';
import type { Column } from '../../schema/column';
import { pruneColumns } from '../../schema/prune-columns';
import type { TableShape } from '../../schema/table-schema';
import type { ObjectStore } from '../../storage/object-store';
import { QueryError } from '../errors';
import type { Params } from '../language/operands';
import { planFiles } from '../plan/plan';
import { pruner } from '../plan/prune';
import type { QueryOptions, QueryResult, QueryStats } from '../run-query';
import { type Engine, streamChunks, withEngine } from '../scan/engine';
import { Fetcher } from '../scan/fetcher';
import { POSITION_COLUMN } from '../scan/logical-view';
import { readableSql, readRows } from '../scan/read-values';
import type { RowBatches } from '../scan/result-rows';
import { checkLimits, loadPieces, planWhole } from '../scan/scan';
import { identifier, sqlType } from '../scan/sql-text';
import { checkStatement, type Statement } from './guard';
import { planScans, type TableScan } from './plan-scans';
import { columnTypeOf } from './result-types';

export interface SqlQuery {
  readonly sql: string;
  readonly params?: Params;
}

/** One version of a table. */
export interface SqlTable {
  readonly store: ObjectStore;
  readonly snapshot: Pick<Snapshot, 'version' | 'files'> & { readonly schema: TableShape };
}

/** Gives the table of a name in lower case, or throws `NotFoundError`. */
export type SqlTables = (name: string) => Promise<SqlTable>;

const RESULT = '"#result"';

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
    const { connection } = engine;
    const statement = await checkStatement(connection, sql, params);
    const found = await engine.inTime(Promise.all(statement.tables.map(find)));
    const tables = new Map(statement.tables.map((name, index) => [name, found[index]]));
    const stats = await loadTables(engine, statement, tables, options);

    const columns = await storeResult(engine, statement);
    const batches = resultRows(engine, columns);
    try {
      return await consume({ columns, batches, summary: (rows) => ({ cursor: null, stats: { rows, ...stats } }) });
    } catch (error) {
      if ((error as Error).message !== 'Invalid time value') throw error;
      throw new QueryError('sql: the result has an infinite or far-off date or time. Cast it to VARCHAR.');
    } finally {
      await batches.return(false);
    }
  });
}

/** What a statement's result looks like, and what it would read, from the tables' schemas alone. */
export function describeSql(
  find: (name: string) => Promise<Pick<SqlTable, 'snapshot'>>,
  sql: string,
): Promise<{ columns: Column[]; statement: Statement; scans: ReadonlyMap<string, TableScan> }> {
  return withEngine({ forUserSql: true }, async (engine) => {
    const statement = await checkStatement(engine.connection, sql, {});
    const tables = new Map(await Promise.all(statement.tables.map(async (name) => [name, await find(name)] as const)));
    const { scans } = await planOnEmptyTables(engine, statement, tables);
    return { columns: await storeResult(engine, statement), statement, scans };
  });
}

/** Unlike a stream, a table reports an error that comes part way, and it spills when it is large. */
async function storeResult(engine: Engine, { sql }: Statement): Promise<Column[]> {
  await asUsers(engine.connection.run(`CREATE TEMP TABLE ${RESULT} AS ${sql}`), engine);
  const empty = await engine.connection.run(`FROM ${RESULT} LIMIT 0`);
  return empty.columnNames().map((name, index) => ({ name, type: columnTypeOf(empty.columnType(index)) }));
}

async function planOnEmptyTables(
  engine: Engine,
  statement: Statement,
  tables: ReadonlyMap<string, Pick<SqlTable, 'snapshot'>>,
): Promise<{ shown: ReadonlyMap<string, Column[]>; scans: ReadonlyMap<string, TableScan> }> {
  const isShown = ({ hidden, name }: Column): boolean => !hidden || statement.words.has(name.toLowerCase());
  const shown = new Map(
    [...tables].map(([name, { snapshot }]) => [
      name,
      pruneColumns(snapshot.schema.columns, (path) => isShown(path[path.length - 1])),
    ]),
  );
  await createEmptyTables(engine.connection, shown, statement.ctes);
  return { shown, scans: await asUsers(planScans(engine.connection, statement.sql, shown), engine) };
}

/** Makes a view for each table, of just what the statement needs. The rest of its columns read as unset. */
async function loadTables(
  engine: Engine,
  statement: Statement,
  tables: ReadonlyMap<string, SqlTable>,
  { limits = {}, cache }: QueryOptions,
): Promise<Omit<QueryStats, 'rows'>> {
  const { connection } = engine;
  const { shown, scans } = await planOnEmptyTables(engine, statement, tables);

  const reads = [...scans].map(([name, scan]) => {
    const { store, snapshot } = tables.get(name) as SqlTable;
    return {
      name,
      ...prunedScan(snapshot, scan),
      context: { shape: snapshot.schema, engine, limits, fetcher: new Fetcher(store, cache) },
    };
  });
  const total = (count: (fetcher: Fetcher) => number): number =>
    reads.reduce((sum, { context }) => sum + count(context.fetcher), 0);
  checkLimits(limits, reads.flatMap(({ files, enough }) => (enough === undefined ? files : [])).length, [], 0);
  const pieces = await Promise.all(reads.map((read) => planWhole(read.context, read)));
  checkLimits(
    limits,
    total(({ files }) => files),
    pieces.flat(),
    total(({ bytes }) => bytes),
  );

  const loads = reads.map(({ name, context }, index) => loadPieces(context, shown.get(name) ?? [], pieces[index]));
  // No write may still be running when the scratch folder is removed.
  await Promise.allSettled(loads);
  for (const [index, views] of (await Promise.all(loads)).entries()) {
    if (views.length === 0) continue;
    const name = identifier(reads[index].name);
    await connection.run(
      `DROP TABLE ${name}; CREATE VIEW ${name} AS SELECT * EXCLUDE (${POSITION_COLUMN}) FROM (${views.join(' UNION ALL ')})`,
    );
  }

  const snapshots = [...tables.values()].map(({ snapshot }) => snapshot);
  const files = snapshots.flatMap((snapshot) => snapshot.files);
  return {
    filesTotal: files.length,
    filesRead: total((fetcher) => fetcher.files),
    bytesTotal: files.reduce((sum, { size }) => sum + size, 0),
    bytesRead: total(({ bytes }) => bytes),
    requests: total(({ requests }) => requests),
    version: snapshots.length === 1 ? snapshots[0].version : null,
    versions: Object.fromEntries([...tables].map(([name, { snapshot }]) => [name, snapshot.version])),
  };
}

function prunedScan(
  snapshot: SqlTable['snapshot'],
  { columns, predicate, enough }: TableScan,
): Parameters<typeof planWhole>[1] {
  const prune = pruner(snapshot.schema, predicate);
  return { files: planFiles(snapshot, prune), columns, prune, enough };
}

async function createEmptyTables(
  connection: DuckDBConnection,
  tables: ReadonlyMap<string, readonly Column[]>,
  ctes: readonly string[],
): Promise<void> {
  for (const [name, columns] of tables) {
    const definitions = columns.map((column) => `${identifier(column.name)} ${sqlType(column.type)}`);
    await connection.run(`CREATE TABLE ${identifier(name)} (${definitions.join(', ')})`);
  }
  // Should the guard ever take a name for a common table expression where DuckDB does not, it reaches only this.
  for (const name of ctes.filter((cte) => !tables.has(cte)))
    await connection.run(`CREATE TABLE ${identifier(name)} (unused INTEGER)`);
}

async function* resultRows(engine: Engine, columns: readonly Column[]): RowBatches {
  const types = columns.map(({ type }) => type);
  const cast = columns.map(({ name, type }, index) => `${identifier(name)}::${sqlType(type)} AS c${index}`);
  const sql = `SELECT ${types.map((type, index) => readableSql(type, `c${index}`)).join(', ')} FROM (SELECT ${cast.join(', ')} FROM ${RESULT})`;
  try {
    for await (const chunk of streamChunks(engine.connection, sql)) {
      yield readRows(chunk, types).map((values) => ({ values, raw: null, position: 0n }));
    }
  } catch (error) {
    await asUsers(Promise.reject(error), engine);
  }
  return false;
}

const USERS_ERROR =
  /^(?:[\w ]+: )??(?:Binder|Catalog|Conversion|Invalid Input|Out of Range|Not implemented|Parser|Syntax|Mismatch Type|Invalid type|Divide by Zero|Decimal) Error: (.*)/is;

/** Turns DuckDB's complaint about the statement or its values into the caller's error. Any other stays a fault. */
async function asUsers<Result>(work: Promise<Result>, { scratch }: Engine): Promise<Result> {
  try {
    return await work;
  } catch (error) {
    const cause = USERS_ERROR.exec((error as Error).message)?.[1].split(/\n+LINE \d+:/)[0];
    if (!cause || cause.includes(scratch)) throw error;
    throw new QueryError(
      `sql: ${cause
        .replace(/\s*\n\s*/g, ' ')
        .trim()
        .slice(0, 500)}`,
    );
  }
}
