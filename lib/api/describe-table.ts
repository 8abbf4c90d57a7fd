import type { Snapshot } from '../delta/snapshot';
import { rowCount } from '../delta/statistics';
import { fieldsInside } from '../query/language/fields';
import { type Column, typeName } from '../schema/column';
import type { TableDescription } from './responses';

type ColumnDescription = TableDescription['columns'][number];

/** What a caller needs to write a query on a table. */
export function describeTable(name: string, { version, schema, files }: Snapshot): TableDescription {
  return {
    name,
    version,
    message: schema.source.message,
    rows: files.reduce((sum, { stats }) => sum + rowCount(stats), 0),
    files: files.length,
    bytes: files.reduce((sum, { size }) => sum + size, 0),
    partitionBy: schema.partitionBy.map(({ source, ...rest }) => ({ ...rest, source: source.join('.') })),
    sortBy: schema.sortBy.map((path) => path.join('.')),
    columns: schema.columns.map(describeColumn),
  };
}

function describeColumn({ name, type, hidden }: Column): ColumnDescription {
  return { name, type: typeName(type), hidden, fields: fieldsInside(type)?.map(describeColumn) };
}
