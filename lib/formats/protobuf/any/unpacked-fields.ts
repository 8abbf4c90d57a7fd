import { createHash } from 'node:crypto';
import { create } from '@bufbuild/protobuf';
import {
  FieldDescriptorProto_Label,
  FieldDescriptorProto_Type,
  type FileDescriptorProto,
  FileDescriptorProtoSchema,
} from '@bufbuild/protobuf/wkt';
import type { Unpack } from '../../../schema/table-schema';

/*
 * To all that reads descriptors, an unpacked type is one more field of Any: an extension of it. No record has such a
 * field until `PayloadMover` has made one, and no answer has it.
 */

export const ANY = 'google.protobuf.Any';
/** The numbers of Any's own fields. */
export const ANY_FIELD = { typeUrl: 1, value: 2 } as const;

/** The path in `unpack` of a row that is itself an Any. */
export const ROW_PATH = '.';

const FIRST_NUMBER = 2 ** 28;

/** A column's number is its identity, so it follows from the type's name alone. It is part of the storage format. */
export function unpackedNumber(typeName: string): number {
  return FIRST_NUMBER + (createHash('sha256').update(typeName).digest().readUInt32BE() % FIRST_NUMBER);
}

/** The full name in a type URL, whatever its prefix. */
export function typeNameIn(url: string): string {
  return url.slice(url.lastIndexOf('/') + 1);
}

/** A file for each listed type, which declares its field. */
export function unpackedFiles(unpack: Unpack = {}): FileDescriptorProto[] {
  return [...new Set(Object.values(unpack).flat())].map((typeName) =>
    create(FileDescriptorProtoSchema, {
      name: `wirelake/unpacked/${typeName}`,
      package: `wirelake.unpacked.${typeName}`,
      extension: [
        {
          name: typeName.slice(typeName.lastIndexOf('.') + 1),
          number: unpackedNumber(typeName),
          label: FieldDescriptorProto_Label.OPTIONAL,
          type: FieldDescriptorProto_Type.MESSAGE,
          typeName: `.${typeName}`,
          extendee: `.${ANY}`,
        },
      ],
    }),
  );
}
