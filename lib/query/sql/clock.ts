import type { DuckDBConnection } from '@duckdb/node-api';
import { QueryError } from '../errors';
import type { Statement } from './guard';
import { descendants } from './json-tree';

/** Every function and keyword by which a statement can read the clock. */
const CLOCK_WORD = /^(now|today|ago|age|(get_)?current_(date|time|timestamp)|(current_)?localtime(stamp)?)$/i;

/**
 * Makes the clock stand still for a connection. DuckDB reads it anew in each transaction, so files would be pruned by
 * one instant and rows filtered by a later one. One transaction would not do: it cannot outlive a failed first run.
 */
export async function stopClock(connection: DuckDBConnection, { tree, words }: Statement): Promise<void> {
  if (![...words].some((word) => CLOCK_WORD.test(word))) return;
  for (const { function_name: name, catalog, schema } of descendants(tree)) {
    const isBuiltIn = [catalog, schema].some((part) => String(part).toLowerCase() === 'system');
    if (isBuiltIn && CLOCK_WORD.test(String(name)))
      throw new QueryError(`sql: write ${name}() with nothing before it.`);
  }
  const now = `'${new Date().toISOString()}'::TIMESTAMPTZ`;
  await connection.run(`
    CREATE MACRO now() AS ${now};
    CREATE MACRO get_current_timestamp() AS ${now};
    CREATE MACRO current_localtimestamp() AS ${now}::TIMESTAMP;
    CREATE MACRO get_current_time() AS ${now}::TIMETZ;
    CREATE MACRO current_localtime() AS ${now}::TIMESTAMP::TIME;
    CREATE MACRO "current_date"() AS ${now}::DATE;
    CREATE MACRO today() AS ${now}::DATE;
    CREATE MACRO ago(span) AS ${now} - span::INTERVAL;
    CREATE MACRO age(since) AS system.main.age(${now}::DATE, since), (until, since) AS system.main.age(until, since);`);
}
