import type { DuckDBConnection } from '@duckdb/node-api';
import { QueryError, quoted } from '../errors';
import type { Params } from '../language/operands';
import type { RowBatches } from '../scan/result-rows';
import { checkStatement, OpenPivotError, type Statement } from './guard';
import { type OpenPivot, openPivots } from './pivot-text';

const MAX_EXPRESSIONS = 8;
const MAX_VALUES = 1000;

/** Runs a SELECT as a statement of its own, and hands over its rows. */
export type RunSelect = (sql: string, consume: (batches: RowBatches) => Promise<string[]>) => Promise<string[]>;

/** Like `checkStatement`, but where a PIVOT takes its columns from the data, they are looked up and written in. */
export async function checkWithPivots(
  connection: DuckDBConnection,
  sql: string,
  params: Params,
  run: RunSelect,
): Promise<Statement> {
  try {
    return await checkStatement(connection, sql, params);
  } catch (error) {
    if (!(error instanceof OpenPivotError)) throw error;
  }
  const pivots = openPivots(sql);
  if (pivots.length > MAX_EXPRESSIONS) {
    throw new QueryError(`sql: more than ${MAX_EXPRESSIONS} PIVOT expressions, the limit, have no IN (...). Add some.`);
  }
  // The whole is checked before any part of it runs.
  const outline = pivots.reduceRight((text, pivot) => withValues(text, pivot, ['']), sql);
  await checkStatement(connection, outline, params);

  let listed = sql;
  for (let left = pivots.length; left > 0; left--) {
    const [pivot] = openPivots(listed);
    listed = withValues(listed, pivot, await valuesOf(pivot, run));
  }
  return checkStatement(connection, listed, params);
}

async function valuesOf({ expression, valuesSql }: OpenPivot, run: RunSelect): Promise<string[]> {
  const sql = `FROM (${valuesSql}) AS found(value) WHERE value IS NOT NULL ORDER BY value LIMIT ${MAX_VALUES + 1}`;
  const values = await run(sql, async (batches) => {
    const texts: string[] = [];
    for await (const rows of batches) texts.push(...rows.map((row) => String(row.values[0])));
    return texts;
  });
  if (values.length > 0 && values.length <= MAX_VALUES) return values;
  const count = values.length === 0 ? 'no values' : `more than ${MAX_VALUES} values, the limit,`;
  throw new QueryError(`sql: PIVOT finds ${count} in ${quoted(expression)}. List the columns after it with IN (...).`);
}

function withValues(sql: string, { end }: OpenPivot, values: readonly string[]): string {
  const literals = values.map((value) => `'${value.replaceAll("'", "''")}'`);
  return `${sql.slice(0, end)} IN (${literals.join(', ')})${sql.slice(end)}`;
}
