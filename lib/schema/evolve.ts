import { createHash } from 'node:crypto';
import { type Merge, mergeColumns } from './changes/merge-columns';
import type { Column, ColumnType } from './column';
import { IncompatibleSchemaError, NeedsMigrationError } from './errors';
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
 * The schema of a table once it takes `shape`. No file is rewritten, so a column keeps its physical name and id, and
 * one that the shape lacks stays, as `removed`. Throws `IncompatibleSchemaError`, which is a `NeedsMigrationError` if
 * `migratedSchema` takes the shape.
 */
export function evolve(current: TableSchema | undefined, shape: TableShape): TableSchema {
  if (current?.history.at(-1) === shapeHash(shape)) return current;
  const { schema, rewrites } = mergeShape(current, shape, false);
  if (rewrites.length === 0) return schema;
  const more = rewrites.length > SHOWN_REWRITES ? [`There are ${rewrites.length - SHOWN_REWRITES} more changes.`] : [];
  throw new NeedsMigrationError([...rewrites.slice(0, SHOWN_REWRITES), ...more].join(' '));
}

const SHOWN_REWRITES = 5;

function checkSameRows(current: TableShape, shape: TableShape): void {
  if (String(current.source.rows) === String(shape.source.rows)) return;
  throw new IncompatibleSchemaError('The rows setting differs from the one that made the rows. Use a new table.');
}

/** Whether records that were rows now come as a list in another message, or the reverse. The rows stay what they were. */
function changesWrapper({ source: before }: TableShape, { source: after }: TableShape): boolean {
  const levels = [before.rows ?? [], after.rows ?? []].flat();
  return levels.length === 1 && before.message !== after.message;
}

/** A sentence for each change that `evolve` refuses and a migration makes. Throws `IncompatibleSchemaError`. */
export function rewritesFor(current: TableSchema, shape: TableShape): string[] {
  return mergeShape(current, shape, false).rewrites;
}

/**
 * The schema of a table once every file is rewritten for `shape`: files spell names and enum values as the schema does.
 * Column ids are new, so that no file written before fits it. Throws `IncompatibleSchemaError`.
 */
export function migratedSchema(current: TableSchema, shape: TableShape): TableSchema {
  checkSameRows(current, shape);
  const { schema } = mergeShape(current, shape, true);
  let lastId = current.maxColumnId;
  const renewColumns = (columns: readonly Column[]): Column[] =>
    columns.map(({ physicalName: _, ...column }) => ({ ...column, columnId: ++lastId, type: renew(column.type) }));
  const renew = (type: ColumnType): ColumnType => {
    if (type.kind === 'struct') return { ...type, fields: renewColumns(type.fields) };
    if (type.kind === 'list') return { ...type, element: renew(type.element) };
    return type.kind === 'map' ? { ...type, value: renew(type.value) } : type;
  };
  const columns = renewColumns(schema.columns);
  return { ...schema, columns, maxColumnId: lastId, settled: true };
}

function mergeShape(
  current: TableSchema | undefined,
  shape: TableShape,
  isRewritten: boolean,
): { schema: TableSchema; rewrites: string[] } {
  const { source, partitionBy, sortBy } = shape;
  if (current && current.source.language !== source.language) {
    throw new IncompatibleSchemaError(
      `The table's schema is ${current.source.language}, and the new one is ${source.language}. Use a new table.`,
    );
  }
  if (current && !changesWrapper(current, shape)) checkSameRows(current, shape);
  const merge: Merge = { language: source.language, isRewritten, lastId: current?.maxColumnId ?? 0, rewrites: [] };
  // A migration derives its partition columns anew.
  const stored = current?.columns.filter(({ hidden }) => !isRewritten || hidden !== 'partition') ?? [];
  const columns = mergeColumns(stored, followPartitionRenames(current, shape), [], merge);
  const hash = shapeHash(shape);
  const history = [...(current?.history.filter((earlier) => earlier !== hash) ?? []), hash];
  const schema = { source, columns, partitionBy, sortBy, history, maxColumnId: merge.lastId };
  if (current && partitioning(current) !== partitioning(schema)) {
    const list = (each: TableShape): string => each.partitionBy.map(({ column }) => column).join(', ') || 'nothing';
    merge.rewrites.push(
      `The table is partitioned by ${list(current)}, and cannot change to ${list(schema)} or to other units in place.`,
    );
  }
  return { schema, rewrites: merge.rewrites };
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
    const was = current?.columns.find(({ name }) => name === before?.column);
    return column.hidden === 'partition' && was?.hidden === 'partition' ? { ...column, aliases: [was.name] } : column;
  });
}
