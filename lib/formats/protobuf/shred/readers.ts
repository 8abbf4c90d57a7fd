import { type DescEnum, type DescMessage, ScalarType as Scalar } from '@bufbuild/protobuf';
import { type ColumnType, isScalar, type ScalarType, typeName } from '../../../schema/column';
import { ORIGIN, WRAPPERS } from '../columns';
import { Reader } from './layout';

/** The type of one value of a field: a singular field's, a list's element, or a map's key or value. */
export type ValueType = DescMessage | DescEnum | Scalar;

/** For each scalar, its reader and the kind of column that it fills. */
const SCALARS: Record<Scalar, readonly [Reader, ScalarType['kind']]> = {
  [Scalar.BOOL]: [Reader.bool, 'boolean'],
  [Scalar.INT32]: [Reader.int32, 'int32'],
  [Scalar.SINT32]: [Reader.sint32, 'int32'],
  [Scalar.SFIXED32]: [Reader.bits32, 'int32'],
  [Scalar.UINT32]: [Reader.uint32, 'int64'],
  [Scalar.FIXED32]: [Reader.fixed32, 'int64'],
  [Scalar.INT64]: [Reader.int64, 'int64'],
  [Scalar.SINT64]: [Reader.sint64, 'int64'],
  [Scalar.SFIXED64]: [Reader.bits64, 'int64'],
  [Scalar.UINT64]: [Reader.uint64, 'decimal'],
  [Scalar.FIXED64]: [Reader.fixed64, 'decimal'],
  [Scalar.FLOAT]: [Reader.bits32, 'float'],
  [Scalar.DOUBLE]: [Reader.bits64, 'double'],
  [Scalar.STRING]: [Reader.text, 'string'],
  [Scalar.BYTES]: [Reader.bytes, 'binary'],
};

const BY_ORIGIN: ReadonlyMap<string | undefined, Reader> = new Map([
  ['google.protobuf.Struct', Reader.jsonStruct],
  ['google.protobuf.ListValue', Reader.jsonList],
  ['google.protobuf.Value', Reader.jsonValue],
  [ORIGIN.serialized, Reader.serialized],
  [ORIGIN.empty, Reader.empty],
]);

/** The reader of a type's values into a column. The kernel trusts that the two fit, so that is checked here. */
export function readerOf(type: ValueType, column: ColumnType): Reader {
  const reader = typeof type === 'number' ? scalarReader(type, column) : namedReader(type, column);
  if (reader !== undefined) return reader;
  throw new Error(
    `A column of type ${typeName(column)} cannot hold ${typeof type === 'number' ? Scalar[type] : type}.`,
  );
}

function scalarReader(scalar: Scalar, { kind }: ColumnType): Reader | undefined {
  const [reader, fills] = SCALARS[scalar];
  return kind === fills ? reader : undefined;
}

function namedReader(type: DescMessage | DescEnum, column: ColumnType): Reader | undefined {
  const { kind, origin } = column;
  if (type.kind === 'enum') return kind === 'string' ? Reader.enumName : scalarReader(Scalar.INT32, column);
  if (!isScalar(column)) return kind === 'struct' ? Reader.struct : undefined;
  if (kind === 'timestamp' || kind === 'date') return Reader[kind];
  return WRAPPERS.has(origin ?? '') ? Reader.wrapper : BY_ORIGIN.get(origin);
}
