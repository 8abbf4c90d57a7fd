import { existsSync } from 'node:fs';
import { resolve } from 'node:path';
import { protobufColumns } from '../formats/protobuf/columns';
import { compileProtobuf } from '../formats/protobuf/compile';
import { type Column, RAW_COLUMN, SOURCE_COLUMN } from '../schema/column';
import { ConfigError } from '../schema/errors';
import type { IngestOptions, SourceSchema, TableDefinition } from '../schema/table-schema';
import { checkColumns } from './check-columns';
import { layOut } from './layout';
import { mapTables, parseTableConfig, type TableConfig, type TableSettings } from './table-config';

const SYSTEM_COLUMNS: readonly Column[] = [
  { name: SOURCE_COLUMN, type: { kind: 'string' }, hidden: 'system' },
  { name: RAW_COLUMN, type: { kind: 'binary' }, hidden: 'system' },
];

/** Checks a table's settings and compiles its schema. Paths are relative to `baseDir`. */
export function defineTable(config: TableConfig, baseDir: string): TableDefinition {
  const settings = parseTableConfig(config);
  const { source, fields, input } = compileSchema({
    ...settings,
    schema: existingPath('schema', settings.schema, baseDir),
    importPaths: settings.importPaths.map((path) => existingPath('importPaths', path, baseDir)),
  });
  checkColumns(fields);
  const { columns, partitionBy, sortBy } = layOut(fields, settings);
  const { framing, envelope, compression, dictionary, unknownFields, badRecords } = settings;
  return {
    shape: { source, columns: [...columns, ...SYSTEM_COLUMNS], partitionBy, sortBy },
    options: { input, framing, ...(envelope && { envelope }), compression, dictionary, unknownFields, badRecords },
  };
}

export function defineTables(
  tables: Readonly<Record<string, TableConfig>>,
  baseDir: string,
): Record<string, TableDefinition> {
  return mapTables(tables, (config) => defineTable(config, baseDir));
}

interface CompiledSchema {
  readonly source: SourceSchema;
  readonly fields: readonly Column[];
  readonly input: IngestOptions['input'];
}

/** The one place that knows which schema languages there are. */
function compileSchema(settings: TableSettings): CompiledSchema {
  const source = compileProtobuf(settings);
  return { source, fields: protobufColumns(source, settings), input: settings.input ?? 'protobuf' };
}

function existingPath(key: string, path: string, baseDir: string): string {
  const absolute = resolve(baseDir, path);
  if (existsSync(absolute)) return absolute;
  throw new ConfigError(`${key} "${path}" does not exist. Paths are relative to ${resolve(baseDir)}.`);
}
