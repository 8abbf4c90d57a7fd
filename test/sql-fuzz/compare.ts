import type { DuckDBConnection } from '@duckdb/node-api';
import type { QueryStats } from '../../lib/query/run-query';
import { runSql, type SqlTables } from '../../lib/query/sql/run-sql';
import { quote } from './scalars';
import type { Statement } from './statements';

export type Verdict =
  | { readonly kind: 'same'; readonly stats: QueryStats }
  /** DuckDB itself gives no answer, so there is nothing to compare. */
  | { readonly kind: 'unanswered' }
  | { readonly kind: 'finding'; readonly detail: string };

export async function compare(tables: SqlTables, oracle: DuckDBConnection, statement: Statement): Promise<Verdict> {
  const { sql, params, slice } = statement;
  let expected: string[];
  try {
    expected = await oracleRows(oracle, statement);
  } catch {
    return { kind: 'unanswered' };
  }
  try {
    const query = { sql: slice ? `${sql} LIMIT ${slice.limit} OFFSET ${slice.offset}` : sql, params };
    // These tables are too small for a further round trip ever to pay.
    const limits = { roundTripBytes: 0 };
    return await runSql(tables, query, { limits }, async ({ batches, summary }): Promise<Verdict> => {
      const rows: string[] = [];
      for await (const batch of batches) rows.push(...batch.map(({ values }) => rowText(values)));
      const detail = difference(rows, expected, statement);
      return detail ? { kind: 'finding', detail } : { kind: 'same', stats: summary(rows.length).stats };
    });
  } catch (error) {
    return { kind: 'finding', detail: `Only Wirelake fails: ${(error as Error).message.slice(0, 400)}` };
  }
}

/** A parameter means what the same constant would, and a list after IN what its values would. */
async function oracleRows(oracle: DuckDBConnection, { sql, plainSql = sql, params }: Statement) {
  const constant = (value: unknown) => (typeof value === 'string' ? quote(value) : `(${value})`);
  const written = plainSql.replace(/(IN )?\$(p\d+)/g, (_, before, name) => {
    const value = params[name];
    if (!Array.isArray(value)) return constant(value);
    return before ? `IN (${value.map(constant)})` : `[${value.map(constant)}]`;
  });
  return (await oracle.runAndReadAll(written)).getRows().map(rowText);
}

const rowText = (values: readonly unknown[]) => JSON.stringify(values.map(plain));

/** One form for Wirelake's values and the DuckDB client's. -0 equals 0, so statements also return numbers as text. */
function plain(value: any): unknown {
  if (typeof value === 'number' || typeof value === 'bigint') return `#${value}`;
  if (typeof value !== 'object' || value === null) return value;
  if (value instanceof Uint8Array) return `0x${Buffer.from(value).toString('hex')}`;
  if (Array.isArray(value)) return value.map(plain);
  if (Array.isArray(value.entries)) return value.entries.map((entry: any) => plain([entry.key, entry.value]));
  if (value.entries) return plain(Object.values(value.entries));
  return plain(value.items ?? value.bytes ?? value.micros ?? value.days ?? value.value ?? String(value));
}

function difference(rows: readonly string[], expected: readonly string[], { isOrdered, slice }: Statement) {
  const missing = [...expected];
  const extra = rows.filter((row) => !missing.includes(row) || !missing.splice(missing.indexOf(row), 1));
  const count = slice ? Math.max(0, Math.min(slice.limit, expected.length - slice.offset)) : expected.length;
  if (extra.length > 0 || rows.length !== count) {
    const some = (list: string[]) => list.slice(0, 3).join(' ').slice(0, 400) || 'none';
    return `${rows.length} rows for ${count}. Only Wirelake's: ${some(extra)}. Only DuckDB's: ${some(missing)}.`;
  }
  return isOrdered && rows.join() !== expected.join() ? 'The order differs.' : undefined;
}
