import { isDeepStrictEqual } from 'node:util';
import type { Snapshot } from '../../delta/snapshot';
import type { Column } from '../../schema/column';
import type { TableShape } from '../../schema/table-schema';
import type { ObjectStore } from '../../storage/object-store';
import { narrow } from '../language/fields';
import { fieldsIn, type Predicate } from '../language/predicate';
import { planFiles } from '../plan/plan';
import { pruner } from '../plan/prune';
import type { QueryOptions, QueryStats } from '../run-query';
import { checkPresence } from '../scan/check-presence';
import type { Engine } from '../scan/engine';
import { Fetcher } from '../scan/fetcher';
import { findFirstRows } from '../scan/first-rows/first-rows';
import { checkLimits, loadPieces, planWhole } from '../scan/scan';
import { identifier, sqlType } from '../scan/sql-text';
import { filesToOpen } from '../scan/waves/open-files';
import type { TableColumns } from './binding';
import type { TableScan } from './plan-scans';
import { asUsers } from './statement-errors';
import { isUnfetchedError, unfetchedSql } from './unfetched';

/** One version of a table. */
export interface SqlTable {
  readonly store: ObjectStore;
  readonly snapshot: Pick<Snapshot, 'version' | 'files'> & {
    readonly schema: TableShape;
    readonly querySchema?: TableShape;
  };
}

/** With the columns that other engines have added. */
export const shapeOf = ({ schema, querySchema }: SqlTable['snapshot']): TableShape => querySchema ?? schema;

export type Reading = Pick<QueryStats, 'filesRead' | 'bytesRead' | 'requests'>;

/** A field that is not fetched would look absent to a filter, which would then leave out rows that match. */
function canTest(shape: TableShape, fetched: readonly Column[], filter: Predicate): boolean {
  const paths = fieldsIn(filter).map(({ path }) => path);
  return isDeepStrictEqual(narrow(fetched, paths), narrow(shape.columns, paths));
}

/** Puts a view of what its scan fetches in the place of each empty table. Any other column, or table, fails when read. */
export async function loadTables(
  engine: Engine,
  tables: ReadonlyMap<string, SqlTable>,
  shown: TableColumns,
  scans: ReadonlyMap<string, TableScan>,
  { limits = {}, cache }: QueryOptions,
): Promise<Reading> {
  for (const [name, { columns }] of scans) {
    const { store, snapshot } = tables.get(name) as SqlTable;
    await checkPresence(store, snapshot, columns);
  }
  const spent = (): number => total(({ bytes }) => bytes);
  const reads = [...scans].map(([name, { columns, predicate, enough, search }]) => {
    const { store, snapshot } = tables.get(name) as SqlTable;
    const prune = pruner(shapeOf(snapshot), predicate);
    const context = { shape: shapeOf(snapshot), engine, limits, fetcher: new Fetcher(store, cache), spent };
    return { name, files: planFiles(snapshot, prune), columns, predicate, prune, enough, context, snapshot, search };
  });
  const total = (count: (fetcher: Fetcher) => number): number =>
    reads.reduce((sum, { context }) => sum + count(context.fetcher), 0);
  const found = await Promise.all(
    reads.map(
      ({ context, snapshot, search }) =>
        search && asUsers(findFirstRows(context, snapshot, search), engine).catch(unlessUnfetched),
    ),
  );
  const whole = reads.filter(({ enough }, index) => enough === undefined && !found[index]);
  const opened = whole.flatMap(({ context, columns, files }) => filesToOpen(context.shape, columns, files));
  checkLimits(limits, opened.length, [], 0);
  const pieces = await Promise.all(reads.map((read, index) => found[index]?.pieces ?? planWhole(read.context, read)));
  checkLimits(
    limits,
    total(({ files }) => files),
    pieces.filter((_, index) => fieldsIn(reads[index].predicate).length === 0).flat(),
    spent(),
  );

  const isFetched = (table: string, { name }: Column): boolean =>
    scans.get(table)?.columns.some((column) => column.name === name) ?? false;
  const loads = reads.map(({ name, context, columns, predicate }, index) =>
    loadPieces(
      context,
      shown.get(name)?.filter((column) => isFetched(name, column)) ?? [],
      pieces[index],
      found[index] || !canTest(context.shape, columns, predicate) ? undefined : predicate,
    ),
  );
  // No write may still be running when the scratch folder is removed.
  await Promise.allSettled(loads);
  const loaded = new Map(
    (await asUsers(Promise.all(loads), engine)).map((views, index) => [
      reads[index].name,
      [...(found[index]?.views ?? []), ...views],
    ]),
  );
  for (const [table, columns] of shown) {
    const views = loaded.get(table) ?? [`FROM range(1) WHERE ${unfetchedSql('BOOLEAN')}`];
    const selected = columns.map((column) => {
      const [name, type] = [identifier(column.name), sqlType(column.type)];
      if (views.length === 0) return `NULL::${type} AS ${name}`;
      return isFetched(table, column) ? name : `${unfetchedSql(type)} AS ${name}`;
    });
    await engine.connection.run(
      `DROP TABLE ${identifier(table)};
       CREATE VIEW ${identifier(table)} AS SELECT ${selected.join(', ')} FROM (${views.join(' UNION ALL ') || 'FROM range(0)'})`,
    );
  }
  return {
    filesRead: total(({ files }) => files),
    bytesRead: spent(),
    requests: total(({ requests }) => requests),
  };
}

/** A search that needs more columns than were planned gives way to a whole scan. */
function unlessUnfetched(error: unknown): undefined {
  if (isUnfetchedError(error)) return undefined;
  throw error;
}
