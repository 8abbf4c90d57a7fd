import { createHash } from 'node:crypto';
import { type Column, type ColumnType, physicalName, type StringType, typeName } from './column';
import { IncompatibleSchemaError } from './errors';
import type { TableSchema, TableShape } from './table-schema';

export function shapeHash({ source, columns, partitionBy, sortBy }: TableShape): string {
  const sortKeys = (_: string, value: unknown): unknown =>
    value && typeof value === 'object' && !Array.isArray(value)
      ? Object.fromEntries(Object.entries(value).sort(([a], [b]) => (a < b ? -1 : 1)))
      : value;
  const json = JSON.stringify({ source, columns, partitionBy, sortBy }, sortKeys);
  return createHash('sha256').update(json).digest('hex').slice(0, 32);
}

/**
 * The schema of a table once it takes `shape`. No file is rewritten, so a column keeps its physical name and id for
 * ever, and one that the shape lacks stays, as `removed`. Throws `IncompatibleSchemaError`.
 */
export function evolve(current: TableSchema | undefined, shape: TableShape): TableSchema {
  const hash = shapeHash(shape);
  if (current?.history.at(-1) === hash) return current;
  if (current && current.source.language !== shape.source.language) {
    throw incompatible(
      `The table's schema is ${current.source.language}, and the new one is ${shape.source.language}.`,
    );
  }
  const ids = { last: current?.maxColumnId ?? 0 };
  const columns = mergeColumns(current?.columns ?? [], followPartitionRenames(current, shape), [], ids);
  const { source, partitionBy, sortBy } = shape;
  const history = [...(current?.history.filter((earlier) => earlier !== hash) ?? []), hash];
  const next = { source, columns, partitionBy, sortBy, history, maxColumnId: ids.last };
  if (current && partitioning(current) !== partitioning(next)) {
    const list = (schema: TableShape): string => schema.partitionBy.map(({ column }) => column).join(', ') || 'nothing';
    throw incompatible(
      `The table is partitioned by ${list(current)}, and cannot change to ${list(next)} or to other units.`,
    );
  }
  return next;
}

/** The columns down to the one that `path` names. */
export function columnsAt(columns: readonly Column[], [name, ...rest]: readonly string[]): Column[] {
  const column = columns.find((candidate) => candidate.name === name);
  if (!column) throw new Error(`The schema has no column ${name}.`);
  return rest.length && column.type.kind === 'struct' ? [column, ...columnsAt(column.type.fields, rest)] : [column];
}

function partitioning({ columns, partitionBy }: TableShape): string {
  const idsAt = (path: readonly string[]): unknown[] => columnsAt(columns, path).map(({ columnId }) => columnId);
  return JSON.stringify(
    partitionBy.map(({ column, source, grain, unit }) => [idsAt([column]), idsAt(source), grain, unit]),
  );
}

/** A derived partition column is named after its source, so it is renamed with it. */
function followPartitionRenames(current: TableSchema | undefined, shape: TableShape): Column[] {
  return shape.columns.map((column) => {
    const before = current?.partitionBy[shape.partitionBy.findIndex((field) => field.column === column.name)];
    return column.hidden === 'partition' && before ? { ...column, aliases: [before.column] } : column;
  });
}

interface Ids {
  last: number;
}

function mergeColumns(stored: readonly Column[], incoming: readonly Column[], path: string[], ids: Ids): Column[] {
  const unmatched = new Set(stored);
  const byId = new Map(stored.map((column) => [column.id, column]));
  const matches = incoming.map((column) => {
    const named = (name: string): Column | undefined =>
      stored.find(
        (old) => old.id === undefined && unmatched.has(old) && (old.name === name || formerName(old) === name),
      );
    const aliases = column.aliases?.filter((alias) => !incoming.some(({ name }) => name === alias)) ?? [];
    const match = column.id === undefined ? [column.name, ...aliases].map(named).find(Boolean) : byId.get(column.id);
    if (match) unmatched.delete(match);
    return match;
  });

  // Delta compares names without regard to case.
  const physicalNames = new Set(stored.map((column) => physicalName(column).toLowerCase()));
  const names = new Set(incoming.map(({ name }) => name.toLowerCase()));
  const merged = incoming.map((column, index) => {
    const old = matches[index];
    const columnId = old?.columnId ?? ++ids.last;
    const physical = old ? physicalName(old) : claimName(physicalNames, column.name, `_${columnId}`);
    const type = mergeType(old?.type, column.type, [...path, column.name], ids);
    const { aliases, ...rest } = column;
    return withPhysicalName(
      { ...rest, type, columnId, ...(column.hidden !== 'partition' && aliases && { aliases }) },
      physical,
    );
  });
  const removed = [...unmatched].map((old): Column => {
    // New rows do not have it, so null no longer stands for a zero value.
    const { zero: _, ...rest } = old;
    const name = claimName(names, old.name, `_removed_${old.id ?? old.columnId}`);
    return withPhysicalName({ ...rest, name, hidden: 'removed' }, physicalName(old));
  });
  return [...merged, ...removed];
}

/** A removed column without a number comes back under the name that its files use. */
function formerName(column: Column): string | undefined {
  return column.hidden === 'removed' ? column.physicalName : undefined;
}

function claimName(taken: Set<string>, wanted: string, suffix: string): string {
  let name = wanted;
  while (taken.has(name.toLowerCase())) name += suffix;
  taken.add(name.toLowerCase());
  return name;
}

function withPhysicalName({ physicalName: _, ...column }: Column, physical: string): Column {
  return physical === column.name ? column : { ...column, physicalName: physical };
}

function mergeType(stored: ColumnType | undefined, type: ColumnType, path: string[], ids: Ids): ColumnType {
  if (stored && !sameType(stored, type)) {
    throw incompatible(
      `Field ${path.join('.')} is ${describe(stored)} in the table and ${describe(type)} in the new schema.`,
      'Keep its type and add a field with a new number instead, or use a new table.',
    );
  }
  switch (type.kind) {
    case 'struct':
      return {
        ...type,
        fields: mergeColumns((stored as typeof type | undefined)?.fields ?? [], type.fields, path, ids),
      };
    case 'list':
      return { ...type, element: mergeType((stored as typeof type | undefined)?.element, type.element, path, ids) };
    case 'map':
      return { ...type, value: mergeType((stored as typeof type | undefined)?.value, type.value, path, ids) };
    case 'string':
      return stored ? mergeSymbols(stored as StringType, type, path) : type;
    default:
      return type;
  }
}

function sameType(a: ColumnType, b: ColumnType): boolean {
  if (a.kind === 'list' && b.kind === 'list') return a.origin === b.origin;
  if (a.kind === 'map' && b.kind === 'map') return sameType(a.key, b.key);
  return describe(a) === describe(b);
}

function describe(type: ColumnType): string {
  if (type.kind === 'list') return `list<${describe(type.element)}>`;
  if (type.kind === 'map') return `map<${describe(type.key)}, ${describe(type.value)}>`;
  return !type.origin || type.origin === type.kind ? typeName(type) : `${type.origin} (a ${typeName(type)} column)`;
}

/** Files hold an enum's text as it was when they were written; each such text must go on meaning the same number. */
function mergeSymbols(stored: StringType, type: StringType, path: string[]): StringType {
  if (!stored.symbols || !type.symbols) return type;
  const numbers = new Map(stored.symbols.map(([number, name]) => [name, number]));
  const numberOf = (text: string): number => numbers.get(text) ?? Number(text);
  const written = new Map([
    ...numbers,
    ...(stored.respelled ?? []).map(([text, now]) => [text, numberOf(now)] as const),
  ]);
  const named = new Set(numbers.values());
  for (const [number, name] of type.symbols) {
    const before = written.get(name);
    if (before !== undefined && before !== number) {
      throw incompatible(
        `Enum value ${name} of field ${path.join('.')} is ${before} in the table and ${number} in the new schema.`,
        'Keep its number, or give the new number another name.',
      );
    }
    if (!named.has(number)) written.set(String(number), number);
  }
  const names = new Map(type.symbols);
  const respelled = [...written]
    .map(([text, number]) => [text, names.get(number) ?? String(number)] as const)
    .filter(([text, now]) => text !== now);
  return respelled.length ? { ...type, respelled } : type;
}

function incompatible(cause: string, fix = 'Use a new table.'): IncompatibleSchemaError {
  return new IncompatibleSchemaError(`${cause} ${fix}`);
}
