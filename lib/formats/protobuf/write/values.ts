import { type DescMessage, ScalarType as Scalar } from '@bufbuild/protobuf';
import { BinaryReader } from '@bufbuild/protobuf/wire';
import { absentValue } from '../../../schema/absent-value';
import type { Column, Value } from '../../../schema/column';
import { BadRecordError } from '../../../schema/errors';
import { MS_PER_DAY } from '../../../schema/scalar-text';
import { shallowColumns } from '../columns';
import type { Descriptors, Field } from '../descriptors';
import { scalarWireType, WIRE, WireReader } from '../wire';

/** The field behind a column that is not hidden. */
export function fieldOf(descriptors: Descriptors, message: DescMessage, { id, name }: Column): Field {
  const field = id === undefined ? undefined : descriptors.fieldsOf(message).get(id);
  if (!field) throw new Error(`Column ${name} is no field of ${message.typeName}.`);
  return field;
}

/** The year, month and day of a `google.type.Date`. */
export function dateParts(days: number): [number, number, number] {
  const date = new Date(days * MS_PER_DAY);
  return [date.getUTCFullYear(), date.getUTCMonth() + 1, date.getUTCDate()];
}

/** The serialized row in a kept record, which has one message at each level of `rowsPath`. */
export function rowBytes({ rowsPath }: Descriptors, record: Uint8Array): Uint8Array {
  return rowsPath.reduce((message, { number, name }) => {
    const reader = new WireReader(message, 0, message.length);
    while (reader.next()) if (reader.number === number) return reader.value();
    throw new BadRecordError(`the record has no ${name}`);
  }, record);
}

/** Reads one level of a message, as `canonicalMessage` writes it, into the values of its `shallowColumns`. */
export function shallowReader(descriptors: Descriptors, message: DescMessage): (bytes: Uint8Array) => Value[] {
  const columns = shallowColumns(descriptors, message);
  const indexes = new Map(columns.map(({ id }, index) => [id, index]));
  const fields = columns.map((column) => fieldOf(descriptors, message, column));
  return (bytes) => {
    const values = columns.map(absentValue);
    const reader = new WireReader(bytes, 0, bytes.length);
    while (reader.next()) {
      const index = indexes.get(reader.number) as number;
      const field = fields[index];
      if (field.fieldKind === 'map') (values[index] as Value[]).push(readEntry(field, reader));
      else if (field.fieldKind === 'list') readElements(scalarOf(field), reader, values[index] as Value[]);
      else values[index] = readValue(scalarOf(field), reader);
    }
    return values;
  };
}

/** A message is read as its bytes, and an enum as its number. */
function scalarOf(field: Field): Scalar {
  return field.message ? Scalar.BYTES : (field.scalar ?? Scalar.INT32);
}

function readElements(scalar: Scalar, reader: WireReader, list: Value[]): void {
  if (reader.wireType !== WIRE.length || scalarWireType(scalar) === WIRE.length) {
    list.push(readValue(scalar, reader));
    return;
  }
  const packed = new BinaryReader(reader.value());
  while (packed.pos < packed.len) list.push(readNumber(scalar, packed));
}

function readEntry(field: Field & { fieldKind: 'map' }, reader: WireReader): Value {
  const scalars = [field.mapKey, scalarOf(field)];
  const pair: Value[] = [];
  for (const entry = reader.child(); entry.next(); )
    pair[entry.number - 1] = readValue(scalars[entry.number - 1], entry);
  return scalars.map((scalar, index) => pair[index] ?? zeroOf(scalar));
}

const ZEROS = new Uint8Array(8);

function zeroOf(scalar: Scalar): Value {
  if (scalar === Scalar.STRING) return '';
  return scalar === Scalar.BYTES ? ZEROS.subarray(0, 0) : readNumber(scalar, new BinaryReader(ZEROS));
}

function readValue(scalar: Scalar, reader: WireReader): Value {
  const bytes = reader.value();
  if (scalar === Scalar.BYTES) return bytes;
  if (scalar === Scalar.STRING) return Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length).toString();
  return readNumber(scalar, new BinaryReader(bytes));
}

type NumberType = 'double' | 'float' | 'bool' | `${'int' | 'uint' | 'sint' | 'fixed' | 'sfixed'}${32 | 64}`;

/** The name of a scalar type, which is also that of the method that reads it and of the one that writes it. */
export const SCALAR_METHODS = Object.fromEntries(
  Object.entries(Scalar).map(([name, scalar]) => [scalar, name.toLowerCase()]),
) as Record<Scalar, NumberType>;

function readNumber(scalar: Scalar, reader: BinaryReader): Value {
  return reader[SCALAR_METHODS[scalar]]();
}
