import { type DescField, type DescMessage, type Registry, ScalarType } from '@bufbuild/protobuf';
import type { JsonDecoder } from '../../schema/format';
import { inField } from '../../schema/json-reader';
import { standardDate, standardTime } from '../../schema/time-text';
import type { Descriptors } from './descriptors';

type JsonObject = Record<string, unknown>;

/** Surely a time that exists, as ProtoJSON spells it. */
const STANDARD_TIME = /^\d{4}-\d\d-([01]\d|2[0-8])T([01]\d|2[0-3]):\d\d:\d\d(\.\d{1,9})?Z$/;
const TIMESTAMP = 'google.protobuf.Timestamp';
const DATE = 'google.type.Date';
const ANY = 'google.protobuf.Any';
const FLOAT_WRAPPERS = ['google.protobuf.DoubleValue', 'google.protobuf.FloatValue'];

/** Lets `decode` take dates and times in every usual spelling, and a bare NaN or Infinity, which ProtoJSON quotes. */
export function withAnySpelling({ record, registry }: Descriptors, decode: JsonDecoder): JsonDecoder {
  const [times, timesAndFloats] = [respeller(registry, false), respeller(registry, true)];
  return (exact, row, parsed) => {
    (exact === parsed ? times : timesAndFloats)(record, exact);
    return decode(exact, row, parsed);
  };
}

/** Makes a function that gives a message's JSON as ProtoJSON spells it. Objects are changed in place. */
function respeller(registry: Registry, hasFloats: boolean): (type: DescMessage, json: unknown) => unknown {
  const isFloat = ({ scalar }: DescField): boolean => scalar === ScalarType.DOUBLE || scalar === ScalarType.FLOAT;
  const matters = (field: DescField, seen: Set<DescMessage>): boolean => {
    const type = field.message;
    if (!type) return hasFloats && isFloat(field);
    if ([TIMESTAMP, DATE, ANY].includes(type.typeName)) return true;
    // Inside these, every key is the user's own.
    if (seen.has(type) || /^google\.protobuf\.(Struct|Value|ListValue)$/.test(type.typeName)) return false;
    seen.add(type);
    return type.fields.some((inner) => matters(inner, seen));
  };
  const known = new Map<DescMessage, (readonly [key: string, field: DescField])[]>();
  const keysOf = (type: DescMessage): (readonly [string, DescField])[] => {
    const keys =
      known.get(type) ??
      type.fields
        .filter((field) => matters(field, new Set()))
        .flatMap((field) => [...new Set([field.name, field.jsonName])].map((key) => [key, field] as const));
    known.set(type, keys);
    return keys;
  };

  const message = (type: DescMessage, json: unknown): unknown => {
    if (!isObject(json)) return scalar(type, json);
    if (type.typeName === ANY) {
      const inner = registry.getMessage(String(json['@type']).replace(/.*\//, ''));
      if (!inner?.typeName.startsWith('google.protobuf.')) return inner ? message(inner, json) : json;
      if ('value' in json) json.value = message(inner, json.value);
      return json;
    }
    for (const [key, field] of keysOf(type)) {
      if (!Object.hasOwn(json, key)) continue;
      try {
        json[key] = values(field, json[key]);
      } catch (error) {
        throw inField(error, key);
      }
    }
    return json;
  };
  const values = (field: DescField, json: unknown): unknown => {
    const one = (item: unknown): unknown => (field.message ? message(field.message, item) : quotedFloat(item));
    if (field.fieldKind !== 'list' && field.fieldKind !== 'map') return one(json);
    if (isObject(json)) for (const key of Object.keys(json)) json[key] = one(json[key]);
    return json;
  };
  return message;
}

function scalar({ typeName }: DescMessage, json: unknown): unknown {
  if (typeof json !== 'string') return FLOAT_WRAPPERS.includes(typeName) ? quotedFloat(json) : json;
  if (typeName === TIMESTAMP) return STANDARD_TIME.test(json) ? json : standardTime(json);
  if (typeName !== DATE) return json;
  const [year, month, day] = standardDate(json).split('-').map(Number);
  return { year, month, day };
}

const isObject = (json: unknown): json is JsonObject => typeof json === 'object' && json !== null;
const quotedFloat = (json: unknown): unknown =>
  typeof json === 'number' && !Number.isFinite(json) ? String(json) : json;
