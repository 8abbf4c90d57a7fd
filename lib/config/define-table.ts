import { existsSync } from 'node:fs';
import { resolve } from 'node:path';
import { compileAvro } from '../formats/avro/compile';
import { protobufColumns } from '../formats/protobuf/columns';
import { compileProtobuf } from '../formats/protobuf/compile/compile';
import { compileThrift } from '../formats/thrift/compile';
import { type Column, leavesOf, RAW_COLUMN, SOURCE_COLUMN } from '../schema/column';
import { ConfigError } from '../schema/errors';
import type { SourceSchema, TableDefinition } from '../schema/table-schema';
import { checkColumns } from './check-columns';
import { ingestOptions } from './ingest-options';
import { layOut, type SchemaColumns } from './layout';
import { mapTables, parseTableConfig, type TableConfig, type TableSettings } from './table-config';

const SYSTEM_COLUMNS: readonly Column[] = [
  { name: SOURCE_COLUMN, type: { kind: 'string' }, hidden: 'system' },
  { name: RAW_COLUMN, type: { kind: 'binary' }, hidden: 'system' },
];

/** Checks a table's settings and compiles its schema. Paths are relative to `baseDir`. */
export function defineTable(config: TableConfig, baseDir: string, guessMessage = false): TableDefinition {
  const settings = parseTableConfig(config);
  const { source, ...schema } = compileSchema({
    ...settings,
    guessMessage,
    schema: existingPath('schema', settings.schema, baseDir),
    importPaths: settings.importPaths.map((path) => existingPath('importPaths', path, baseDir)),
  });
  checkColumns(schema.fields);
  const { columns, partitionBy, sortBy } = layOut(schema, settings);
  const shape = { source, columns: [...columns, ...SYSTEM_COLUMNS], partitionBy, sortBy };
  return { shape, options: ingestOptions(source, settings) };
}

export function defineTables(
  tables: Readonly<Record<string, TableConfig>>,
  baseDir: string,
): Record<string, TableDefinition> {
  return mapTables(tables, (config) => defineTable(config, baseDir));
}

interface CompiledSchema extends SchemaColumns {
  readonly source: SourceSchema;
}

/** The one place that knows which schema languages there are. */
function compileSchema(settings: TableSettings & { guessMessage: boolean }): CompiledSchema {
  if (/\.thrift$/i.test(settings.schema)) return { ...compileThrift(settings), exactTimestamps: new Set() };
  if (/\.avsc$/i.test(settings.schema)) return { ...compileAvro(settings), exactTimestamps: new Set() };
  const source = compileProtobuf(settings);
  const fields = protobufColumns(source, settings);
  // Kept exact, a Timestamp looks just like a Duration: the other mapping tells them apart.
  const inMicros =
    settings.timestamps === 'exact' ? protobufColumns(source, { ...settings, timestamps: 'micros' }) : [];
  return { source, fields, exactTimestamps: timestampPaths(inMicros) };
}

function timestampPaths(columns: readonly Column[]): Set<string> {
  const timestamps = leavesOf(columns).filter(({ type }) => type.kind === 'timestamp');
  return new Set(timestamps.map((leaf) => leaf.columns.map(({ name }) => name).join('.')));
}

function existingPath(key: string, path: string, baseDir: string): string {
  const absolute = resolve(baseDir, path);
  if (existsSync(absolute)) return absolute;
  throw new ConfigError(`${key} "${path}" does not exist. Paths are relative to ${resolve(baseDir)}.`);
}
