import type { DuckDBConnection } from '@duckdb/node-api';
import type { Statement } from '../guard';
import { descendants } from '../json-tree';

/**
 * DuckDB's `stddev` fails on a NaN, an infinity or a square that overflows, and one such value would fail a whole
 * SUMMARIZE. For the rest of the connection it gives null for those, unless the statement calls it itself.
 */
export async function allowSummaries(connection: DuckDBConnection, { tree, words }: Statement): Promise<void> {
  if (words.has('stddev') || !descendants(tree).some(({ show_type }) => show_type === 'SUMMARY')) return;
  const isSafe = 'abs(x::DOUBLE) < 1e140';
  await connection.run(
    `CREATE MACRO stddev(x) AS CASE WHEN bool_and(${isSafe}) THEN stddev_samp(CASE WHEN ${isSafe} THEN x END) END`,
  );
}
