import { type DescEnum, type DescMessage, ScalarType as Scalar } from '@bufbuild/protobuf';
import { FeatureSet_FieldPresence } from '@bufbuild/protobuf/wkt';
import { type Column, type ColumnType, PARENT_COLUMN, type ScalarType } from '../../schema/column';
import { ConfigError } from '../../schema/errors';
import { LIMITS } from '../../schema/limits';
import type { SourceSchema, Unpack } from '../../schema/table-schema';
import { ANY, ANY_FIELD, ROW_PATH, unpackedNumber } from './any/unpacked-fields';
import { type Descriptors, type Field, openDescriptors } from './descriptors';

export interface MappingOptions {
  readonly enums: 'name' | 'number';
  readonly timestamps: 'micros' | 'exact';
  readonly recursionDepth: number;
}

/**
 * The origins that are not a scalar's own name (`sint32`, `bytes`) or a well-known type's full name.
 * A Timestamp kept exact, a Duration, an Any and a FieldMask are structs like any other `message`.
 */
export const ORIGIN = {
  enum: 'enum',
  message: 'message',
  /** A boolean: true when set. */
  empty: 'empty message',
  /** Binary: the body of a message past the recursion depth. */
  serialized: 'serialized message',
} as const;

export const TIMESTAMP = 'google.protobuf.Timestamp';
export const DATE = 'google.type.Date';
export const JSON_TYPES: ReadonlySet<string> = new Set(
  ['Struct', 'Value', 'ListValue'].map((name) => `google.protobuf.${name}`),
);
export const WRAPPERS: ReadonlySet<string> = new Set(
  ['Double', 'Float', 'Int64', 'UInt64', 'Int32', 'UInt32', 'Bool', 'String', 'Bytes'].map(
    (name) => `google.protobuf.${name}Value`,
  ),
);

/** The column tree of a schema's rows, with `_parent` last where the rows are a field of the record. */
export function protobufColumns(source: SourceSchema, options: MappingOptions): Column[] {
  const descriptors = openDescriptors(source);
  const { record, row } = descriptors;
  const walk: Walk = { descriptors, options, unpack: source.unpack, names: [], leaves: 0 };
  const columns = structFields(walk, row, [row]);
  const parent = within(walk, PARENT_COLUMN, () => parentType(walk, descriptors.rowsPath, [record]));
  return parent ? [...columns, { name: PARENT_COLUMN, hidden: 'system', type: parent }] : columns;
}

/**
 * One level of `_parent`, or nothing if it would have no field. The next level is a single struct. The other members
 * of its oneof are left out, since they are never set beside a row.
 */
function parentType(walk: Walk, rowsPath: readonly Field[], path: readonly DescMessage[]): ColumnType | undefined {
  const [next, ...below] = rowsPath;
  if (!next) return undefined;
  const inner = within(walk, next.name, () => parentType(walk, below, [...path, next.message as DescMessage]));
  const all = [...walk.descriptors.fieldsOf(path[path.length - 1]).values()];
  const kept = all.filter((field) => field === next || !next.oneof || field.oneof !== next.oneof);
  const siblings = kept.filter((field) => field !== next);
  const fields = columnsOf(walk, siblings, path);
  if (inner) fields.splice(kept.indexOf(next), 0, { name: next.name, id: next.number, type: inner });
  return fields.length > 0 ? { kind: 'struct', origin: ORIGIN.message, fields } : undefined;
}

/** The origin of a submessage in `shallowColumns`. No table has it. */
export const SHALLOW = 'shallow message';

/** One level of a message, for reading it outside a table: enums are numbers and every submessage is its bytes. */
export function shallowColumns(descriptors: Descriptors, message: DescMessage): Column[] {
  const options: MappingOptions = { enums: 'number', timestamps: 'exact', recursionDepth: 1 };
  const walk: Walk = { descriptors, options, names: [], leaves: 0, shallow: true };
  return columnsOf(walk, [...descriptors.fieldsOf(message).values()], [message]);
}

interface Walk {
  readonly shallow?: true;
  readonly descriptors: Descriptors;
  readonly options: MappingOptions;
  readonly unpack?: Unpack;
  /** The names of the columns down to the one at hand. */
  readonly names: string[];
  leaves: number;
}

function within<Result>(walk: Walk, name: string, make: () => Result): Result {
  walk.names.push(name);
  const result = make();
  walk.names.pop();
  return result;
}

function structFields(walk: Walk, message: DescMessage, path: readonly DescMessage[]): Column[] {
  if (message.typeName === ANY) return anyFields(walk, message, path);
  return columnsOf(walk, [...walk.descriptors.fieldsOf(message).values()], path);
}

/** An Any's own fields, and one for each type that `unpack` lists at this place: under its short name, if that is free. */
function anyFields(walk: Walk, any: DescMessage, path: readonly DescMessage[]): Column[] {
  const own = columnsOf(walk, any.fields, path);
  const here = walk.names.join('.') || ROW_PATH;
  if (!walk.unpack || !Object.hasOwn(walk.unpack, here)) return own;
  const listed = walk.unpack[here];
  const fields = listed.map((typeName) => walk.descriptors.fieldsOf(any).get(unpackedNumber(typeName)) as Field);
  const taken = [...own, ...fields].map(({ name }) => name.toLowerCase());
  const payloads = fields.map((field, index): Column => {
    const clashes = taken.filter((name) => name === field.name.toLowerCase()).length > 1;
    const unpacked = listed[index];
    const fullName = unpacked.includes('.') ? unpacked.replaceAll('.', '_') : `_${unpacked}`;
    const name = clashes ? fullName : field.name;
    return { name, id: field.number, type: within(walk, name, () => fieldType(walk, field, path)), unpacked };
  });
  const marked = own.map((column) =>
    column.id === ANY_FIELD.value ? { ...column, alternatives: listed.length } : column,
  );
  return [...marked, ...payloads];
}

function columnsOf(walk: Walk, fields: readonly Field[], path: readonly DescMessage[]): Column[] {
  return fields.map((field) => {
    const clashes = field.kind === 'extension' && fields.some((other) => other !== field && other.name === field.name);
    const name = clashes ? field.typeName.replaceAll('.', '_') : field.name;
    const hasPresence = field.presence !== FeatureSet_FieldPresence.IMPLICIT;
    const zero = field.fieldKind === 'list' || field.fieldKind === 'map' || !hasPresence;
    const type = within(walk, name, () => fieldType(walk, field, path));
    return { name, id: field.number, type, ...(zero && { zero }) };
  });
}

function fieldType(walk: Walk, field: Field, path: readonly DescMessage[]): ColumnType {
  let type: ColumnType;
  if (field.message) type = messageType(walk, field.message, path);
  else if (field.enum) type = enumType(field.enum, walk.options);
  else type = scalarType(field.scalar);

  // Mutual recursion grows the tree exponentially, so the limit is checked on the way.
  if (type.kind !== 'struct' && ++walk.leaves > LIMITS.leafColumns) {
    throw new ConfigError(
      `${path[0].typeName} expands to more than ${LIMITS.leafColumns} leaf columns, the limit. ` +
        'Lower recursionDepth, or split the message over several tables.',
    );
  }
  if (field.fieldKind === 'list') return { kind: 'list', element: type };
  if (field.fieldKind === 'map') return { kind: 'map', key: scalarType(field.mapKey), value: type };
  return type;
}

function messageType(walk: Walk, message: DescMessage, path: readonly DescMessage[]): ColumnType {
  if (walk.shallow) return { kind: 'binary', origin: SHALLOW };
  const origin = message.typeName;
  if (origin === TIMESTAMP && walk.options.timestamps === 'micros') return { kind: 'timestamp', origin };
  if (origin === DATE) return { kind: 'date', origin };
  if (JSON_TYPES.has(origin)) return { kind: 'string', origin };
  if (WRAPPERS.has(origin)) return { ...scalarType(message.fields[0].scalar as Scalar), origin };

  if (walk.descriptors.fieldsOf(message).size === 0) return { kind: 'boolean', origin: ORIGIN.empty };
  if (origin !== ANY && path.filter((above) => above === message).length >= walk.options.recursionDepth) {
    return { kind: 'binary', origin: ORIGIN.serialized };
  }
  return { kind: 'struct', origin: ORIGIN.message, fields: structFields(walk, message, [...path, message]) };
}

function enumType({ values }: DescEnum, options: MappingOptions): ScalarType {
  if (options.enums === 'number') return { kind: 'int32', origin: ORIGIN.enum };
  // Among aliases the first name stands, as in protobuf's JSON.
  const names = new Map<number, string>();
  for (const { number, name } of values) if (!names.has(number)) names.set(number, name);
  return { kind: 'string', origin: ORIGIN.enum, symbols: [...names] };
}

function scalarType(scalar: Scalar): ScalarType {
  const origin = Scalar[scalar].toLowerCase();
  switch (scalar) {
    case Scalar.BOOL:
      return { kind: 'boolean', origin };
    case Scalar.INT32:
    case Scalar.SINT32:
    case Scalar.SFIXED32:
      return { kind: 'int32', origin };
    case Scalar.UINT64:
    case Scalar.FIXED64:
      return { kind: 'decimal', precision: 20, scale: 0, origin };
    case Scalar.FLOAT:
      return { kind: 'float', origin };
    case Scalar.DOUBLE:
      return { kind: 'double', origin };
    case Scalar.STRING:
      return { kind: 'string', origin };
    case Scalar.BYTES:
      return { kind: 'binary', origin };
    default:
      return { kind: 'int64', origin };
  }
}
