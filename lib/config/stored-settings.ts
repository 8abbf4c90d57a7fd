import type { Mapping, ReopenedSchema } from '../formats/format-entry';
import { type Column, type ColumnType, leavesOf } from '../schema/column';
import { ConfigError } from '../schema/errors';
import { columnsAt } from '../schema/evolve';
import type { PartitionField, TableSchema } from '../schema/table-schema';
import type { SchemaColumns } from './layout';

/* A table stores its columns and not the settings that made them. These tell the settings from the columns. */

export const DEFAULT_MAPPING: Mapping = { enums: 'name', timestamps: 'micros', recursionDepth: 2 };

export function enumsOf(fields: readonly Column[]): Mapping['enums'] {
  return leavesOf(fields).some(({ type }) => type.origin === 'enum' && type.kind === 'int32') ? 'number' : 'name';
}

/** The `recursionDepth` at which the stored schema unfolds as far as `fields` do. */
export function compiledDepthOf(fields: readonly Column[], { compile }: ReopenedSchema): number {
  const levels = serializedLevel(fields);
  if (levels === 0) return DEFAULT_MAPPING.recursionDepth;
  const levelsAt = (recursionDepth: number): number =>
    serializedLevel(compile({ ...DEFAULT_MAPPING, recursionDepth }).fields);
  let depth = 1;
  while (depth < levels && levelsAt(depth) < levels) depth++;
  return depth;
}

/** How far down the deepest value lies that is kept serialized; 0 without one. */
function serializedLevel(fields: readonly Column[]): number {
  const serialized = leavesOf(fields).filter(({ type }) => type.origin?.startsWith('serialized '));
  return Math.max(0, ...serialized.map(({ columns }) => columns.length));
}

/**
 * Without a stored schema: how often the most frequent type occurs above a value that is kept serialized. A type is
 * known by its fields.
 */
export function recursionDepthOf(fields: readonly Column[]): number {
  const depthIn = (type: ColumnType, above: readonly string[]): number => {
    if (type.kind === 'list') return depthIn(type.element, above);
    if (type.kind === 'map') return depthIn(type.value, above);
    if (type.kind === 'struct') {
      const names = JSON.stringify(type.fields.flatMap(({ hidden, name, id }) => (hidden ? [] : [name, id])));
      const path = [...above, names];
      return Math.max(0, ...type.fields.map((field) => depthIn(field.type, path)));
    }
    if (!type.origin?.startsWith('serialized ')) return 0;
    return Math.max(...above.map((names) => above.filter((other) => other === names).length));
  };
  return depthIn({ kind: 'struct', fields }, []) || DEFAULT_MAPPING.recursionDepth;
}

/** The columns that the table's schema language gave it, without what the table has added. */
export function fieldsOf(columns: readonly Column[]): Column[] {
  const plain = (type: ColumnType): ColumnType => {
    if (type.kind === 'struct') return { ...type, fields: fieldsOf(type.fields) };
    if (type.kind === 'list') return { ...type, element: plain(type.element) };
    if (type.kind === 'map') return { ...type, value: plain(type.value) };
    if (type.kind !== 'string') return type;
    const { respelled: _, ...rest } = type;
    return rest;
  };
  return columns
    .filter(({ hidden, type }) => !hidden || (hidden === 'system' && type.kind === 'struct'))
    .map(({ columnId: _, physicalName: __, lookup: ___, ...column }) => ({ ...column, type: plain(column.type) }));
}

/** The table's `partitionBy`, in the names of a new schema. */
export function partitionEntries(stored: TableSchema, next: SchemaColumns): string[] {
  return stored.partitionBy.map(({ source, grain, unit }: PartitionField) => {
    const path = follow(stored, source, next, 'partition');
    if (!grain) return path;
    const whole = path.replace(/\.seconds$/, '');
    const isTimestamp =
      path === whole ? isMicros(next, path) : next.exactTimestamps.has(whole) || isMicros(next, whole);
    if (isTimestamp) return `${grain}(${whole})`;
    return unit ? `${grain}(${path}, ${unit})` : `${grain}(${path})`;
  });
}

/** The table's `sortBy`, in the names of a new schema. A timestamp that changes its form still sorts by time. */
export function sortEntries(stored: TableSchema, next: SchemaColumns): string[] {
  const entries = stored.sortBy.flatMap((source) => {
    const path = follow(stored, source, next, 'sort');
    const whole = path.replace(/\.(seconds|nanos)$/, '');
    if (isMicros(next, whole)) return whole;
    return next.exactTimestamps.has(path) ? [`${path}.seconds`, `${path}.nanos`] : path;
  });
  return [...new Set(entries)];
}

function isMicros({ fields }: SchemaColumns, path: string): boolean {
  return leavesOf(fields).some(
    ({ columns, type }) => type.kind === 'timestamp' && columns.map(({ name }) => name).join('.') === path,
  );
}

function follow(stored: TableSchema, path: readonly string[], next: SchemaColumns, use: string): string {
  let siblings: readonly Column[] | undefined = next.fields;
  const names: string[] = [];
  for (const old of columnsAt(stored.columns, path)) {
    const found: Column | undefined = siblings?.find(({ id, name, aliases }) =>
      old.id === undefined ? name === old.name || aliases?.includes(old.name) : id === old.id,
    );
    if (siblings && !found && !old.hidden) {
      throw new ConfigError(
        `The table is ${use}ed by ${path.join('.')}, which the new schema lacks. Give --${use}-by, or --no-${use}-by.`,
      );
    }
    names.push(found?.name ?? old.name);
    siblings = found?.type.kind === 'struct' ? found.type.fields : undefined;
  }
  return names.join('.');
}
