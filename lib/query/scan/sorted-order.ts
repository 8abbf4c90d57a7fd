import type { DataFile } from '../../delta/data-file';
import { parsePartitionValue } from '../../delta/partition-values';
import type { Snapshot } from '../../delta/snapshot';
import type { Bound } from '../../parquet/bounds';
import { physicalName, type Value } from '../../schema/column';
import type { TableShape } from '../../schema/table-schema';
import { QueryError } from '../errors';
import { narrow } from '../language/fields';
import { ALWAYS, type Condition, type Predicate, type Scalar } from '../language/predicate';
import type { BoundQuery, SortKey } from '../language/query';
import { fileBounds } from '../plan/file-bounds';
import { compareValues, toBound } from '../plan/outcomes';
import { fileIndexOf, type PlannedFile, type Position, planFiles } from '../plan/plan';
import { parquetPathOf, pruner } from '../plan/prune';
import { POSITION_COLUMN } from './logical-view';
import { fieldSql, predicateSql } from './predicate-sql';
import { readableSql, readRows } from './read-values';
import { fetchRows, type RowBatches, rowSql } from './result-rows';
import { type ScanContext, scanViews } from './scan';

/**
 * The matching rows by `query.order`, ties by position, from the one after `after`. Each wave's best rows go to a
 * table, which DuckDB spills when it must. Once that holds enough, the worst of them becomes part of the filter, so
 * "the latest ten" reads only the files whose statistics leave them a chance.
 */
export async function* rowsInSortedOrder(
  context: ScanContext,
  snapshot: Snapshot,
  query: BoundQuery,
  limit: number,
  after?: Position,
): RowBatches {
  const { shape, engine } = context;
  const { order } = query;
  const resume = after === undefined ? undefined : resumeAt(order, await keysAt(context, snapshot, order, after));
  const wanted: Predicate = { kind: 'and', parts: [query.predicate, resume?.fromHere ?? ALWAYS] };
  const unseen = resume ? `(${predicateSql(resume.tied)} AND ${POSITION_COLUMN} <= ${after}) IS NOT TRUE` : 'true';

  let predicate: Predicate = wanted;
  let prune = pruner(shape, predicate);
  const matching = planFiles(snapshot, prune);
  const ranked = limit === Infinity ? undefined : mostPromisingFirst(shape, matching, order[0]);
  const views = scanViews(context, {
    files: ranked ?? matching,
    columns: query.scanned,
    prune: (file, group) => prune(file, group),
    enough: ranked && limit + 1,
    whole: !ranked,
  });

  const select = [rowSql(query), ...order.map(({ field }, index) => `${fieldSql(field)} AS "#k${index}"`)].join(', ');
  const terms = order.map(({ descending }, index) => `"#k${index}" ${descending ? 'DESC' : 'ASC'} NULLS LAST`);
  const sorted = `ORDER BY ${terms.join(', ')}, ${POSITION_COLUMN}`;
  // One row more than is wanted shows whether another page follows.
  const best = limit === Infinity ? '' : `${sorted} LIMIT ${limit + 1}`;
  let created = false;
  for await (const { sql, isLast } of views) {
    const rows = `SELECT ${select} FROM (${sql}) WHERE ${predicateSql(predicate)} AND ${unseen} ${best}`;
    await engine.connection.run(`${created ? 'INSERT INTO best' : 'CREATE TEMP TABLE best AS'} ${rows}`);
    created = true;
    if (!best || isLast) continue;
    const key = readableSql(order[0].type, '"#k0"');
    const [worst = null] = await firstRow(
      context,
      order.slice(0, 1),
      `SELECT ${key} FROM best ${sorted} LIMIT 1 OFFSET ${limit}`,
    );
    if (worst === null) continue;
    const bound: Condition = { kind: 'compare', operator: order[0].descending ? '>=' : '<=', value: worst as Scalar };
    predicate = { kind: 'and', parts: [wanted, { kind: 'field', field: order[0].field, condition: bound }] };
    prune = pruner(shape, predicate);
  }
  if (!created) return false;

  let left = limit;
  for await (const rows of fetchRows(engine, query, `SELECT * FROM best ${best || sorted}`)) {
    if (left > 0) yield rows.slice(0, left);
    left -= rows.length;
  }
  return left < 0;
}

/** Files by the best value of `key` that they may hold; undefined where nothing is known of any. */
function mostPromisingFirst(shape: TableShape, files: readonly PlannedFile[], key: SortKey): PlannedFile[] | undefined {
  const [top] = key.field.path;
  const boundsOf = fileBounds(shape.columns, { parquetPath: parquetPathOf(key.field), type: key.type });
  const isPartition = shape.partitionBy.some(({ column }) => column === top.name);
  const bestOf = (file: DataFile): Bound | undefined => {
    if (!isPartition) return boundsOf(file)[key.descending ? 'max' : 'min'];
    const value = parsePartitionValue(file.partitionValues[physicalName(top)] ?? null, key.type);
    return value === null ? undefined : toBound(value as Scalar);
  };
  const all = files.map((planned) => ({ planned, best: bestOf(planned.file) }));
  const known = all.filter(({ best }) => best !== undefined);
  if (known.length === 0) return undefined;
  known.sort((a, b) => compareValues(a.best as Bound, b.best as Bound) * (key.descending ? -1 : 1));
  return [...known, ...all.filter(({ best }) => best === undefined)].map(({ planned }) => planned);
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
