import { type DescEnum, type DescMessage, ScalarType as Scalar } from '@bufbuild/protobuf';
import { BinaryWriter } from '@bufbuild/protobuf/wire';
import type { Column, ColumnType, Value } from '../../../schema/column';
import { WirelakeError } from '../../../schema/errors';
import type { MessageField, MessageWriter } from '../../../schema/format';
import { splitMicros } from '../../../schema/json-scalars';
import { ANY_FIELD } from '../any/unpacked-fields';
import { JSON_TYPES, ORIGIN } from '../columns';
import { type Descriptors, type Field, isGroup } from '../descriptors';
import { scalarWireType, WIRE } from '../wire';
import { writeJsonText } from './message-struct';
import { dateParts, fieldOf, rowBytes, SCALAR_METHODS } from './values';

type Encoder = (writer: BinaryWriter, value: Value) => void;

/** Writes rows as serialized messages of the row type, with fields by number. Hidden columns are left out. */
export function protobufMessageWriter(descriptors: Descriptors, columns: readonly Column[]): MessageWriter {
  let writer = new BinaryWriter();
  const bytesOf = (encode: Encoder, value: Value): Uint8Array => {
    try {
      encode(writer, value);
    } catch (error) {
      // It holds part of a message.
      writer = new BinaryWriter();
      throw error;
    }
    return writer.finish();
  };
  const fields = fieldsOf(descriptors, descriptors.row, columns).map(({ index, field, encode }) => ({
    index,
    tag: field.number * 8 + scalarWireType(field.scalar ?? Scalar.INT32),
    form: formOf(field, columns[index].type),
    encode: (value: Value) => bytesOf(encode, value),
  }));
  const encodeRow = structEncoder(descriptors, descriptors.row, columns);
  const write: MessageWriter = (row, raw) => (raw ? rowBytes(descriptors, raw) : bytesOf(encodeRow, row));
  return Object.assign(write, { fields });
}

/** Only where every value of the column fits the field. */
function formOf({ fieldKind, scalar }: Field, { kind }: ColumnType): MessageField['form'] {
  if (fieldKind === 'enum' || kind === 'boolean') return 'choice';
  if (fieldKind !== 'scalar' || String(SCALAR_METHODS[scalar]) !== kind) return undefined;
  if (kind === 'int32' || kind === 'int64') return 'varint';
  return kind === 'string' || kind === 'float' || kind === 'double' ? kind : undefined;
}

/** The columns' types allow more than the message does, and other engines know only those. */
function unfit(name: string, cause: unknown): WirelakeError {
  return new WirelakeError(
    `a value of ${name} cannot be written as protobuf: ${(cause as Error).message}. Correct it with the engine that ` +
      'wrote it, or choose another format.',
    { cause },
  );
}

/** In the order of their numbers. Each encoder leaves a null out. */
function fieldsOf(
  descriptors: Descriptors,
  message: DescMessage,
  columns: readonly Column[],
): { index: number; field: Field; encode: Encoder }[] {
  return columns
    .flatMap((column, index) => {
      if (column.hidden) return [];
      const field = fieldOf(descriptors, message, column);
      const encodeValue = fieldEncoder(descriptors, field, column);
      const encode: Encoder = (writer, value) => {
        try {
          if (value !== null) encodeValue(writer, value);
        } catch (error) {
          if (error instanceof WirelakeError) throw error;
          throw unfit(`${message.name}.${field.name}`, error);
        }
      };
      return { index, field, encode };
    })
    .sort((a, b) => a.field.number - b.field.number);
}

function structEncoder(descriptors: Descriptors, message: DescMessage, columns: readonly Column[]): Encoder {
  const fields = fieldsOf(descriptors, message, columns);
  return (writer, struct) => {
    for (const { index, encode } of fields) encode(writer, (struct as Value[])[index]);
  };
}

function fieldEncoder(descriptors: Descriptors, field: Field, { type, zero, unpacked }: Column): Encoder {
  if (unpacked) return payloadEncoder(bodyEncoder(descriptors, field.message as DescMessage, type));
  const { number } = field;
  if (type.kind === 'map' && field.fieldKind === 'map') {
    const encodeKey = taggedScalar(1, field.mapKey, false);
    const encodeValue = taggedValue(descriptors, field, type.value, 2, false);
    return (writer, pairs) => {
      for (const [key, value] of pairs as Value[][]) {
        encodeKey(writer.tag(number, WIRE.length).fork(), key);
        encodeValue(writer, value);
        writer.join();
      }
    };
  }
  if (type.kind !== 'list') return taggedValue(descriptors, field, type, number, zero === true);
  if (field.fieldKind === 'list' && field.packed) {
    const encode = numbered(field.enum, scalarEncoder(field.scalar ?? Scalar.INT32));
    return (writer, list) => {
      if ((list as Value[]).length === 0) return;
      writer.tag(number, WIRE.length).fork();
      for (const element of list as Value[]) encode(writer, element);
      writer.join();
    };
  }
  const encode = taggedValue(descriptors, field, type.element, number, false);
  return (writer, list) => {
    for (const element of list as Value[]) encode(writer, element);
  };
}

/** An unpacked payload goes back into its Any's `value`. */
function payloadEncoder(encode: Encoder): Encoder {
  const encodeValue = taggedScalar(ANY_FIELD.value, Scalar.BYTES, true);
  return (writer, payload) => {
    const body = new BinaryWriter();
    encode(body, payload);
    encodeValue(writer, body.finish());
  };
}

/** One value with its tag. Null, which in a list or a map stands for a message that did not fit, is an empty one. */
function taggedValue(
  descriptors: Descriptors,
  field: Field,
  type: ColumnType,
  number: number,
  omitZero: boolean,
): Encoder {
  if (!field.message) return numbered(field.enum, taggedScalar(number, field.scalar ?? Scalar.INT32, omitZero));
  const encode = bodyEncoder(descriptors, field.message, type);
  if (isGroup(field)) {
    return (writer, value) => {
      writer.tag(number, WIRE.startGroup);
      if (value !== null) encode(writer, value);
      writer.tag(number, WIRE.endGroup);
    };
  }
  return (writer, value) => {
    writer.tag(number, WIRE.length).fork();
    if (value !== null) encode(writer, value);
    writer.join();
  };
}

function bodyEncoder(descriptors: Descriptors, message: DescMessage, type: ColumnType): Encoder {
  if (type.kind === 'struct') return structEncoder(descriptors, message, type.fields);
  if (type.origin === ORIGIN.empty) return () => {};
  if (type.origin === ORIGIN.serialized) return (writer, bytes) => writer.raw(bytes as Uint8Array);
  if (JSON_TYPES.has(message.typeName)) return (writer, text) => writeJsonText(writer, message.name, text as string);

  const parts = message.fields.map(({ number, scalar }) => taggedScalar(number, scalar as Scalar, true));
  if (type.kind !== 'timestamp' && type.kind !== 'date') return parts[0];
  const split = (type.kind === 'date' ? dateParts : splitMicros) as (value: Value) => number[];
  return (writer, value) => {
    const values = split(value);
    for (let index = 0; index < values.length; index++) parts[index](writer, values[index]);
  };
}

/** Hands an enum's number on, whether its column holds that, its name or its digits. */
function numbered(desc: DescEnum | undefined, encode: Encoder): Encoder {
  if (!desc) return encode;
  const numbers = new Map<Value, number>(desc.values.map(({ name, number }) => [name, number]));
  const digits = (value: Value): number => {
    if (!/^-?\d+$/.test(String(value))) throw new RangeError(`${desc.name} has no value ${JSON.stringify(value)}`);
    return Number(value);
  };
  return (writer, value) => encode(writer, numbers.get(value) ?? digits(value));
}

function taggedScalar(number: number, scalar: Scalar, omitZero: boolean): Encoder {
  const wireType = scalarWireType(scalar);
  const encode = scalarEncoder(scalar);
  return (writer, value) => {
    if (!omitZero || !isZero(value)) encode(writer.tag(number, wireType), value);
  };
}

/** Negative zero is not the zero value. */
function isZero(value: Value): boolean {
  if (typeof value === 'number') return Object.is(value, 0);
  return typeof value === 'object' ? value?.length === 0 : !value;
}

function scalarEncoder(scalar: Scalar): Encoder {
  const write = BinaryWriter.prototype[SCALAR_METHODS[scalar]] as (this: BinaryWriter, value: Value) => void;
  // These two have 64-bit columns, whose values are bigints.
  const isWidened = scalar === Scalar.UINT32 || scalar === Scalar.FIXED32;
  return (writer, value) => {
    if (value === null) throw new RangeError('it holds a null');
    write.call(writer, isWidened ? Number(value) : value);
  };
}
