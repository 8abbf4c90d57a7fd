import type { JsonObject, JsonValue } from '@bufbuild/protobuf';
import type { BinaryWriter } from '@bufbuild/protobuf/wire';
import { WIRE } from '../wire';

/** Writes the body of the `google.protobuf` message `name`, a Struct, a ListValue or a Value, from its JSON text. */
export function writeJsonText(writer: BinaryWriter, name: string, text: string): void {
  const json = JSON.parse(text);
  if (name === 'Struct') writeStruct(writer, json);
  else if (name === 'ListValue') writeList(writer, json);
  else writeValue(writer, json);
}

function writeStruct(writer: BinaryWriter, object: JsonObject): BinaryWriter {
  for (const [key, value] of Object.entries(object)) {
    writer.tag(1, WIRE.length).fork().tag(1, WIRE.length).string(key);
    writeValue(writer.tag(2, WIRE.length).fork(), value).join().join();
  }
  return writer;
}

function writeList(writer: BinaryWriter, list: JsonValue[]): BinaryWriter {
  for (const value of list) writeValue(writer.tag(1, WIRE.length).fork(), value).join();
  return writer;
}

function writeValue(writer: BinaryWriter, value: JsonValue): BinaryWriter {
  if (value === null) return writer.tag(1, WIRE.varint).int32(0);
  if (typeof value === 'number') return writer.tag(2, WIRE.fixed64).double(value);
  if (typeof value === 'string') return writer.tag(3, WIRE.length).string(value);
  if (typeof value === 'boolean') return writer.tag(4, WIRE.varint).bool(value);
  if (Array.isArray(value)) return writeList(writer.tag(6, WIRE.length).fork(), value).join();
  return writeStruct(writer.tag(5, WIRE.length).fork(), value).join();
}
