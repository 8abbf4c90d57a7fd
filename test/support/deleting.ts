import { readdirSync, readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { DuckDBInstance } from '@duckdb/node-api';
import type { DeltaLog } from '../../lib/delta/delta-log';
import { deleteRows, type PurgeOptions, purgeRows } from '../../lib/maintenance/delete-rows';
import { withCondition } from '../../lib/query/row-condition';

export const deleteWhere = async (log: DeltaLog, where: string) =>
  withCondition(log.store, (await log.latest())!, { where }, (condition) =>
    deleteRows(log, condition, { parameters: { predicate: where } }),
  );

export const purgeWhere = async (log: DeltaLog, where: string, options?: PurgeOptions) =>
  withCondition(log.store, (await log.latest())!, { where }, (condition) => purgeRows(log, condition, options));

/** What in a folder holds a text: in its name, in its bytes, or in its values as plain DuckDB decodes them. */
export async function holdersOf(folder: string, secret: string): Promise<string[]> {
  const instance = await DuckDBInstance.create(':memory:');
  const connection = await instance.connect();
  const holders: string[] = [];
  for (const name of readdirSync(folder, { recursive: true, encoding: 'utf8' })) {
    const path = join(folder, name);
    const texts = [name, statSync(path).isFile() ? readFileSync(path, 'latin1') : ''];
    if (name.endsWith('.parquet')) {
      const sql = 'SELECT t::VARCHAR FROM read_parquet($1, hive_partitioning = false) t';
      texts.push((await connection.runAndReadAll(sql, [path])).getRows().join());
    }
    if (texts.some((text) => text.includes(secret))) holders.push(name);
  }
  connection.closeSync();
  instance.closeSync();
  return holders;
}
