interface TypeBase {
  /**
   * The type in the schema's own language, without the names of user-defined types: `sint32`, `enum`, `message`,
   * `google.protobuf.Timestamp`. It says how values are encoded, so it may never change for a column.
   */
  readonly origin?: string;
}

export interface PlainType extends TypeBase {
  /** `timestamp` is microseconds since the epoch in UTC; `date` is days since the epoch. */
  readonly kind: 'boolean' | 'int32' | 'int64' | 'float' | 'double' | 'binary' | 'date' | 'timestamp';
  /** Marks a timestamp that is a clock's reading in no zone. Only a result of SQL or a rollup has one. */
  readonly local?: true;
}

export interface DecimalType extends TypeBase {
  readonly kind: 'decimal';
  readonly precision: number;
  readonly scale: number;
}

export interface StringType extends TypeBase {
  readonly kind: 'string';
  /** For an enum stored by name: each number's name. A number with no name is stored as its digits. */
  readonly symbols?: readonly (readonly [number: number, name: string])[];
  /** Enum values that files written under an earlier schema spell differently. Readers show the current text. */
  readonly respelled?: readonly (readonly [stored: string, current: string])[];
}

export interface StructType extends TypeBase {
  readonly kind: 'struct';
  readonly fields: readonly Column[];
}

/** Stored as Parquet's three-level `<name>.list.element`. */
export interface ListType extends TypeBase {
  readonly kind: 'list';
  readonly element: ColumnType;
}

/** Stored as Parquet's `<name>.key_value.key` and `.value`. Keys are unique and never null. */
export interface MapType extends TypeBase {
  readonly kind: 'map';
  readonly key: ScalarType;
  readonly value: ColumnType;
}

export type ScalarType = PlainType | DecimalType | StringType;
export type ColumnType = ScalarType | StructType | ListType | MapType;

/** One node of the format-neutral column tree. It is plain JSON, and part of the storage format. */
export interface Column {
  readonly name: string;
  readonly type: ColumnType;
  /** The field's number, which is its identity among its siblings. Without one, `name` and `aliases` are. */
  readonly id?: number;
  readonly aliases?: readonly string[];
  /**
   * Set for a field without presence: what it reads as in a file written before it existed (see `absentValue`).
   * That is `default`, or else the type's zero value, an empty list or an empty map.
   */
  readonly zero?: true;
  /** The value, in the form that `valueFromJson` reads, of a Thrift or Avro field that a record leaves out. */
  readonly default?: unknown;
  /** Set if a record without a value for it is bad. */
  readonly required?: true;
  /**
   * Why the column is returned only when asked for by name: `system` for `_source`, `_raw`, `_parent` and
   * `_uploaded_at`, `partition` for a derived partition column, `removed` for a field that only older files hold.
   */
  readonly hidden?: 'system' | 'partition' | 'removed';
  /** In a protobuf `Any`: the full name of the type whose payloads this column holds, in place of `value`. */
  readonly unpacked?: string;
  /** On the `value` of such an `Any`: how many of its siblings are `unpacked`, which a selection of them cannot show. */
  readonly alternatives?: number;
  /** Set on a field that `lookupBy` names: see `hasFilter`. */
  readonly lookup?: true;
  /** The name in Parquet files, statistics and partition values, where it is not `name`. Set by `evolve`. */
  readonly physicalName?: string;
  /** Unique in the table: the Parquet field id and Delta's column mapping id. Set by `evolve`. */
  readonly columnId?: number;
}

/**
 * One value outside the column buffers. `int64`, `timestamp` and `decimal` (unscaled) are bigints; `int32`, `date`
 * and the floats are numbers. A struct is its fields' values in order, a list its elements, and a map its
 * `[key, value]` pairs.
 */
export type Value = null | boolean | number | bigint | string | Uint8Array | readonly Value[];

export const SOURCE_COLUMN = '_source';
export const RAW_COLUMN = '_raw';
export const PARENT_COLUMN = '_parent';
export const UPLOADED_AT_COLUMN = '_uploaded_at';

export function physicalName(column: Column): string {
  return column.physicalName ?? column.name;
}

export function isScalar(type: ColumnType): type is ScalarType {
  return type.kind !== 'struct' && type.kind !== 'list' && type.kind !== 'map';
}

/** The fields of a struct, or of the structs that a list or a map holds. */
export function fieldsInside(type: ColumnType): readonly Column[] | undefined {
  if (type.kind === 'list') return fieldsInside(type.element);
  if (type.kind === 'map') return fieldsInside(type.value);
  return type.kind === 'struct' ? type.fields : undefined;
}

/** One Parquet leaf column. */
export interface Leaf {
  /** The columns from the top of the tree down to the one that holds the leaf. */
  readonly columns: readonly Column[];
  /** The leaf's `path_in_schema` in a Parquet footer. */
  readonly parquetPath: readonly string[];
  readonly type: ScalarType;
  /** Whether a list or a map lies on the way. */
  readonly repeated: boolean;
}

/** The leaves of a tree, in Parquet's order. */
export function leavesOf(columns: readonly Column[]): Leaf[] {
  const leaves: Leaf[] = [];
  const visit = (type: ColumnType, above: Column[], path: string[], repeated: boolean): void => {
    if (type.kind === 'struct') {
      for (const field of type.fields) visit(field.type, [...above, field], [...path, physicalName(field)], repeated);
    } else if (type.kind === 'list') {
      visit(type.element, above, [...path, 'list', 'element'], true);
    } else if (type.kind === 'map') {
      visit(type.key, above, [...path, 'key_value', 'key'], true);
      visit(type.value, above, [...path, 'key_value', 'value'], true);
    } else {
      leaves.push({ columns: above, parquetPath: path, type, repeated });
    }
  };
  visit({ kind: 'struct', fields: columns }, [], [], false);
  return leaves;
}

/** A type as messages and `wirelake schema` show it. A struct's fields are left out. */
export function typeName(type: ColumnType): string {
  switch (type.kind) {
    case 'decimal':
      return `decimal(${type.precision},${type.scale})`;
    case 'list':
      return `list<${typeName(type.element)}>`;
    case 'map':
      return `map<${typeName(type.key)}, ${typeName(type.value)}>`;
    default:
      return type.kind;
  }
}
