import { strictEqual } from 'node:assert';
import { join } from 'node:path';
import { folderStore } from '../../lib/storage/folder-store';
import { median } from '../support/measure';
import { connect } from '../tpc/data';
import { routesTo } from './routes';

const SELECT = ['user_id', 'time_ms', 'kind', 'price'];
const WHERE = 'user_id >= 500000 AND user_id < 510000';
const SQL = `SELECT ${SELECT} FROM events WHERE ${WHERE}`;

/** The same engine reads every column of every file, and then filters. */
async function readEverything(table: string): Promise<number> {
  const connection = await connect();
  await connection.run('CREATE TABLE events AS FROM read_parquet($1)', [join(table, '*.parquet')]);
  const rows = (await connection.runAndReadAll(SQL)).getRowObjectsJson();
  await connection.run('DROP TABLE events');
  return rows.length;
}

/** Four of 45 fields and 1% of the rows, by the sort column. */
export async function measureSortedRange(table: string): Promise<Record<string, string | number>[]> {
  const { rows } = routesTo(folderStore(table));
  const pruned = await median(7, () => rows({ sql: SQL, rows: { select: SELECT, where: WHERE } }, 'json'));
  const whole = await median(3, () => readEverything(table));
  const { bytesRead, bytesTotal } = pruned.result;
  strictEqual(pruned.result.rows, whole.result);
  const line = (name: string, seconds: number, bytes: number): Record<string, string | number> => ({
    Query: name,
    ms: Math.round(seconds * 1000),
    'Bytes read': `${((100 * bytes) / bytesTotal).toFixed(2)}%`,
    Speed: `${(whole.seconds / seconds).toFixed(1)}x`,
  });
  return [line('Read everything, then filter', whole.seconds, bytesTotal), line('Wirelake', pruned.seconds, bytesRead)];
}
