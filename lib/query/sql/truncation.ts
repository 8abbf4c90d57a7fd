import type { DuckDBConnection } from '@duckdb/node-api';
import type { Statement } from './guard';

const NAMES = ['date_trunc', 'datetrunc'];

/**
 * DuckDB turns a comparison of `date_trunc` with a constant into one of its operand, and gets some wrong: null passes
 * `<>` a time that starts no period, and a date's hours are miscounted. `greatest` of one value hides the call from it.
 */
export async function shieldTruncation(connection: DuckDBConnection, { words }: Statement): Promise<void> {
  for (const name of NAMES.filter((each) => words.has(each)))
    await connection.run(`CREATE MACRO ${name}(part, moment) AS greatest(system.main.date_trunc(part, moment))`);
}
