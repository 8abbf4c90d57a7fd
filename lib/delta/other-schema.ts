import { type Column, type ColumnType, physicalName, typeName } from '../schema/column';
import {
  columnTypeOf,
  type DeltaField,
  type DeltaType,
  deltaFields,
  deltaTypeName,
  innerFields,
  isSameKind,
  MAPPING_ID,
  storedName,
  withInnerFields,
} from '../schema/delta-types';
import type { TableSchema } from '../schema/table-schema';
import type { Metadata } from './log-actions';
import { UnsupportedTableError } from './log-errors';
import type { Snapshot } from './snapshot';

/* Another engine changes the Delta schema alone, and leaves Wirelake's stored schema as it was. */

type Schemas = Pick<Snapshot, 'schema' | 'querySchema' | 'foreignColumns'>;

const MAX_COLUMN_ID = 'delta.columnMapping.maxColumnId';

/** Holds the Delta schema against the stored one. Added columns are followed, and any other change is refused. */
export function compareSchemas(location: string, stored: TableSchema, metadata: Metadata): Schemas {
  const refuse = (change: string): never => {
    throw new UnsupportedTableError(
      `Another engine has ${change} in the table at ${location}, which Wirelake cannot follow. ` +
        'Undo that in the other engine, or RESTORE the table there to the version before.',
    );
  };
  const mode = metadata.configuration['delta.columnMapping.mode'] ?? 'none';
  if (mode !== 'none' && mode !== 'name') refuse(`set delta.columnMapping.mode to ${mode}`);

  const foreignColumns: string[] = [];
  const compareType = (type: ColumnType, found: DeltaType, path: string): ColumnType => {
    if (!isSameKind(type, found)) refuse(`changed column ${path} from ${typeName(type)} to ${deltaTypeName(found)}`);
    if (typeof found === 'string') return type;
    if (type.kind === 'list' && found.type === 'array')
      return { ...type, element: compareType(type.element, found.elementType, path) };
    if (type.kind === 'map' && found.type === 'map')
      return { ...type, value: compareType(type.value, found.valueType, path) };
    return type.kind === 'struct' ? { ...type, fields: compare(type.fields, innerFields(found), `${path}.`) } : type;
  };
  const compare = (columns: readonly Column[], fields: readonly DeltaField[], above: string): Column[] => {
    const others = new Map(fields.map((field) => [storedName(field), field]));
    const own = columns.map((column) => {
      const path = above + column.name;
      const field = others.get(physicalName(column)) ?? refuse(`dropped or replaced column ${path}`);
      if (field.name !== column.name) refuse(`renamed column ${path} to ${field.name}`);
      others.delete(physicalName(column));
      return { ...column, type: compareType(column.type, field.type, path) };
    });
    const added = [...others.values()].flatMap((field): Column[] => {
      foreignColumns.push(above + field.name);
      const type = columnTypeOf(field.type);
      return type ? [{ name: field.name, physicalName: storedName(field), type, hidden: 'removed' }] : [];
    });
    return [...own, ...added];
  };
  const columns = compare(stored.columns, JSON.parse(metadata.schemaString).fields, '');

  const [before, after] = [stored.partitionBy.map(({ column }) => column), metadata.partitionColumns];
  if (JSON.stringify(before.toSorted()) !== JSON.stringify(after.toSorted())) {
    refuse(`changed the partition columns from (${before.join(', ')}) to (${after.join(', ')})`);
  }
  // The ids that another engine has given out are taken.
  const maxColumnId = Number(metadata.configuration[MAX_COLUMN_ID]);
  const schema = maxColumnId > stored.maxColumnId ? { ...stored, maxColumnId } : stored;
  return { schema, foreignColumns, querySchema: foreignColumns.length > 0 ? { ...schema, columns } : schema };
}

/**
 * The Delta schema of `schema`, with the columns, comments and ids that other engines have put into that of `base`.
 * A new column of Wirelake's takes over another engine's of the same name and type.
 */
export function mergeSchemas(
  location: string,
  base: Snapshot | undefined,
  schema: TableSchema,
  mapped: boolean,
): { schemaString: string; maxColumnId: number } {
  const foreign = new Set(base?.foreignColumns);
  const merge = (own: readonly DeltaField[], earlier: readonly DeltaField[], above: string): DeltaField[] => {
    const refuse = ({ name, type }: DeltaField): never => {
      throw new UnsupportedTableError(
        `Another engine has added column ${above}${name} (${deltaTypeName(type)}) to the table at ${location}, and ` +
          'the new schema has a different field of that name. Give the field another name.',
      );
    };
    const others = new Map(earlier.map((field) => [storedName(field), field]));
    const merged = own.map((field) => {
      const old = others.get(storedName(field));
      if (!old) return field;
      others.delete(storedName(field));
      const path = above + old.name;
      if (foreign.has(path)) {
        if (deltaTypeName(old.type) !== deltaTypeName(field.type)) refuse(old);
        for (const inner of innerFields(old.type)) foreign.add(`${path}.${inner.name}`);
      }
      const type = withInnerFields(field.type, (inner) => merge(inner, innerFields(old.type), `${path}.`));
      return { ...field, type, metadata: { ...field.metadata, ...old.metadata } };
    });
    const kept = [...others.values()].filter(({ name }) => foreign.has(above + name));
    const names = new Set(own.flatMap((field) => [field.name.toLowerCase(), storedName(field).toLowerCase()]));
    for (const field of kept) if (names.has(field.name.toLowerCase())) refuse(field);
    return [...merged, ...kept];
  };

  let maxColumnId = Math.max(schema.maxColumnId, base?.schema.maxColumnId ?? 0);
  const taken = new Set<unknown>([undefined]);
  const withIds = (fields: readonly DeltaField[]): DeltaField[] =>
    fields.map((field) => {
      const id = taken.has(field.metadata?.[MAPPING_ID]) ? ++maxColumnId : field.metadata?.[MAPPING_ID];
      taken.add(id);
      const metadata = { ...field.metadata, [MAPPING_ID]: id, 'delta.columnMapping.physicalName': storedName(field) };
      return { ...field, type: withInnerFields(field.type, withIds), metadata };
    });
  const earlier = base ? JSON.parse(base.metadata.schemaString).fields : [];
  const fields = merge(deltaFields(schema.columns, mapped), earlier, '');
  const schemaString = JSON.stringify({ type: 'struct', fields: mapped ? withIds(fields) : withoutIds(fields) });
  return { schemaString, maxColumnId };
}

function withoutIds(fields: readonly DeltaField[]): DeltaField[] {
  return fields.map((field) => {
    const others = Object.entries(field.metadata ?? {}).filter(([key]) => !key.startsWith('delta.columnMapping.'));
    return { ...field, type: withInnerFields(field.type, withoutIds), metadata: Object.fromEntries(others) };
  });
}

/** A column that another engine has made NOT NULL, unless it lies inside a column that Wirelake leaves null. */
export function requiredColumn({ metadata, foreignColumns }: Snapshot): string | undefined {
  if (!/"nullable"\s*:\s*false/.test(metadata.schemaString)) return undefined;
  const within = (fields: readonly DeltaField[], above: string): string[] =>
    fields.flatMap(({ name, type, nullable }) => {
      if (!nullable) return [above + name];
      return foreignColumns.includes(above + name) ? [] : within(innerFields(type), `${above}${name}.`);
    });
  return within(JSON.parse(metadata.schemaString).fields, '')[0];
}
