import { clone, create, type DescFile, type DescMessage } from '@bufbuild/protobuf';
import { nestedTypes } from '@bufbuild/protobuf/reflect';
import { type FileDescriptorProto, FileDescriptorProtoSchema, FileOptionsSchema } from '@bufbuild/protobuf/wkt';
import type { Descriptors, Field } from '../descriptors';

/**
 * The files that decoding a record needs, each after those that it uses. The result is stored with the table and
 * identifies its schema, so comments, services, file options and imports that serve only options are left out.
 */
export function neededFiles({ record, fieldsOf }: Descriptors): FileDescriptorProto[] {
  const messages = new Set<DescMessage>([record]);
  const roots = new Set<DescFile>([record.file]);
  for (const message of messages) {
    for (const field of fieldsOf(message).values()) {
      if (field.kind === 'extension') roots.add(field.file);
      if (field.message) messages.add(field.message);
    }
  }

  const files = new Map<DescFile, FileDescriptorProto>();
  const add = (file: DescFile): void => {
    if (files.has(file)) return;
    const used = filesUsedBy(file);
    used.forEach(add);
    const features = file.proto.options?.features;
    const pruned = Object.assign(clone(FileDescriptorProtoSchema, file.proto), {
      dependency: used.map(({ proto }) => proto.name),
      publicDependency: [],
      weakDependency: [],
      optionDependency: [],
      service: [],
      // The others direct code generators.
      options: features && create(FileOptionsSchema, { features }),
      sourceCodeInfo: undefined,
    });
    files.set(file, pruned);
  };
  byName(roots).forEach(add);
  return [...files.values()];
}

function filesUsedBy(file: DescFile): DescFile[] {
  const fields = [...nestedTypes(file)].flatMap((type): Field[] => {
    if (type.kind === 'message') return type.fields;
    return type.kind === 'extension' ? [type] : [];
  });
  const types = fields.flatMap((field) => [field.message, field.enum, field.kind === 'extension' && field.extendee]);
  return byName(new Set(types.flatMap((type) => (type && type.file !== file ? [type.file] : []))));
}

function byName(files: ReadonlySet<DescFile>): DescFile[] {
  return [...files].sort((a, b) => (a.proto.name < b.proto.name ? -1 : 1));
}
