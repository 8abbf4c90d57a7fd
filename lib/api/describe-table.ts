import type { Snapshot } from '../delta/snapshot';
import { rowCount } from '../delta/statistics';
import { Fetcher } from '../query/scan/fetcher';
import { type Column, fieldsInside, typeName } from '../schema/column';
import { lookupPaths } from '../schema/lookup';
import type { ObjectStore } from '../storage/object-store';
import type { TableDescription } from './responses';

type ColumnDescription = TableDescription['columns'][number];

/** What a caller needs to write a query on a table. */
export async function describeTable(name: string, store: ObjectStore, snapshot: Snapshot): Promise<TableDescription> {
  const { version, querySchema: schema, files } = snapshot;
  const lookupBy = lookupPaths(schema.columns);
  return {
    name,
    version,
    message: schema.source.message,
    rows: await countRows(store, snapshot),
    files: files.length,
    bytes: files.reduce((sum, { size }) => sum + size, 0),
    partitionBy: schema.partitionBy.map(({ source, ...rest }) => ({ ...rest, source: source.join('.') })),
    sortBy: schema.sortBy.map((path) => path.join('.')),
    ...(lookupBy.length > 0 && { lookupBy }),
    columns: schema.columns.map(describeColumn),
  };
}

/** Another engine may add a file without saying in the log how many rows it has. */
async function countRows(store: ObjectStore, { schema, files }: Snapshot): Promise<number> {
  const counts = files.map(({ stats }) => rowCount(stats));
  const uncounted = files.filter((_, index) => counts[index] === undefined);
  const footers = await new Fetcher(store).footers(uncounted, { ...schema, columns: [] });
  const inFooters = footers.flatMap(({ rowGroups }) => rowGroups.map(({ rows }) => rows));
  return [...counts, ...inFooters].reduce((sum: number, rows = 0) => sum + rows, 0);
}

function describeColumn({ name, type, hidden }: Column): ColumnDescription {
  return { name, type: typeName(type), hidden, fields: fieldsInside(type)?.map(describeColumn) };
}
