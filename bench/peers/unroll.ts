import { clearField, clone, type DescMessage, fromBinary, toBinary } from '@bufbuild/protobuf';
import {
  DescriptorProtoSchema,
  FieldDescriptorProto_Type,
  FieldDescriptorProtoSchema,
  FileDescriptorSetSchema,
} from '@bufbuild/protobuf/wkt';

/** The default of `recursionDepth`. */
const DEPTH = 2;

/**
 * Arrow has no recursive types. This adds to a descriptor set a message that has the columns which Wirelake makes of
 * `root`, so that a peer does the same work. Assumes that there are no maps.
 */
export function unroll(descriptors: Uint8Array, root: DescMessage): { descriptors: Uint8Array; message: string } {
  const set = fromBinary(FileDescriptorSetSchema, descriptors);
  const [file] = set.file.filter(({ name }) => name === root.file.proto.name);
  const copy = (message: DescMessage, above: readonly DescMessage[]): string => {
    const path = [...above, message];
    const proto = clone(DescriptorProtoSchema, message.proto);
    proto.name = `${message.name}${file.messageType.length}`;
    proto.nestedType = [];
    file.messageType.push(proto);
    for (const [index, { message: inner }] of message.fields.entries()) {
      const field = proto.field[index];
      if (!inner) continue;
      if (path.filter((outer) => outer === inner).length < DEPTH) {
        field.typeName = `.${copy(inner, path)}`;
      } else {
        field.type = FieldDescriptorProto_Type.BYTES;
        clearField(field, FieldDescriptorProtoSchema.field.typeName);
      }
    }
    return `${file.package}.${proto.name}`;
  };
  const message = copy(root, []);
  return { descriptors: toBinary(FileDescriptorSetSchema, set), message };
}
