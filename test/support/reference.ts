import { type DescMessage, fromBinary, getExtension, hasExtension, isMessage, type Registry } from '@bufbuild/protobuf';
import {
  isReflectList,
  isReflectMap,
  isReflectMessage,
  type ReflectMessage,
  reflect,
} from '@bufbuild/protobuf/reflect';

/**
 * What the reference decoder reads from a record, as plain data for a strict comparison: it tells NaN and -0 apart as
 * the library's own `equals` does not, and decodes known extensions.
 */
export function referenceValue(registry: Registry, type: DescMessage, bytes: Uint8Array, withUnknown = true): unknown {
  const ofMessage = (message: ReflectMessage): unknown => {
    const unknown = message.getUnknown() ?? [];
    const extensions = [...new Set(unknown.flatMap(({ no }) => registry.getExtensionFor(message.desc, no) ?? []))];
    const fields = message.fields
      .filter((field) => message.isSet(field))
      .map((field) => [field.number, plain(message.get(field))]);
    for (const extension of extensions.filter((each) => hasExtension(message.message, each))) {
      const value = getExtension(message.message, extension);
      const { message: held } = extension;
      const item = (each: any) => plain(held && isMessage(each) ? reflect(held, each) : each);
      if (!Array.isArray(value)) fields.push([extension.number, item(value)]);
      else if (value.length > 0) fields.push([extension.number, value.map(item)]);
    }
    const others = unknown.filter(({ no }) => withUnknown && !extensions.some(({ number }) => number === no));
    return {
      ...Object.fromEntries(fields),
      unknown: others.map(({ no, wireType, data }) => [no, wireType, plain(data)]),
    };
  };
  const plain = (value: unknown): unknown => {
    if (isReflectMessage(value)) return ofMessage(value);
    if (isReflectList(value)) return [...value].map(plain);
    if (isReflectMap(value)) return Object.fromEntries([...value].map(([key, item]) => [`key ${key}`, plain(item)]));
    return ArrayBuffer.isView(value) ? `0x${Buffer.from(value as Uint8Array).toString('hex')}` : value;
  };
  return ofMessage(reflect(type, fromBinary(type, bytes)));
}
