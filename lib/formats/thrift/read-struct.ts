import type { Column, ColumnType, ListType, MapType, StructType, Value } from '../../schema/column';
import { BadRecordError } from '../../schema/errors';
import { DECODED } from '../../schema/format';
import { inField, valueFromJson } from '../../schema/json-reader';
import { PROTOCOLS, type Protocol, type ThriftInput, TYPE } from './protocol';

/* The column tree says all that decoding needs: each field's id, and its Thrift type as the `origin`. */

/** The origins that are not a Thrift type's own name. */
export const ORIGIN = { empty: 'empty struct', serialized: 'serialized struct' } as const;

const TYPES: Record<string, number> = {
  ...TYPE,
  string: TYPE.binary,
  enum: TYPE.i32,
  [ORIGIN.empty]: TYPE.struct,
  [ORIGIN.serialized]: TYPE.struct,
};

type Read = () => Value;

export interface RecordReader {
  readonly protocol: Protocol;
  /** The fields in which the record read last is ahead of the schema. */
  readonly ahead: ReadonlySet<string>;
  /** The values of the columns, from a whole record. Throws `BadRecordError`. */
  read(bytes: Uint8Array, start: number, end: number): Value;
}

export function recordReader(columns: readonly Column[], input: ThriftInput): RecordReader {
  const protocol = PROTOCOLS[input].open();
  const ahead = new Set<string>();
  const readStruct = structReader({ protocol, id: PROTOCOLS[input].id, ahead, path: [] }, columns, 1);
  return {
    protocol,
    ahead,
    read(bytes, start, end): Value {
      protocol.open(bytes, start, end);
      if (ahead.size > 0) ahead.clear();
      const values = readStruct();
      if (ahead.size > 0) protocol.flags |= DECODED.ahead;
      if (protocol.position < end)
        throw new BadRecordError(`${end - protocol.position} bytes follow the end of the struct`);
      return values;
    },
  };
}

interface Context {
  readonly protocol: Protocol;
  readonly id: number;
  readonly ahead: Set<string>;
  /** The names down to the value being read. */
  readonly path: readonly string[];
}

export const typeOf = ({ origin = '' }: ColumnType): number => TYPES[origin];
const nameOf = (type: number): string =>
  Object.entries(TYPE).find(([, number]) => number === type)?.[0] ?? `type ${type}`;

const INTEGERS: readonly number[] = [TYPE.i8, TYPE.i16, TYPE.i32, TYPE.i64];
const isList = (type: number): boolean => type === TYPE.list || type === TYPE.set;
const isWider = (a: number, b: number): boolean => INTEGERS.includes(b) && INTEGERS.indexOf(a) > INTEGERS.indexOf(b);
const isSameOrWider = (a: number, b: number): boolean => a === b || isWider(a, b);

/** Thrown for a value of a wider type than the schema's. The field around it is skipped, as Thrift's own readers do. */
const WIDER = new Error('The record has a wider type than the schema.');

/** Makes a choice of how to read a value, by the type that the record gives it. */
function readerChoice(context: Context, type: ColumnType, depth: number): (found: number) => Read {
  const { protocol } = context;
  const wanted = typeOf(type);
  const read = valueReader(context, type, depth);
  let readSingle: ((found: number) => Read) | undefined;
  return (found) => {
    // A set and a list are alike on the wire, and a schema may have changed from one to the other.
    if (found === wanted || (isList(found) && isList(wanted))) return read;
    if (isWider(wanted, found) && type.origin !== 'enum')
      return valueReader(context, { ...type, origin: nameOf(found) }, depth);
    if (isWider(found, wanted)) throw WIDER;
    if (isList(found) && (protocol.list() === 0 || isSameOrWider(protocol.valueType, wanted))) throw WIDER;
    // A writer from before the value became a list.
    if (type.kind === 'list' && isList(wanted) && isSameOrWider(typeOf(type.element), found)) {
      readSingle ??= readerChoice(context, type.element, depth + 1);
      const readElement = readSingle(found);
      return () => [readElement()];
    }
    throw new BadRecordError(`the record has ${nameOf(found)}, and the schema says ${nameOf(wanted)}`);
  };
}

function structReader(context: Context, columns: readonly Column[], depth: number): Read {
  const { protocol } = context;
  const fields = columns.flatMap((column, index) => {
    if (column.hidden) return [];
    const path = [...context.path, column.name];
    return { column, index, name: path.join('.'), readerOf: readerChoice({ ...context, path }, column.type, depth) };
  });
  const byId = new Map(fields.map((field) => [field.column.id, field]));
  const defaults = columns.map(({ type, default: given, hidden }) => (hidden ? null : valueFromJson(type, given)));
  const required = fields.filter(({ column }) => column.required);
  return () => {
    const values = defaults.slice();
    let known = 0;
    let id = 0;
    let hasOthers = false;
    for (let type = protocol.field(0); type !== TYPE.stop; type = protocol.field(id)) {
      id = protocol.fieldId;
      const field = byId.get(id);
      if (!field) {
        hasOthers = true;
        protocol.skip(type, depth + 1);
        continue;
      }
      known++;
      const start = protocol.position;
      try {
        values[field.index] = field.readerOf(type)();
      } catch (error) {
        if (error !== WIDER) throw inField(error, field.column.name);
        protocol.position = start;
        protocol.skip(type, depth + 1);
        context.ahead.add(field.name);
      }
    }
    if (hasOthers) protocol.flags |= DECODED.unknownFields | (depth === 1 && known === 0 ? DECODED.foreign : 0);
    for (const { index, column, name } of required) {
      if (values[index] !== null) continue;
      const fault = context.ahead.has(name) ? 'has a wider type than the schema says' : 'is missing';
      throw new BadRecordError(`the required field ${column.name} ${fault}`);
    }
    return values;
  };
}

function valueReader(context: Context, type: ColumnType, depth: number): Read {
  const { protocol } = context;
  switch (type.origin) {
    case 'bool':
      return () => protocol.bool();
    case 'i8':
      return () => (protocol.byte() << 24) >> 24;
    case 'i16':
      return () => protocol.i16();
    case 'i32':
      return () => protocol.i32();
    case 'i64':
      return () => protocol.i64();
    case 'double':
      return () => protocol.double();
    case 'string':
      return () => protocol.text(protocol.size());
    case 'binary':
      return () => protocol.take(protocol.size());
    case 'uuid':
      return () =>
        Buffer.from(protocol.take(16))
          .toString('hex')
          .replace(/^(.{8})(.{4})(.{4})(.{4})/, '$1-$2-$3-$4-');
    case 'enum': {
      const names = type.kind === 'string' ? new Map(type.symbols) : undefined;
      return () => {
        const number = protocol.i32();
        return names ? (names.get(number) ?? String(number)) : number;
      };
    }
    case 'list':
      return listReader(context, (type as ListType).element, depth + 1);
    case 'map':
      return mapReader(context, type as ListType | MapType, depth + 1);
    case ORIGIN.empty: {
      const read = structReader(context, [], depth + 1);
      return () => read() !== null;
    }
    case ORIGIN.serialized:
      return () => {
        const start = protocol.position;
        protocol.skip(TYPE.struct, depth + 1);
        return Buffer.concat([Uint8Array.of(context.id), protocol.bytes.subarray(start, protocol.position)]);
      };
    default:
      return structReader(context, (type as StructType).fields, depth + 1);
  }
}

function listReader(context: Context, element: ColumnType, depth: number): Read {
  const { protocol } = context;
  const readerOf = readerChoice(context, element, depth);
  return () => {
    const count = protocol.list();
    return count === 0 ? [] : Array.from({ length: count }, readerOf(protocol.valueType));
  };
}

/** A map whose keys no map column can have is a list of structs, whose values are pairs all the same. */
function mapReader(context: Context, type: ListType | MapType, depth: number): Read {
  const { protocol } = context;
  const [key, value] =
    type.kind === 'map' ? [type.key, type.value] : (type.element as StructType).fields.map((field) => field.type);
  const [keyReaderOf, valueReaderOf] = [key, value].map((part) => readerChoice(context, part, depth));
  return () => {
    const count = protocol.map();
    if (count === 0) return [];
    const [readKey, readValue] = [keyReaderOf(protocol.keyType), valueReaderOf(protocol.valueType)];
    return Array.from({ length: count }, () => [readKey(), readValue()]);
  };
}
