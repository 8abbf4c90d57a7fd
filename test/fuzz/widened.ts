import { createFileRegistry, fromBinary } from '@bufbuild/protobuf';
import {
  type DescriptorProto,
  type FieldDescriptorProto,
  FileDescriptorSetSchema,
  FieldDescriptorProto_Label as Label,
  FieldDescriptorProto_Type as Type,
} from '@bufbuild/protobuf/wkt';
import type { SourceSchema } from '../../lib/schema/table-schema';
import { referenceValue } from '../support/reference';

const WIDER = new Map([
  [Type.BOOL, Type.INT64],
  [Type.ENUM, Type.INT64],
  [Type.INT32, Type.INT64],
  [Type.UINT32, Type.UINT64],
  [Type.SINT32, Type.SINT64],
]);

function widenField(field: FieldDescriptorProto) {
  field.label = Label.REPEATED;
  field.type = WIDER.get(field.type) ?? field.type;
  field.proto3Optional = false;
  Reflect.deleteProperty(field, 'oneofIndex');
}

function widenMessage(message: DescriptorProto) {
  message.options = undefined;
  message.oneofDecl = [];
  message.field.forEach(widenField);
  message.nestedType.forEach(widenMessage);
}

const ZEROS = [0, 0n, '', '0x'];
const isZero = (value: any) =>
  ZEROS.some((zero) => Object.is(zero, value)) || (typeof value === 'object' && Object.keys(value ?? {}).length === 1);

/** Without presence, as in a map's entry, one zero on the wire is the same as none. */
function withoutLoneZeros(value: any): any {
  if (Array.isArray(value)) return value.map(withoutLoneZeros);
  if (typeof value !== 'object' || value === null) return value;
  const fields = Object.entries(value).map(([key, field]) => [key, withoutLoneZeros(field)]);
  return Object.fromEntries(
    fields.filter(([, field]) => !(Array.isArray(field) && field.length === 1 && isZero(field[0]))),
  );
}

/** The reference decoder under the widest compatible schema: 64-bit numbers, every field a list, no oneof and no map. */
export function widenedReader({ content, message }: SourceSchema) {
  const set = fromBinary(FileDescriptorSetSchema, Buffer.from(content, 'base64'));
  for (const file of set.file.filter(({ name }) => !name.startsWith('google/'))) {
    file.messageType.forEach(widenMessage);
    file.extension.forEach(widenField);
  }
  const registry = createFileRegistry(set);
  return (bytes: Uint8Array) => withoutLoneZeros(referenceValue(registry, registry.getMessage(message)!, bytes));
}
