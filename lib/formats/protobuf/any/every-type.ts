import { fromBinary } from '@bufbuild/protobuf';
import {
  FileDescriptorSetSchema,
  file_google_protobuf_duration,
  file_google_protobuf_empty,
  file_google_protobuf_field_mask,
  file_google_protobuf_struct,
  file_google_protobuf_timestamp,
  file_google_protobuf_wrappers,
} from '@bufbuild/protobuf/wkt';
import type { SourceSchema } from '../../../schema/table-schema';
import { encodeFiles } from '../descriptors';

const WELL_KNOWN = [
  file_google_protobuf_duration,
  file_google_protobuf_empty,
  file_google_protobuf_field_mask,
  file_google_protobuf_struct,
  file_google_protobuf_timestamp,
  file_google_protobuf_wrappers,
];

/** The schema with all that an Any may name in its `content`: its other files, and the well-known types. */
export function withEveryType({ otherTypes = '', ...source }: SourceSchema): SourceSchema {
  const files = [source.content, otherTypes].flatMap(
    (set) => fromBinary(FileDescriptorSetSchema, Buffer.from(set, 'base64')).file,
  );
  const names = new Set(files.map(({ name }) => name));
  // A vendored copy may have another file name.
  const types = new Set(files.flatMap((file) => file.messageType.map(({ name }) => `${file.package}.${name}`)));
  const missing = WELL_KNOWN.filter(
    ({ proto, messages }) => !names.has(proto.name) && !types.has(messages[0].typeName),
  );
  return { ...source, content: encodeFiles([...files, ...missing.map(({ proto }) => proto)]) };
}
