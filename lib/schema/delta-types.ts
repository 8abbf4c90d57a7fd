import { type Column, type ColumnType, fieldsInside, isScalar, physicalName } from './column';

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

export const MAPPING_ID = 'delta.columnMapping.id';
const MAPPING_NAME = 'delta.columnMapping.physicalName';

/** A field of Delta's `schemaString`. */
export interface DeltaField {
  readonly name: string;
  readonly type: DeltaType;
  readonly nullable: boolean;
  readonly metadata?: Readonly<Record<string, unknown>>;
}

export type DeltaType =
  | string
  | { readonly type: 'struct'; readonly fields: readonly DeltaField[] }
  | { readonly type: 'array'; readonly elementType: DeltaType; readonly containsNull: boolean }
  | {
      readonly type: 'map';
      readonly keyType: DeltaType;
      readonly valueType: DeltaType;
      readonly valueContainsNull: boolean;
    };

/** A column tree as Delta's fields. Everything is nullable, since older files lack newer fields. */
export function deltaFields(columns: readonly Column[], mapped: boolean): DeltaField[] {
  return columns.map((column) => {
    const metadata = mapped ? { [MAPPING_ID]: column.columnId, [MAPPING_NAME]: physicalName(column) } : {};
    return { name: column.name, type: deltaType(column.type, mapped), nullable: true, metadata };
  });
}

/** Whether any column, at any depth, is stored under another name than its own. */
export function needsColumnMapping(columns: readonly Column[]): boolean {
  return columns.some(
    (column) => column.physicalName !== undefined || needsColumnMapping(fieldsInside(column.type) ?? []),
  );
}

function deltaType(type: ColumnType, mapped: boolean): DeltaType {
  switch (type.kind) {
    case 'struct':
      return { type: 'struct', fields: deltaFields(type.fields, mapped) };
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

/** A field's name in Parquet files. */
export function storedName({ name, metadata }: DeltaField): string {
  return (metadata?.[MAPPING_NAME] as string | undefined) ?? name;
}

/** The fields of a struct, also of one inside lists and maps. */
export function innerFields(type: DeltaType): readonly DeltaField[] {
  if (typeof type === 'string') return [];
  return type.type === 'struct' ? type.fields : innerFields(type.type === 'array' ? type.elementType : type.valueType);
}

export function withInnerFields(type: DeltaType, change: (fields: readonly DeltaField[]) => DeltaField[]): DeltaType {
  if (typeof type === 'string') return type;
  if (type.type === 'array') return { ...type, elementType: withInnerFields(type.elementType, change) };
  if (type.type === 'map') return { ...type, valueType: withInnerFields(type.valueType, change) };
  return { ...type, fields: change(type.fields) };
}

/** A type as messages show it. A struct's fields are left out. */
export function deltaTypeName(type: DeltaType): string {
  if (typeof type === 'string') return type.replaceAll(' ', '');
  if (type.type === 'array') return `array<${deltaTypeName(type.elementType)}>`;
  return type.type === 'map' ? `map<${deltaTypeName(type.keyType)}, ${deltaTypeName(type.valueType)}>` : 'struct';
}

/** Whether two types are the same, but for the fields of structs. */
export function isSameKind(type: ColumnType, other: DeltaType): boolean {
  return deltaTypeName(deltaType(type, false)) === deltaTypeName(other);
}

/** The column type that holds every value of a Delta type, if there is one. */
export function columnTypeOf(type: DeltaType): ColumnType | undefined {
  if (typeof type === 'string') {
    const decimal = /^decimal\((\d+), ?(\d+)\)$/.exec(type);
    if (decimal) return { kind: 'decimal', precision: Number(decimal[1]), scale: Number(decimal[2]) };
    const name = type === 'byte' || type === 'short' ? 'integer' : type;
    const kind = (Object.keys(PRIMITIVES) as (keyof typeof PRIMITIVES)[]).find((key) => PRIMITIVES[key] === name);
    return kind && { kind };
  }
  if (type.type === 'array') {
    const element = columnTypeOf(type.elementType);
    return element && { kind: 'list', element };
  }
  if (type.type === 'map') {
    const [key, value] = [type.keyType, type.valueType].map(columnTypeOf);
    return key && value && isScalar(key) ? { kind: 'map', key, value } : undefined;
  }
  const fields = type.fields.flatMap((field): Column[] => {
    const inner = columnTypeOf(field.type);
    return inner ? [{ name: field.name, physicalName: storedName(field), type: inner }] : [];
  });
  return fields.length === type.fields.length ? { kind: 'struct', fields } : undefined;
}
