import type { CompiledSchema, LanguageEntry, Mapping } from '../formats/format-entry';
import { LANGUAGES } from '../formats/registry';
import { type Column, type ColumnType, leavesOf } from '../schema/column';
import { ConfigError } from '../schema/errors';
import type { TableDefinition, TableSchema } from '../schema/table-schema';
import { compileSchema, defineCompiled } from './define-table';
import { lookupEntries } from './lookup-fields';
import { compiledDepthOf, enumsOf, fieldsOf, partitionEntries, recursionDepthOf, sortEntries } from './stored-settings';
import { parseTableConfig, type TableConfig, type TableSettings } from './table-config';

/** The settings, apart from its layout, that gave a table its columns. */
export function storedSettings(stored: TableSchema): Mapping & { readonly rows?: string } {
  const fields = fieldsOf(stored.columns);
  const reopened = languageOf(stored).reopen?.(stored.source, fields);
  return {
    enums: enumsOf(fields),
    recursionDepth: reopened ? compiledDepthOf(fields, reopened) : recursionDepthOf(fields),
    timestamps: 'micros',
    ...reopened?.settings,
  };
}

/** An existing table with some settings changed. The others, the schema among them, stay as the table has them. */
export function redefineTable(stored: TableSchema, given: Partial<TableConfig>, baseDir: string): TableDefinition {
  const settings = parseTableConfig({ schema: 'stored', ...storedSettings(stored), ...given });
  const compiled = given.schema ? compileNew(stored, settings, baseDir) : compileStored(stored, settings);
  const next = { exactTimestamps: new Set<string>(), ...compiled };
  return defineCompiled(compiled, {
    ...settings,
    partitionBy: given.partitionBy ? settings.partitionBy : partitionEntries(stored, next),
    sortBy: given.sortBy ? settings.sortBy : sortEntries(stored, next),
    lookupBy: given.lookupBy ? settings.lookupBy : lookupEntries(stored.columns, next.fields),
  });
}

function languageOf({ source }: TableSchema): LanguageEntry {
  const entry = LANGUAGES.find(({ language }) => language === source.language);
  if (entry) return entry;
  throw new ConfigError('The table is a rollup. Change its definition, and the next refresh builds it anew.');
}

/** The table's message, or else the schema's only one, under a new name. */
function compileNew({ source }: TableSchema, settings: TableSettings, baseDir: string): CompiledSchema {
  try {
    return compileSchema({ ...settings, message: settings.message ?? source.message }, baseDir);
  } catch (error) {
    if (!(error instanceof ConfigError)) throw error;
    return compileSchema(settings, baseDir);
  }
}

function compileStored(stored: TableSchema, settings: TableSettings): CompiledSchema {
  const { source } = stored;
  const [fields, before] = [fieldsOf(stored.columns), storedSettings(stored)];
  if (settings.message !== undefined && !`.${source.message}`.endsWith(`.${settings.message}`)) needsSchema('message');
  if (settings.rows !== before.rows) needsSchema('rows');
  const reopened = languageOf(stored).reopen?.(source, fields);
  if (reopened) return reopened.compile(settings);
  if (settings.recursionDepth !== before.recursionDepth) needsSchema('recursionDepth');
  if (settings.enums === before.enums) return { source, fields };
  return settings.enums === 'number' ? { source, fields: fields.map(withNumbers) } : needsSchema('enums');
}

function withNumbers(column: Column): Column {
  const numbered = (type: ColumnType): ColumnType => {
    if (type.kind === 'struct') return { ...type, fields: type.fields.map(withNumbers) };
    if (type.kind === 'list') return { ...type, element: numbered(type.element) };
    if (type.kind === 'map')
      return { ...type, key: numbered(type.key) as typeof type.key, value: numbered(type.value) };
    return type.origin === 'enum' ? { kind: 'int32', origin: 'enum' } : type;
  };
  const { type, default: given } = column;
  const next = { ...column, type: numbered(type) };
  if (given === undefined || !leavesOf([column]).some((leaf) => leaf.type.origin === 'enum')) return next;
  if (type.kind !== 'string') return needsSchema('enums');
  return { ...next, default: type.symbols?.find(([, name]) => name === given)?.[0] ?? Number(given) };
}

function needsSchema(setting: string): never {
  throw new ConfigError(`The table's stored schema does not hold enough to change ${setting}. Add --schema PATH.`);
}
