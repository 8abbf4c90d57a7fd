import type { Snapshot } from '../../delta/snapshot';
import type { Condition, Predicate } from '../language/predicate';
import type { BoundQuery } from '../language/query';
import { fileIndexOf, type Piece, type Position, planFiles } from '../plan/plan';
import { pruner } from '../plan/prune';
import { POSITION_COLUMN } from './logical-view';
import { predicateSql } from './predicate-sql';
import { fetchRows, type RowBatches, rowSql } from './result-rows';
import { type ScanContext, scanViews } from './scan';

/** The matching rows past `after`, as the files hold them. Reading stops with the wave that reaches `limit`. */
export async function* rowsInStoredOrder(
  context: ScanContext,
  snapshot: Snapshot,
  query: BoundQuery,
  limit: number,
  after: Position = -1n,
): RowBatches {
  const prune = pruner(context.shape, query.predicate);
  const views = scanViews(context, {
    files: planFiles(snapshot, prune, Math.max(0, fileIndexOf(after))),
    columns: query.scanned,
    filter: query.predicate,
    prune,
    rowsOfUse: ({ start, rows }: Piece) => Math.min(rows, Number(start - after) + rows - 1),
    enough: limit,
    whole: limit === Infinity,
  });
  const [select, filter] = [rowSql(query), `${predicateSql(query.predicate)} AND ${POSITION_COLUMN} > ${after}`];
  const order = hasLongList(query.predicate) ? `ORDER BY ${POSITION_COLUMN}` : '';
  let left = limit;
  for await (const { sql, isLast } of views) {
    // One row more than is wanted shows whether another page follows.
    const cut = left === Infinity ? '' : `LIMIT ${left + 1}`;
    for await (const rows of fetchRows(
      context.engine,
      query,
      `SELECT ${select} FROM (${sql}) WHERE ${filter} ${order} ${cut}`,
    )) {
      if (left > 0) yield rows.slice(0, left);
      left -= rows.length;
    }
    if (left <= 0) return left < 0 || !isLast;
  }
  return false;
}

/** DuckDB makes a join of an IN with five values or more, and a join does not keep the order of its rows. */
function hasLongList(logic: Predicate | Condition): boolean {
  if ('parts' in logic) return logic.parts.some(hasLongList);
  if ('part' in logic) return hasLongList(logic.part);
  if ('condition' in logic) return hasLongList(logic.condition);
  return logic.kind === 'in' && logic.values.length >= 5;
}
