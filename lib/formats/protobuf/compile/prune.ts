import { clone, create, type DescFile, type DescMessage } from '@bufbuild/protobuf';
import { nestedTypes } from '@bufbuild/protobuf/reflect';
import { type FileDescriptorProto, FileDescriptorProtoSchema, FileOptionsSchema } from '@bufbuild/protobuf/wkt';
import type { Descriptors, Field } from '../descriptors';

/** These messages, and all that they can hold. */
export function reachedMessages({ fieldsOf }: Descriptors, roots: readonly DescMessage[]): Set<DescMessage> {
  const messages = new Set(roots);
  for (const message of messages) {
    for (const field of fieldsOf(message).values()) if (field.message) messages.add(field.message);
  }
  return messages;
}

/** The files that decoding a record needs, where it may hold the `listed` types in an Any. */
export function neededFiles(descriptors: Descriptors, listed: readonly DescMessage[]): FileDescriptorProto[] {
  const roots = [descriptors.record, ...listed];
  const fields = [...reachedMessages(descriptors, roots)].flatMap((each) => [...descriptors.fieldsOf(each).values()]);
  const extensions = fields.filter((field) => field.kind === 'extension');
  return prunedFiles([...roots, ...extensions].map(({ file }) => file));
}

/**
 * These files and those that they use, each after the latter. The result is stored with the table and identifies its
 * schema, so comments, services, file options and imports that serve only options are left out.
 */
export function prunedFiles(roots: readonly DescFile[]): FileDescriptorProto[] {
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
  byName(new Set(roots)).forEach(add);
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
