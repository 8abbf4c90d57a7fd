import { type Column, type ColumnType, physicalName } from './column';

const PRIMITIVES = {
  boolean: 'boolean',
  int32: 'integer',
  int64: 'long',
  float: 'float',
  double: 'double',
  string: 'string',
  binary: 'binary',
  date: 'date',
  timestamp: 'timestamp',
} as const;

/** A column tree as Delta's `schemaString`. Everything is nullable, since older files lack newer fields. */
export function deltaSchemaString(columns: readonly Column[], columnMapping: boolean): string {
  return JSON.stringify(deltaType({ kind: 'struct', fields: columns }, columnMapping));
}

/** Whether any column, at any depth, is stored under another name than its own. */
export function needsColumnMapping(columns: readonly Column[]): boolean {
  return columns.some((column) => column.physicalName !== undefined || needsColumnMapping(fieldsInside(column.type)));
}

function fieldsInside(type: ColumnType): readonly Column[] {
  if (type.kind === 'list') return fieldsInside(type.element);
  if (type.kind === 'map') return fieldsInside(type.value);
  return type.kind === 'struct' ? type.fields : [];
}

function deltaType(type: ColumnType, mapped: boolean): string | object {
  switch (type.kind) {
    case 'struct':
      return { type: 'struct', fields: type.fields.map((field) => deltaField(field, mapped)) };
    case 'list':
      return { type: 'array', elementType: deltaType(type.element, mapped), containsNull: true };
    case 'map':
      return {
        type: 'map',
        keyType: deltaType(type.key, mapped),
        valueType: deltaType(type.value, mapped),
        valueContainsNull: true,
      };
    case 'decimal':
      return `decimal(${type.precision},${type.scale})`;
    default:
      return PRIMITIVES[type.kind];
  }
}

function deltaField(column: Column, mapped: boolean): object {
  const metadata = mapped
    ? { 'delta.columnMapping.id': column.columnId, 'delta.columnMapping.physicalName': physicalName(column) }
    : {};
  return { name: column.name, type: deltaType(column.type, mapped), nullable: true, metadata };
}
