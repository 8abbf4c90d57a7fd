import type { Column } from '../../../schema/column';
import type { Predicate } from '../../language/predicate';
import type { Position } from '../../plan/plan';
import { POSITION_COLUMN } from '../logical-view';
import { predicateSql } from '../predicate-sql';
import type { ScanContext } from './context';
import { type Fetched, viewsOf } from './scratch-runs';

/** How many rows of each piece meet `filter`, by the piece's start. One without any is left out. */
export async function countMatches(
  context: ScanContext,
  filter: Predicate,
  columns: readonly Column[],
  { pieces, bytes }: Fetched,
): Promise<Map<Position, number>> {
  const counts = new Map<Position, number>();
  const alikeTogether = pieces.toSorted((a, b) => a.chunks.length - b.chunks.length);
  const starts = pieces.map(({ start }) => `(${start}::BIGINT)`).join(', ');
  for await (const { sql } of viewsOf(context, columns, { pieces: alikeTogether, bytes })) {
    const result = await context.engine.connection.runAndReadAll(
      `SELECT start, count(*) FROM (SELECT ${POSITION_COLUMN} FROM (${sql}) WHERE ${predicateSql(filter)})
       ASOF JOIN (VALUES ${starts}) AS pieces(start) ON ${POSITION_COLUMN} >= start GROUP BY start`,
    );
    for (const [start, count] of result.getRows()) counts.set(start as Position, Number(count));
  }
  return counts;
}
