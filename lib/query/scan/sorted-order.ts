import type { Snapshot } from '../../delta/snapshot';
import type { Value } from '../../schema/column';
import { QueryError } from '../errors';
import { narrow } from '../language/fields';
import { ALWAYS, type Condition, fieldsIn, type Predicate, type Scalar } from '../language/predicate';
import type { BoundQuery, SortKey } from '../language/query';
import { fileIndexOf, type Position, planFiles } from '../plan/plan';
import { pruner } from '../plan/prune';
import { findFirstRows, MAX_FIRST_ROWS } from './first-rows/first-rows';
import { forEachView } from './first-rows/passing-views';
import { POSITION_COLUMN } from './logical-view';
import { fieldSql, predicateSql } from './predicate-sql';
import { readableSql, readRows } from './read-values';
import { fetchRows, type RowBatches, rowSql } from './result-rows';
import { type ScanContext, scanViews } from './scan';

/**
 * The matching rows by `query.order`, ties by position, from the one after `after`. Each wave's best rows go to a
 * table, which DuckDB spills when it must.
 */
export async function* rowsInSortedOrder(
  context: ScanContext,
  snapshot: Snapshot,
  query: BoundQuery,
  limit: number,
  after?: Position,
): RowBatches {
  const { shape, engine } = context;
  const { order, scanned: columns } = query;
  const resume = after === undefined ? undefined : resumeAt(order, await keysAt(context, snapshot, order, after));
  const predicate: Predicate = { kind: 'and', parts: [query.predicate, resume?.fromHere ?? ALWAYS] };
  const unseen = resume ? `(${predicateSql(resume.tied)} AND ${POSITION_COLUMN} <= ${after}) IS NOT TRUE` : 'true';

  const keys = order.map(({ field }, index) => `${fieldSql(field)} AS "#k${index}"`).join(', ');
  const terms = order.map(({ descending }, index) => `"#k${index}" ${descending ? 'DESC' : 'ASC'} NULLS LAST`);
  const sorted = `ORDER BY ${terms.join(', ')}, ${POSITION_COLUMN}`;
  // One row more than is wanted shows whether another page follows.
  const count = limit + 1;
  const best = limit === Infinity ? '' : `${sorted} LIMIT ${count}`;
  const bestOf = (rows: string, select: string): string =>
    `SELECT ${select}, ${keys} FROM (${rows}) WHERE ${predicateSql(predicate)} AND ${unseen} ${best}`;
  let created = false;
  const keep = async (rows: string): Promise<void> => {
    const statement = created ? 'INSERT INTO best' : 'CREATE TEMP TABLE best AS';
    await engine.connection.run(`${statement} ${bestOf(rows, rowSql(query))}`);
    created = true;
  };

  if (limit > MAX_FIRST_ROWS) {
    const prune = pruner(shape, predicate);
    const scan = { files: planFiles(snapshot, prune), columns, filter: query.predicate, prune, whole: true };
    for await (const { sql } of scanViews(context, scan)) await keep(sql);
  } else {
    const used = [...fieldsIn(predicate), ...order.map(({ field }) => field)].map(({ path }) => path);
    const { views, pieces } = await findFirstRows(context, snapshot, {
      count,
      isSorted: true,
      key: { ...order[0], nullsFirst: false, breaksTies: true },
      columns,
      shown: columns,
      deciding: narrow(shape.columns, used),
      predicate,
      isExact: true,
      choose: (rows) => `SELECT ${POSITION_COLUMN} FROM (${bestOf(rows, POSITION_COLUMN)})`,
    });
    for (const view of views) await keep(view);
    await forEachView(context, columns, pieces, keep);
  }
  if (!created) return false;

  let left = limit;
  for await (const rows of fetchRows(engine, query, `SELECT * FROM best ${best || sorted}`)) {
    if (left > 0) yield rows.slice(0, left);
    left -= rows.length;
  }
  return left < 0;
}

/** Reads the sort values of the row that a cursor points at. */
async function keysAt(
  context: ScanContext,
  { files }: Snapshot,
  order: readonly SortKey[],
  position: Position,
): Promise<Value[]> {
  const index = fileIndexOf(position);
  const views = scanViews(context, {
    files: files[index] ? [{ file: files[index], index }] : [],
    columns: narrow(
      context.shape.columns,
      order.map(({ field }) => field.path),
    ),
    prune: pruner(context.shape, ALWAYS),
    rowsOfUse: ({ start, rows }) => Number(start <= position && position < start + BigInt(rows)),
    whole: false,
  });
  const keys = order.map(({ type, field }) => readableSql(type, fieldSql(field))).join(', ');
  for await (const { sql } of views) {
    return await firstRow(context, order, `SELECT ${keys} FROM (${sql}) WHERE ${POSITION_COLUMN} = ${position}`);
  }
  throw new QueryError('cursor: it points at no row. Pass the one that the last page gave, unchanged.');
}

async function firstRow({ engine }: ScanContext, keys: readonly SortKey[], sql: string): Promise<Value[]> {
  const [chunk] = await (await engine.connection.run(sql)).fetchAllChunks();
  const types = keys.map(({ type }) => type);
  return chunk ? readRows(chunk, types)[0] : [];
}

/** The rows whose sort values equal `values`, and those that equal them or sort later. */
function resumeAt(order: readonly SortKey[], values: readonly Value[]): { tied: Predicate; fromHere: Predicate } {
  const equal: Predicate[] = [];
  const later: Predicate[] = [];
  order.forEach(({ field, descending }, index) => {
    const value = values[index] as Scalar | null;
    if (value !== null) {
      const past: Condition = { kind: 'compare', operator: descending ? '<' : '>', value };
      const condition: Condition = { kind: 'or', parts: [past, { kind: 'null' }] };
      later.push({ kind: 'and', parts: [...equal, { kind: 'field', field, condition }] });
    }
    equal.push({
      kind: 'field',
      field,
      condition: value === null ? { kind: 'null' } : { kind: 'in', values: [value] },
    });
  });
  const tied: Predicate = { kind: 'and', parts: equal };
  return { tied, fromHere: { kind: 'or', parts: [...later, tied] } };
}
