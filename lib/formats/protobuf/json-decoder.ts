import {
  type DescField,
  type DescMessage,
  fromJson,
  type JsonObject,
  type JsonValue,
  type Registry,
  toBinary,
} from '@bufbuild/protobuf';
import { hasCustomJsonRepresentation } from '@bufbuild/protobuf/wkt';
import { BadRecordError } from '../../schema/errors';
import { DECODED, type JsonDecoder, type RecordDecoder } from '../../schema/format';
import { bytesKeepingUrls, USUAL_PREFIX } from './any/json-urls';
import { ANY, typeNameIn } from './any/unpacked-fields';
import { JSON_TYPES } from './columns';
import type { Descriptors } from './descriptors';

/** Reads ProtoJSON with the reference library, and decodes the message that it makes like any other. */
export function protobufJsonDecoder({ record, registry }: Descriptors, decode: RecordDecoder): JsonDecoder {
  return (exact, row, parsed) => {
    const found: Found = { registry, unknown: false, otherPrefix: false };
    const known = knownPart(record, exact as JsonObject, parsed as JsonObject, found) as JsonObject;
    let bytes: Uint8Array;
    try {
      bytes = found.otherPrefix
        ? bytesKeepingUrls(record, known, registry)
        : toBinary(record, fromJson(record, known, { registry }));
    } catch (error) {
      throw new BadRecordError((error as Error).message.slice(0, 300));
    }
    const flags = decode(bytes, 0, bytes.length, row);
    return found.unknown
      ? flags | DECODED.unknownFields | (Object.keys(known).length === 0 ? DECODED.foreign : 0)
      : flags;
  };
}

interface Found {
  readonly registry: Registry;
  unknown: boolean;
  /** An Any has a type URL that the library would change. */
  otherPrefix: boolean;
}

/**
 * The JSON without the keys that the schema lacks. The library's own leniency would also drop a misspelt enum value.
 * Inside a Struct a long number must stay a number, so that is taken from `parsed`.
 */
function knownPart(message: DescMessage, exact: JsonValue, parsed: JsonValue, found: Found): JsonValue {
  if (JSON_TYPES.has(message.typeName)) return parsed;
  if (typeof exact !== 'object' || exact === null || Array.isArray(exact)) return exact;
  if (message.typeName === ANY) return knownPayload(exact, parsed as JsonObject, found);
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

function knownPayload(exact: JsonObject, parsed: JsonObject, found: Found): JsonValue {
  const { '@type': url, ...body } = exact;
  if (typeof url !== 'string' || url === '') return exact;
  const type = found.registry.getMessage(typeNameIn(url));
  if (!type) {
    const named = JSON.stringify(url.slice(0, 200));
    throw new BadRecordError(`"@type" is ${named}, which the schema lacks (add its file to the schema's folder)`);
  }
  found.otherPrefix ||= url !== USUAL_PREFIX + type.typeName;
  if (!hasCustomJsonRepresentation(type))
    return { '@type': url, ...(knownPart(type, body, parsed, found) as JsonObject) };
  if (body.value === undefined) return exact;
  found.unknown ||= Object.keys(body).length > 1;
  return { '@type': url, value: knownPart(type, body.value, parsed.value, found) };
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
