import { PROTOCOLS, type Protocol, TYPE } from '../../formats/thrift/protocol';
import { ORIGIN, typeOf } from '../../formats/thrift/read-struct';
import type { Column, ColumnType, Value } from '../../schema/column';
import { BadRecordError } from '../../schema/errors';
import { enumNumbers } from './enum-numbers';
import { fieldsOf } from './pair-columns';

/** A struct's values in Thrift's binary protocol. */
export function thriftStruct(columns: readonly Column[], values: readonly Value[]): Buffer {
  const fields = columns.flatMap(({ id, type }, index) =>
    values[index] === null ? [] : [integer(1, typeOf(type)), integer(2, id as number), valueBytes(type, values[index])],
  );
  return Buffer.concat([...fields, integer(1, TYPE.stop)]);
}

function integer(size: number, value: number | bigint): Buffer {
  const bytes = Buffer.alloc(8);
  bytes.writeBigInt64BE(BigInt(value));
  return bytes.subarray(8 - size);
}

function double(value: number): Buffer {
  const bytes = Buffer.alloc(8);
  bytes.writeDoubleBE(value);
  return bytes;
}

function sized(bytes: Uint8Array): Buffer {
  return Buffer.concat([integer(4, bytes.length), bytes]);
}

/** A list's or a map's header, and its values. */
function container(types: readonly number[], count: number, values: readonly Uint8Array[]): Buffer {
  return Buffer.concat([Uint8Array.from(types), integer(4, count), ...values]);
}

function valueBytes(type: ColumnType, value: Value): Uint8Array {
  if (value === null) throw new BadRecordError('a list or a map holds a null');
  const items = value as Value[];
  if (type.kind === 'struct') return thriftStruct(type.fields, items);
  if (type.kind === 'list' && type.origin === 'list') {
    const elements = items.map((item) => valueBytes(type.element, item));
    return container([typeOf(type.element)], items.length, elements);
  }
  if (type.kind === 'list' || type.kind === 'map') {
    const parts = type.kind === 'map' ? [type.key, type.value] : fieldsOf(type.element).map((field) => field.type);
    const entries = items.flatMap((entry) => parts.map((part, index) => valueBytes(part, (entry as Value[])[index])));
    return container(parts.map(typeOf), items.length, entries);
  }
  switch (type.origin) {
    case 'bool':
      return integer(1, Number(value));
    case 'double':
      return double(value as number);
    case 'string':
    case 'binary':
      return sized(Buffer.from(value as string));
    case 'uuid':
      return Buffer.from((value as string).replaceAll('-', ''), 'hex');
    case 'enum':
      return integer(4, type.kind === 'string' ? enumNumbers(type)(value as string) : (value as number));
    case ORIGIN.empty:
      return integer(1, TYPE.stop);
    case ORIGIN.serialized:
      return inBinaryProtocol(value as Uint8Array);
    default:
      return integer(Number(type.origin?.slice(1)) / 8, value as number | bigint);
  }
}

function inBinaryProtocol(serialized: Uint8Array): Uint8Array {
  if (serialized[0] === PROTOCOLS['thrift-binary'].id) return serialized.subarray(1);
  const protocol = PROTOCOLS['thrift-compact'].open();
  protocol.open(serialized, 1, serialized.length);
  return translate(protocol, TYPE.struct);
}

/** The next value of another protocol, which needs no schema. */
function translate(protocol: Protocol, type: number): Uint8Array {
  switch (type) {
    case TYPE.bool:
      return integer(1, Number(protocol.bool()));
    case TYPE.i8:
      return integer(1, protocol.byte());
    case TYPE.i16:
      return integer(2, protocol.i16());
    case TYPE.i32:
      return integer(4, protocol.i32());
    case TYPE.i64:
      return integer(8, protocol.i64());
    case TYPE.double:
      return double(protocol.double());
    case TYPE.binary:
      return sized(protocol.take(protocol.size()));
    case TYPE.uuid:
      return protocol.take(16);
    case TYPE.struct: {
      const parts: Uint8Array[] = [];
      for (let id = 0, field = protocol.field(0); field !== TYPE.stop; field = protocol.field(id)) {
        id = protocol.fieldId;
        parts.push(integer(1, field), integer(2, id), translate(protocol, field));
      }
      return Buffer.concat([...parts, integer(1, TYPE.stop)]);
    }
    default: {
      const count = type === TYPE.map ? protocol.map() : protocol.list();
      const types = type === TYPE.map ? [protocol.keyType, protocol.valueType] : [protocol.valueType];
      const values = Array.from({ length: count }, () => types.map((each) => translate(protocol, each)));
      return container(types, count, values.flat());
    }
  }
}
