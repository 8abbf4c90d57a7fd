import { DeltaLog } from '../../lib/delta/delta-log';
import { streamAnswer, streamResult } from '../../lib/query/answer';
import { type FormatName, OUTPUTS } from '../../lib/query/output/output';
import { loadSnapshot, type QueryStats } from '../../lib/query/run-query';
import { runSql, type SqlTable } from '../../lib/query/sql/run-sql';
import type { ObjectStore } from '../../lib/storage/object-store';
import type { Shape } from './shapes';

export type Route = 'SQL' | 'rows';
type Ask = (shape: Omit<Shape, 'name'>, format: FormatName) => Promise<QueryStats>;

const discard = async (): Promise<void> => {};

/** Asks one table, with nothing cached but its log. Answers are encoded in full, and then dropped. */
export function routesTo(store: ObjectStore): Record<Route, Ask> {
  const log = new DeltaLog(store);
  const find = async (): Promise<SqlTable> => ({ store, snapshot: await loadSnapshot(log) });
  return {
    SQL: async ({ sql }, format) =>
      (await runSql(find, { sql }, {}, (result) => streamResult(result, OUTPUTS[format], discard))).stats,
    rows: async ({ rows = {} }, format) => (await streamAnswer(log, rows, OUTPUTS[format], discard)).stats,
  };
}
