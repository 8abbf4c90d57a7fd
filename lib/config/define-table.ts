import { existsSync } from 'node:fs';
import { resolve } from 'node:path';
import type { CompiledSchema, LanguageEntry } from '../formats/format-entry';
import { LANGUAGES, languageOfSchema } from '../formats/registry';
import { type Column, RAW_COLUMN, SOURCE_COLUMN } from '../schema/column';
import { ConfigError } from '../schema/errors';
import type { TableDefinition } from '../schema/table-schema';
import { checkColumns } from './check-columns';
import { ingestOptions } from './ingest-options';
import { layOut } from './layout';
import { mapTables, parseTableConfig, type TableConfig, type TableSettings } from './table-config';

const SYSTEM_COLUMNS: readonly Column[] = [
  { name: SOURCE_COLUMN, type: { kind: 'string' }, hidden: 'system' },
  { name: RAW_COLUMN, type: { kind: 'binary' }, hidden: 'system' },
];

/** Checks a table's settings and compiles its schema. Paths are relative to `baseDir`. */
export function defineTable(config: TableConfig, baseDir: string, guessMessage = false): TableDefinition {
  const settings = parseTableConfig(config);
  return defineCompiled(compileSchema(settings, baseDir, guessMessage), settings);
}

export function compileSchema(settings: TableSettings, baseDir: string, guessMessage = false): CompiledSchema {
  return languageOfSchema(resolve(baseDir, settings.schema)).compile({
    ...settings,
    guessMessage,
    onNote: (note) => tellOnce(`note: ${settings.schema}: ${note}`),
    schema: existingPath('schema', settings.schema, baseDir),
    importPaths: settings.importPaths.map((path) => existingPath('importPaths', path, baseDir)),
  });
}

export function defineCompiled(compiled: CompiledSchema, settings: TableSettings): TableDefinition {
  const { source, fields, exactTimestamps = new Set<string>() } = compiled;
  const language = LANGUAGES.find((entry) => entry.language === source.language) as LanguageEntry;
  checkColumns(fields);
  const { columns, partitionBy, sortBy } = layOut({ fields, exactTimestamps }, settings);
  const shape = { source, columns: [...columns, ...SYSTEM_COLUMNS], partitionBy, sortBy };
  const { expireAfter } = settings;
  if (expireAfter && expireAfter !== 'never' && !partitionBy.some(({ grain }) => grain)) {
    throw new ConfigError(
      `expireAfter is "${expireAfter}", but it drops whole time partitions, and the table has none. ` +
        'Add one to partitionBy, such as "day(started_at)" or "day(_uploaded_at)", or leave expireAfter out.',
    );
  }
  return { shape, options: ingestOptions(language, settings), ...(expireAfter && { expireAfter }) };
}

export function defineTables(
  tables: Readonly<Record<string, TableConfig>>,
  baseDir: string,
): Record<string, TableDefinition> {
  return mapTables(tables, (config) => defineTable(config, baseDir));
}

const told = new Set<string>();

/** Schemas compile only where a person is watching: in the command and in a CDK app, either of which may compile one twice. */
function tellOnce(line: string): void {
  if (!told.has(line)) process.stderr.write(`${line}\n`);
  told.add(line);
}

function existingPath(key: string, path: string, baseDir: string): string {
  const absolute = resolve(baseDir, path);
  if (existsSync(absolute)) return absolute;
  throw new ConfigError(`${key} "${path}" does not exist. Paths are relative to ${resolve(baseDir)}.`);
}
