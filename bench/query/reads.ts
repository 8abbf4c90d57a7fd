import { deepStrictEqual, ok } from 'node:assert';
import { join } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import { sqlString } from '../../lib/query/scan/sql-text';
import { folderStore } from '../../lib/storage/folder-store';
import type { ObjectStore } from '../../lib/storage/object-store';
import { median } from '../support/measure';
import { connect } from '../tpc/data';
import { type Route, routesTo } from './routes';
import { shapes } from './shapes';

const LATENCY_MS = 30;
const RUNS = 3;

function slowed(store: ObjectStore): ObjectStore {
  async function* list(prefix: string, after?: string): ReturnType<ObjectStore['list']> {
    await setTimeout(LATENCY_MS);
    yield* store.list(prefix, after);
  }
  return { ...store, list, get: (key, range) => setTimeout(LATENCY_MS).then(() => store.get(key, range)) };
}

/** A line for each shape by each route. Each answer must have as many rows as plain DuckDB's on the same files. */
export async function measureReads(table: string): Promise<Record<string, string | number>[]> {
  const plain = await connect();
  await plain.run(`SET TimeZone = 'UTC'; CREATE VIEW logs AS FROM ${sqlString(join(table, '*', '*.parquet'))}`);
  const rare = await plain.runAndReadAll(
    'SELECT request_id, elapsed_us FROM logs ORDER BY 2 DESC, 1 LIMIT 1 OFFSET 999',
  );
  const [near, far] = [routesTo(folderStore(table)), routesTo(slowed(folderStore(table)))];

  const lines = [];
  for (const shape of shapes(String(rare.value(0, 0)), Number(rare.value(1, 0)))) {
    const expected = (await plain.run(shape.sql)).rowCount;
    ok(expected > 0, shape.name);
    for (const route of (shape.rows ? ['SQL', 'rows'] : ['SQL']) as Route[]) {
      const fast = await median(RUNS, () => near[route](shape, 'jsonl'));
      const slow = await median(RUNS, () => far[route](shape, 'jsonl'));
      const { rows, bytesRead, bytesTotal, requests } = fast.result;
      deepStrictEqual([shape.name, rows], [shape.name, expected]);
      lines.push({
        Query: shape.name,
        By: route,
        'kB read': Math.round(bytesRead / 1000),
        'Of the table': `${((100 * bytesRead) / bytesTotal).toFixed(1)}%`,
        Requests: requests,
        ms: Math.round(fast.seconds * 1000),
        [`ms at ${LATENCY_MS} ms a request`]: Math.round(slow.seconds * 1000),
      });
    }
  }
  return lines;
}
