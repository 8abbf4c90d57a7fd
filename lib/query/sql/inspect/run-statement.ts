import type { QueryOptions, QueryResult } from '../../run-query';
import { sqlString } from '../../scan/sql-text';
import { runSql, type SqlQuery } from '../run-sql';
import { explain } from './explain';
import { explained, isShowTables } from './statement-text';
import type { SqlTables } from './versions';

export interface SqlCatalog {
  names(): Promise<string[]>;
  readonly sqlTable: SqlTables;
}

/** Like `runSql`, which has DESCRIBE and SUMMARIZE, and also answers SHOW TABLES and EXPLAIN. */
export async function runStatement<Result>(
  catalog: SqlCatalog,
  query: SqlQuery,
  options: QueryOptions,
  consume: (result: QueryResult) => Promise<Result>,
): Promise<Result> {
  const find: SqlTables = (name, version) => catalog.sqlTable(name, version);
  const select = explained(query.sql);
  if (select !== undefined) return consume(await explain(find, { ...query, sql: select }, options));
  if (!isShowTables(query.sql)) return runSql(find, query, options, consume);
  const names = (await catalog.names()).map(sqlString);
  const sql = `SELECT DISTINCT unnest([${names.join(', ')}]::VARCHAR[]) AS name ORDER BY name`;
  return runSql(find, { ...query, sql }, options, consume);
}
