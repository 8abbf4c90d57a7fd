import { type DescField, type DescMessage, ScalarType as Scalar } from '@bufbuild/protobuf';
import { BadRecordError } from '../../schema/errors';
import type { JsonDecoder } from '../../schema/format';
import { inField } from '../../schema/json-reader';

/*
 * OTLP's JSON departs from ProtoJSON in one value: trace and span ids are hex. Hex is also valid base64, so the field
 * tells which it is. An id has a fixed size, and so its two spellings never have the same length.
 */

const ID_BYTES: ReadonlyMap<string, number> = new Map([
  ['trace_id', 16],
  ['span_id', 8],
  ['parent_span_id', 8],
]);

/** Makes `decode` take OpenTelemetry's ids in hex as well as in base64. */
export function withHexIds(record: DescMessage, decode: JsonDecoder): JsonDecoder {
  const routes = routesToIds(record);
  if (routes.size === 0) return decode;

  const respell = (message: DescMessage, json: unknown): void => {
    if (!isObject(json)) return;
    for (const field of routes.get(message) ?? []) {
      const key = Object.hasOwn(json, field.jsonName) ? field.jsonName : field.name;
      const value = json[key];
      try {
        if (!field.message) {
          if (typeof value === 'string') json[key] = asBase64(value, idBytes(field) as number);
        } else if (field.fieldKind === 'message') {
          respell(field.message, value);
        } else if (isObject(value)) {
          for (const item of Object.values(value)) respell(field.message, item);
        }
      } catch (error) {
        throw inField(error, field.name);
      }
    }
  };
  return (exact, row, parsed) => {
    respell(record, exact);
    return decode(exact, row, parsed);
  };
}

function isObject(json: unknown): json is Record<string, unknown> {
  return typeof json === 'object' && json !== null;
}

export function idBytes(field: DescField): number | undefined {
  const isBytes = field.fieldKind === 'scalar' && field.scalar === Scalar.BYTES;
  return isBytes && field.parent.typeName.startsWith('opentelemetry.proto.') ? ID_BYTES.get(field.name) : undefined;
}

/** Padding shows that text is base64, whatever its length. Other text of a wrong length could be either. */
function asBase64(text: string, bytes: number): string {
  const isHex = /^[\da-f]+$/i.test(text);
  if (isHex && text.length === 2 * bytes) return Buffer.from(text, 'hex').toString('base64');
  if (text === '' || text.endsWith('=') || (!isHex && text.length === Math.ceil((4 * bytes) / 3))) return text;
  throw new BadRecordError(`${JSON.stringify(text.slice(0, 40))} is not an id of ${2 * bytes} hex digits`);
}

/** For each message that holds an id at any depth, the fields that are or lead to one. */
function routesToIds(record: DescMessage): Map<DescMessage, DescField[]> {
  const messages = new Set([record]);
  for (const { fields } of messages) for (const { message } of fields) if (message) messages.add(message);
  const routes = new Map<DescMessage, DescField[]>();
  const leadsToId = (field: DescField): boolean => (field.message ? routes.has(field.message) : !!idBytes(field));
  for (let known = -1; known < routes.size; ) {
    known = routes.size;
    for (const message of messages) {
      const fields = message.fields.filter(leadsToId);
      if (fields.length > 0) routes.set(message, fields);
    }
  }
  return routes;
}
