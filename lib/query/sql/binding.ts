import type { DuckDBConnection } from '@duckdb/node-api';
import type { Column } from '../../schema/column';
import { parseExactJson } from '../../schema/exact-json';
import { identifier, sqlType } from '../scan/sql-text';
import { listOf, type TreeNode } from './json-tree';

/** The columns of each of a statement's tables. */
export type TableColumns = ReadonlyMap<string, readonly Column[]>;

/** Empty tables to bind a statement to. They replace any that were made before. */
export async function createEmptyTables(
  connection: DuckDBConnection,
  tables: TableColumns,
  typeOf = (column: Column, _table: string): string => sqlType(column.type),
): Promise<void> {
  for (const [name, columns] of tables) {
    const definitions = columns.map((column) => `${identifier(column.name)} ${typeOf(column, name)}`);
    await connection.run(`CREATE OR REPLACE TABLE ${identifier(name)} (${definitions.join(', ')})`);
  }
}

/** A statement's plan, by default before any optimizer. Undefined if it does not bind, or cannot be written as JSON. */
export async function boundPlan(
  connection: DuckDBConnection,
  sql: string,
  { optimize = false } = {},
): Promise<TreeNode | undefined> {
  const result = await connection.runAndReadAll(
    `SELECT json_serialize_plan($1::VARCHAR, optimize := ${optimize}, skip_null := true)`,
    [sql],
  );
  const json = String(result.value(0, 0));
  // It is empty if a constant is not UTF-8, as a BIT is.
  return json === '' ? undefined : listOf((parseExactJson(json) as TreeNode).plans)[0];
}

/** Throws what DuckDB finds wrong with a statement's names and types. None of it runs. */
export async function bind(connection: DuckDBConnection, sql: string): Promise<void> {
  await withSafeLike(connection, async () => (await connection.prepare(sql)).destroySync());
}

/**
 * DuckDB makes a range of a LIKE by raising its prefix's last byte, and fails if that is not UTF-8. Then LIKE is
 * replaced, for the rest of the connection, by an equal function that the optimizer leaves alone.
 */
export async function withSafeLike<Result>(connection: DuckDBConnection, work: () => Promise<Result>): Promise<Result> {
  try {
    return await work();
  } catch (error) {
    if (!(error as Error).message.includes('Invalid unicode')) throw error;
    await connection.run(`CREATE OR REPLACE MACRO "~~"(text, pattern) AS like_escape(text, pattern, '')`);
    return work();
  }
}
