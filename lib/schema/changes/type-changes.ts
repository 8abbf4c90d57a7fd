import { type Column, type ColumnType, isScalar, type MapType, type StructType, typeName } from '../column';

/* Which changes of a field's type each schema language calls compatible. These rules look at one level of a type. */

/** Whether files that hold one type can be read as the other, the fields of structs aside. */
export function sameType(a: ColumnType, b: ColumnType): boolean {
  if (a.kind === 'list' && b.kind === 'list') return a.origin === b.origin;
  if (a.kind === 'map' && b.kind === 'map') return sameType(a.key, b.key);
  return describeType(a) === describeType(b);
}

export function describeType(type: ColumnType): string {
  if (type.kind === 'list') return `list<${describeType(type.element)}>`;
  if (type.kind === 'map') return `map<${describeType(type.key)}, ${describeType(type.value)}>`;
  const name = typeName(type);
  if (!type.origin || type.origin === type.kind) return name;
  return `${type.origin} (${name.startsWith('int') ? 'an' : 'a'} ${name} column)`;
}

/** One element of a list, one entry of a map as a struct of fields 1 and 2, or else the type itself. */
export function itemType(type: ColumnType): ColumnType {
  if (type.kind === 'list') return type.element;
  return type.kind === 'map' ? entryType(type) : type;
}

function entryType({ key, value }: MapType): StructType {
  const fields = [
    { name: 'key', id: 1, type: key },
    { name: 'value', id: 2, type: value },
  ];
  return { kind: 'struct', origin: 'message', fields };
}

/** Whether a reader of `next` can take what a writer of `stored` wrote. */
export function isReadableAs(language: string, stored: ColumnType, next: ColumnType): boolean {
  if (language === 'protobuf') return protobufReads(itemType(stored), itemType(next));
  if (language === 'thrift') return thriftReads(stored, next);
  return language === 'avro' && avroReads(stored, next);
}

function inOneFamily(families: readonly (readonly string[])[], a: ColumnType, b: ColumnType): boolean {
  return a.origin === b.origin || families.some((all) => all.includes(a.origin ?? '') && all.includes(b.origin ?? ''));
}

const PROTOBUF_FAMILIES = [
  ['int32', 'int64', 'uint32', 'uint64', 'bool', 'enum'],
  ['sint32', 'sint64'],
  ['fixed32', 'sfixed32'],
  ['fixed64', 'sfixed64'],
  ['string', 'bytes'],
];

/** The scalar types of fields 1, 2, ... of a well-known message that has a scalar column. */
export function wellKnownFields({ kind, origin = '' }: ColumnType): string[] | undefined {
  if (kind === 'timestamp') return ['int64', 'int32'];
  if (kind === 'date') return ['int32', 'int32', 'int32'];
  const wrapped = /^google\.protobuf\.(\w+)Value$/.exec(origin)?.[1].toLowerCase();
  return wrapped && wrapped !== 'list' ? [wrapped] : undefined;
}

export function isProtobufMessage({ origin = '' }: ColumnType): boolean {
  return origin.endsWith('message') || origin.includes('.');
}

function protobufReads(stored: ColumnType, next: ColumnType): boolean {
  if (!isProtobufMessage(stored) || !isProtobufMessage(next)) {
    const isBytesAndMessage = [stored, next].some(isProtobufMessage) && [stored.origin, next.origin].includes('bytes');
    return isBytesAndMessage || inOneFamily(PROTOBUF_FAMILIES, stored, next);
  }
  const isOpaque = ({ origin }: ColumnType): boolean => origin === 'empty message' || origin === 'serialized message';
  if (stored.origin === next.origin || isOpaque(stored) || isOpaque(next)) return true;
  const [before, after] = [stored, next].map(numberedFields);
  if (!before || !after) return false;
  return before.every(({ id, type }) => {
    const other = after.find((field) => field.id === id);
    return !other || protobufReads(itemType(type), itemType(other.type));
  });
}

function numberedFields(type: ColumnType): readonly Pick<Column, 'id' | 'type'>[] | undefined {
  if (type.kind === 'struct') return type.fields;
  return wellKnownFields(type)?.map((origin, index) => ({ id: index + 1, type: { kind: 'int64', origin } }));
}

const THRIFT_FAMILIES = [
  ['i8', 'i16', 'i32', 'i64', 'enum'],
  ['string', 'binary'],
  ['struct', 'serialized struct'],
];

/** A single value becomes a list or set of one, so that a migration can recover a writer's lists from `_raw`. */
export function isThriftListing(stored: ColumnType, next: ColumnType): boolean {
  return next.origin === 'list' && stored.origin !== 'list' && stored.origin !== 'map';
}

function thriftReads(stored: ColumnType, next: ColumnType): boolean {
  if (isThriftListing(stored, next)) return thriftReads(stored, itemType(next));
  if (stored.origin === 'empty struct') return next.origin?.endsWith('struct') === true;
  if (stored.kind === 'map' && next.kind === 'map') return thriftReads(stored.key, next.key);
  if (!isScalar(stored) && !isScalar(next) && stored.kind !== next.kind) return false;
  return inOneFamily(THRIFT_FAMILIES, stored, next);
}

/** A logical type may come or go, as its values are written like those of the type under it. */
const AVRO_PROMOTIONS: Partial<Record<ColumnType['kind'], readonly ColumnType['kind'][]>> = {
  int32: ['int64', 'float', 'double', 'date'],
  int64: ['float', 'double', 'timestamp'],
  float: ['double'],
  date: ['int32', 'int64'],
  timestamp: ['int64'],
  string: ['binary'],
  binary: ['string'],
};

export function isUnion(type: ColumnType): type is StructType {
  return type.kind === 'struct' && type.origin === 'union';
}

function avroReads(stored: ColumnType, next: ColumnType): boolean {
  // A record that changes its place or its form has no column left for the values of its removed fields.
  if (holdsRemovedFields(stored)) return false;
  return avroResolves(stored, next);
}

function avroResolves(stored: ColumnType, next: ColumnType): boolean {
  if (isUnion(stored)) return stored.fields.every(({ type }) => avroResolves(type, next));
  if (isUnion(next)) return next.fields.some(({ type }) => avroResolves(stored, type));
  const isRecord = ({ kind, origin }: ColumnType): boolean => kind === 'struct' || origin?.endsWith('record') === true;
  if (isRecord(stored) || isRecord(next)) {
    return isRecord(stored) && isRecord(next) && (next.kind !== 'boolean' || stored.kind === 'boolean');
  }
  if (stored.kind === 'decimal' && next.kind === 'decimal') return stored.scale <= next.scale;
  return stored.kind === next.kind || AVRO_PROMOTIONS[stored.kind]?.includes(next.kind) === true;
}

export function holdsRemovedFields(type: ColumnType): boolean {
  if (isScalar(type)) return false;
  if (type.kind !== 'struct') return holdsRemovedFields(itemType(type));
  return type.fields.some((field) => field.hidden === 'removed' || holdsRemovedFields(field.type));
}
