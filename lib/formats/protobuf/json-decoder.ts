import {
  type DescField,
  type DescMessage,
  fromJson,
  type JsonObject,
  type JsonValue,
  toBinary,
} from '@bufbuild/protobuf';
import { BadRecordError } from '../../schema/errors';
import { DECODED, type JsonDecoder } from '../../schema/format';
import type { RowBuffers } from '../../schema/row-buffers';
import { JSON_TYPES } from './columns';
import { protobufDecoder } from './decoder';
import type { Descriptors } from './descriptors';

/** Reads ProtoJSON with the reference library, and decodes the message that it makes like any other. */
export function protobufJsonDecoder(descriptors: Descriptors, buffers: RowBuffers): JsonDecoder {
  const { record, registry } = descriptors;
  const decode = protobufDecoder(descriptors, buffers);
  return (exact, row, parsed) => {
    const found = { unknown: false };
    const known = knownPart(record, exact as JsonObject, parsed as JsonObject, found) as JsonObject;
    let bytes: Uint8Array;
    try {
      bytes = toBinary(record, fromJson(record, known, { registry }));
    } catch (error) {
      throw new BadRecordError((error as Error).message.slice(0, 300));
    }
    const flags = decode(bytes, 0, bytes.length, row);
    return found.unknown
      ? flags | DECODED.unknownFields | (Object.keys(known).length === 0 ? DECODED.foreign : 0)
      : flags;
  };
}

/**
 * The JSON without the keys that the schema lacks. The library's own leniency would also drop a misspelt enum value.
 * Inside a Struct a long number must stay a number, so that is taken from `parsed`.
 */
function knownPart(message: DescMessage, exact: JsonValue, parsed: JsonValue, found: { unknown: boolean }): JsonValue {
  if (JSON_TYPES.has(message.typeName)) return parsed;
  if (typeof exact !== 'object' || exact === null || Array.isArray(exact) || message.typeName === 'google.protobuf.Any')
    return exact;
  const fields = fieldsOf(message);
  if (Object.keys(exact).every((key) => fields.has(key) && !fields.get(key)?.message)) return exact;
  const entries = Object.entries(exact).flatMap(([key, value]) => {
    const field = fields.get(key);
    if (!field && !key.startsWith('[')) {
      found.unknown = true;
      return [];
    }
    const type = field?.message;
    const other = (parsed as JsonObject)[key];
    if (!type) return [[key, value]];
    if (field.fieldKind === 'message' || typeof value !== 'object' || value === null)
      return [[key, knownPart(type, value, other, found)]];
    const items = Object.entries(value).map(([name, item]) => [
      name,
      knownPart(type, item, (other as JsonObject)[name], found),
    ]);
    return [[key, Array.isArray(value) ? items.map(([, item]) => item) : Object.fromEntries(items)]];
  });
  return Object.fromEntries(entries);
}

const fieldMaps = new WeakMap<DescMessage, ReadonlyMap<string, DescField>>();

/** A message's fields by both of their names. */
function fieldsOf(message: DescMessage): ReadonlyMap<string, DescField> {
  const known = fieldMaps.get(message);
  if (known) return known;
  const fields = new Map<string, DescField>();
  for (const field of message.fields.toReversed()) fields.set(field.name, field).set(field.jsonName, field);
  fieldMaps.set(message, fields);
  return fields;
}
