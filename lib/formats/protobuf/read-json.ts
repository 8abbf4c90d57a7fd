import { isUtf8 } from 'node:buffer';
import { DECODED } from '../../schema/format';
import { cursor, GIVE_UP } from './read-values';
import { WIRE, WireReader } from './wire';

/* `Struct`, `Value` and `ListValue` as JSON text. Like the generated decoder, these give up where parts would merge. */

export const JSON_READERS: Readonly<Record<string, (reader: WireReader) => string>> = {
  'google.protobuf.Struct': structJson,
  'google.protobuf.ListValue': listJson,
  'google.protobuf.Value': valueJson,
};

function structJson(reader: WireReader): string {
  const members = new Map<string, string>();
  while (nextField(reader, [WIRE.length])) {
    const entry = new WireReader(reader.bytes, reader.valueStart, reader.valueEnd, reader.depth);
    let key = '""';
    let value: string | undefined;
    while (nextField(entry, [WIRE.length, WIRE.length])) {
      if (entry.number === 1) key = stringJson(entry);
      else if (value === undefined) value = valueJson(entry.child());
      else throw GIVE_UP;
    }
    if (members.has(key)) throw GIVE_UP;
    members.set(key, `${key}:${value ?? noJson()}`);
  }
  return `{${[...members.values()].join(',')}}`;
}

function listJson(reader: WireReader): string {
  const values: string[] = [];
  while (nextField(reader, [WIRE.length])) values.push(valueJson(reader.child()));
  return `[${values.join(',')}]`;
}

const VALUE_WIRE_TYPES = [WIRE.varint, WIRE.fixed64, WIRE.length, WIRE.varint, WIRE.length, WIRE.length];

function valueJson(reader: WireReader): string {
  let json: string | undefined;
  while (nextField(reader, VALUE_WIRE_TYPES)) {
    if (json !== undefined) throw GIVE_UP;
    json = kindJson(reader);
  }
  return json ?? noJson();
}

function kindJson(reader: WireReader): string {
  switch (reader.number) {
    case 1:
      return reader.varint() === 0n ? 'null' : noJson();
    case 2: {
      const number = cursor.view.getFloat64(reader.valueStart, true);
      if (Object.is(number, -0)) return '-0.0';
      return Number.isFinite(number) ? String(number) : noJson();
    }
    case 3:
      return stringJson(reader);
    case 4:
      return reader.varint() === 0n ? 'false' : 'true';
    case 5:
      return structJson(reader.child());
    default:
      return listJson(reader.child());
  }
}

/** JSON has no NaN, no infinity and no Value without a kind: the text says null, and the record is kept whole. */
function noJson(): string {
  cursor.flags |= DECODED.inexact;
  return 'null';
}

function stringJson(reader: WireReader): string {
  const bytes = reader.value();
  if (!isUtf8(bytes)) throw GIVE_UP;
  return JSON.stringify(Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length).toString());
}

/** Moves to the next of the fields numbered from 1 that `wireTypes` describes. */
function nextField(reader: WireReader, wireTypes: readonly number[]): boolean {
  while (reader.next()) {
    if (reader.number > wireTypes.length) cursor.flags |= DECODED.unknownFields;
    else if (reader.wireType === wireTypes[reader.number - 1]) return true;
    else throw GIVE_UP;
  }
  return false;
}
