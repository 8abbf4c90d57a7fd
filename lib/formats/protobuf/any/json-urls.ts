import {
  type DescMessage,
  fromJson,
  type JsonObject,
  type JsonValue,
  type Registry,
  toBinary,
} from '@bufbuild/protobuf';
import { isReflectList, isReflectMap, type ReflectMessage, reflect } from '@bufbuild/protobuf/reflect';
import { type Any, hasCustomJsonRepresentation } from '@bufbuild/protobuf/wkt';
import { ANY, typeNameIn } from './unpacked-fields';

/** The one prefix that the reference library writes. */
export const USUAL_PREFIX = 'type.googleapis.com/';

/** Serializes ProtoJSON like the reference library, but each Any keeps the type URL that it was given. */
export function bytesKeepingUrls(type: DescMessage, json: JsonValue, registry: Registry): Uint8Array {
  const message = fromJson(type, json, { registry });
  restoreUrls(reflect(type, message), json, registry);
  return toBinary(type, message);
}

/** `message` has been read from `json`, so that has its shape. */
function restoreUrls(message: ReflectMessage, json: JsonValue, registry: Registry): void {
  if (message.desc.typeName === ANY) {
    const { '@type': typeUrl, ...body } = json as JsonObject;
    if (typeof typeUrl !== 'string') return;
    const type = registry.getMessage(typeNameIn(typeUrl)) as DescMessage;
    const payload = hasCustomJsonRepresentation(type) ? body.value : body;
    const any = message.message as Any;
    any.typeUrl = typeUrl;
    if (payload !== undefined) any.value = bytesKeepingUrls(type, payload, registry);
    return;
  }
  if (hasCustomJsonRepresentation(message.desc)) return;
  for (const field of message.fields) {
    if (!field.message || hasOwnForm(field.message) || !message.isSet(field)) continue;
    const given = (json as JsonObject)[field.jsonName] ?? (json as JsonObject)[field.name];
    const value = message.get(field);
    if (!isReflectList(value) && !isReflectMap(value)) {
      restoreUrls(value as ReflectMessage, given, registry);
      continue;
    }
    for (const [key, item] of value.entries()) {
      const inner = (given as JsonObject)[String(key)];
      if (inner) restoreUrls(item as ReflectMessage, inner, registry);
    }
  }
}

function hasOwnForm(type: DescMessage): boolean {
  return type.typeName !== ANY && hasCustomJsonRepresentation(type);
}
