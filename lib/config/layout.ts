import { type Column, type ColumnType, isScalar, typeName, UPLOADED_AT_COLUMN } from '../schema/column';
import { ConfigError } from '../schema/errors';
import { splitFieldPath, suggestName } from '../schema/field-path';
import type { PartitionField, TableShape, TimeGrain, TimeUnit } from '../schema/table-schema';
import { markLookup } from './lookup-fields';

const GRAIN_TYPES: Record<TimeGrain, ColumnType> = {
  year: { kind: 'int32' },
  month: { kind: 'string' },
  day: { kind: 'date' },
  hour: { kind: 'string' },
};
const UNITS: readonly string[] = ['s', 'ms', 'us', 'ns'] satisfies TimeUnit[];
const TRANSFORM = /^\s*(\w+)\s*\(([^(),]+)(?:,([^(),]+))?\)\s*$/;
const UPLOADED_AT: Column = { name: UPLOADED_AT_COLUMN, type: { kind: 'timestamp' }, hidden: 'system' };

export interface SchemaColumns {
  readonly fields: readonly Column[];
  /** The dotted paths of the timestamps that are stored as structs of `seconds` and `nanos`. */
  readonly exactTimestamps: ReadonlySet<string>;
}

interface Layout {
  readonly partitionBy: readonly string[];
  readonly sortBy: readonly string[];
  readonly lookupBy?: readonly string[];
}

interface Partition {
  readonly field: PartitionField;
  /** The type of the column that it adds, if it adds one. */
  readonly derived?: ColumnType;
}

/** Resolves `partitionBy`, `sortBy` and `lookupBy` against a schema's columns, and adds the columns that they call for. */
export function layOut({ fields, exactTimestamps }: SchemaColumns, settings: Layout): Omit<TableShape, 'source'> {
  const sources = { fields: [...fields, UPLOADED_AT], exactTimestamps };
  let columns = [...fields];
  const partitionBy: PartitionField[] = [];
  eachEntry('partitionBy', settings.partitionBy, (entry) => {
    const { field, derived } = entry.includes('(') ? timePartition(entry, sources) : identityPartition(entry, sources);
    if (partitionBy.some(({ column }) => column === field.column)) {
      throw new ConfigError(`The partition column ${field.column} is there already. List it once.`);
    }
    partitionBy.push(field);
    if (!derived) return;
    const clash = columns.find(({ name }) => name.toLowerCase() === field.column.toLowerCase());
    if (clash) {
      throw new ConfigError(
        `It would add the column ${field.column}, but the schema has a field ${clash.name}. ` +
          'Partition by that field, or rename it in the schema.',
      );
    }
    columns.push({ name: field.column, type: derived, hidden: 'partition' });
  });

  const sortBy: string[][] = [];
  eachEntry('sortBy', settings.sortBy, (entry) => {
    const path = splitFieldPath(entry);
    requireScalar(typeAt(path, sources.fields), path);
    if (sortBy.some((other) => other.join() === path.join()))
      throw new ConfigError('It is there already. List it once.');
    sortBy.push(path);
  });

  eachEntry('lookupBy', settings.lookupBy ?? [], (entry) => {
    const path = splitFieldPath(entry).join('.');
    if (partitionBy.some(({ column }) => column === path)) {
      throw new ConfigError('It is a partition column, so a filter on it already skips files. Leave it out.');
    }
    columns = markLookup(columns, entry);
  });

  const used = [...partitionBy.map(({ source }) => source), ...sortBy];
  if (used.some(([name]) => name === UPLOADED_AT_COLUMN)) columns.push(UPLOADED_AT);
  return { columns, partitionBy, sortBy };
}

function eachEntry(key: string, entries: readonly string[], action: (entry: string) => void): void {
  for (const entry of entries) {
    try {
      action(entry);
    } catch (error) {
      throw error instanceof ConfigError ? new ConfigError(`${key} "${entry}": ${error.message}`) : error;
    }
  }
}

function identityPartition(entry: string, { fields, exactTimestamps }: SchemaColumns): Partition {
  const source = splitFieldPath(entry);
  const type = typeAt(source, fields);
  const name = source.join('.');
  if (type.kind === 'timestamp' || exactTimestamps.has(name)) {
    throw new ConfigError(`${name} is a timestamp, which would give every instant a partition. Use day(${name}).`);
  }
  requireScalar(type, source);
  if (type.kind === 'float' || type.kind === 'double' || type.kind === 'binary') {
    throw new ConfigError(`${name} is ${type.kind}. Partition by a boolean, an integer, a string, an enum or a date.`);
  }
  return { field: { column: source.join('_'), source }, derived: source.length > 1 ? type : undefined };
}

function timePartition(entry: string, { fields, exactTimestamps }: SchemaColumns): Partition {
  const match = TRANSFORM.exec(entry);
  if (!match) throw new ConfigError('Write a time partition as day(started_at), or day(created, ms) for an integer.');
  const grain = match[1].toLowerCase() as TimeGrain;
  if (!Object.hasOwn(GRAIN_TYPES, grain)) {
    throw new ConfigError(`There is no time grain "${match[1]}". Choose from: ${Object.keys(GRAIN_TYPES).join(', ')}.`);
  }
  const source = splitFieldPath(match[2]);
  const unit = match[3]?.trim();
  const type = typeAt(source, fields);
  const name = source.join('.');
  const partition = (from: Pick<PartitionField, 'source' | 'unit'>): Partition => ({
    field: { column: [...source, grain].join('_'), ...from, grain },
    derived: GRAIN_TYPES[grain],
  });

  if (isInteger(type)) {
    if (unit !== undefined && UNITS.includes(unit)) return partition({ source, unit: unit as TimeUnit });
    throw new ConfigError(
      `${name} is an integer, so say what it counts since 1970, one of ${UNITS.join(', ')}: ${grain}(${name}, ms).`,
    );
  }
  if (type.kind !== 'timestamp' && type.kind !== 'date' && !exactTimestamps.has(name)) {
    throw new ConfigError(`${name} is ${typeName(type)}, but ${grain}() takes a timestamp, a date or an integer.`);
  }
  if (unit !== undefined) throw new ConfigError(`Only an integer takes a unit. Use ${grain}(${name}).`);
  if (type.kind === 'date' && grain === 'hour') {
    throw new ConfigError(`${name} is a date, which has no hour. Use day(${name}).`);
  }
  return partition(type.kind === 'struct' ? { source: [...source, 'seconds'], unit: 's' } : { source });
}

/** The type of the one value that each row has at `path`. */
function typeAt(path: readonly string[], columns: readonly Column[]): ColumnType {
  let type: ColumnType = { kind: 'struct', fields: columns };
  for (const [index, name] of path.entries()) {
    const above = path.slice(0, index).join('.');
    if (type.kind !== 'struct') throw new ConfigError(`${above} is ${typeName(type)}, which has no fields.`);
    const column: Column | undefined = type.fields.find((field) => field.name === name);
    if (!column) {
      const names = type.fields.map((field) => field.name);
      throw new ConfigError(`There is no field "${name}"${above && ` in ${above}`}. ${suggestName(name, names)}`);
    }
    type = column.type;
    if (type.kind === 'list' || type.kind === 'map') {
      const here = path.slice(0, index + 1).join('.');
      throw new ConfigError(`${here} is a ${type.kind}, so a row has many values there. Choose a field with one.`);
    }
  }
  return type;
}

function requireScalar(type: ColumnType, path: readonly string[]): void {
  if (type.kind !== 'struct') return;
  const example = type.fields.find((field) => isScalar(field.type)) ?? type.fields[0];
  throw new ConfigError(`It is a struct. Name a field inside it, such as ${[...path, example.name].join('.')}.`);
}

function isInteger(type: ColumnType): boolean {
  if (type.kind === 'decimal') return type.scale === 0;
  return (type.kind === 'int32' || type.kind === 'int64') && type.origin !== 'enum';
}
