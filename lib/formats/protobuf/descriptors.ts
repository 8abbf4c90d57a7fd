import {
  create,
  createFileRegistry,
  type DescExtension,
  type DescField,
  type DescMessage,
  type FileRegistry,
  fromBinary,
  toBinary,
} from '@bufbuild/protobuf';
import { protoCamelCase } from '@bufbuild/protobuf/reflect';
import { type FileDescriptorProto, FileDescriptorSetSchema } from '@bufbuild/protobuf/wkt';
import { ConfigError } from '../../schema/errors';
import type { SourceSchema } from '../../schema/table-schema';
import { unpackedFiles } from './any/unpacked-fields';

export type Field = DescField | DescExtension;

export interface Descriptors {
  readonly registry: FileRegistry;
  /** The type of each record in an upload. */
  readonly record: DescMessage;
  /** The type of each row: `record`, or the message that `rowsPath` leads to. */
  readonly row: DescMessage;
  /** The message fields from the record down to its rows. Empty where each record is a row. */
  readonly rowsPath: readonly Field[];
  /** A message's fields, then the extensions of it that the schema knows, by number. */
  fieldsOf(message: DescMessage): ReadonlyMap<number, Field>;
}

/** Files as a `SourceSchema` holds them. */
export function encodeFiles(files: FileDescriptorProto[]): string {
  const bytes = toBinary(FileDescriptorSetSchema, create(FileDescriptorSetSchema, { file: files }));
  return Buffer.from(bytes).toString('base64');
}

const opened = new WeakMap<SourceSchema, Descriptors>();

export function openDescriptors(source: SourceSchema): Descriptors {
  const descriptors = opened.get(source) ?? readDescriptors(source);
  opened.set(source, descriptors);
  return descriptors;
}

function readDescriptors(source: SourceSchema): Descriptors {
  const set = fromBinary(FileDescriptorSetSchema, Buffer.from(source.content, 'base64'));
  set.file.push(...unpackedFiles(source.unpack));
  const registry = createFileRegistry(set);
  supplyJsonNames(registry);
  const record = registry.getMessage(source.message);
  if (!record) throw new ConfigError(`The schema has no message ${source.message}.`);

  const extensions = [...registry].filter((type) => type.kind === 'extension').sort((a, b) => a.number - b.number);
  const known = new Map<DescMessage, Map<number, Field>>();
  const fieldsOf = (message: DescMessage): Map<number, Field> => {
    let fields = known.get(message);
    if (!fields) {
      const all = [...message.fields, ...extensions.filter(({ extendee }) => extendee.typeName === message.typeName)];
      fields = new Map(all.map((field) => [field.number, field]));
      known.set(message, fields);
    }
    return fields;
  };

  const rowsPath: Field[] = [];
  let row = record;
  for (const number of [source.rows ?? []].flat()) {
    const field = fieldsOf(row).get(number);
    if (!field?.message) throw new ConfigError(`${row.typeName} has no message field ${number} to take rows from.`);
    rowsPath.push(field);
    row = field.message;
  }
  return { registry, record, row, rowsPath, fieldsOf };
}

/** Descriptors taken from generated code or by reflection state a JSON name only where it is not the usual one. */
function supplyJsonNames(registry: FileRegistry): void {
  for (const field of [...registry].flatMap((type) => (type.kind === 'message' ? type.fields : []))) {
    if (!field.jsonName) Object.assign(field, { jsonName: protoCamelCase(field.name) });
  }
}

/** Whether a message field is framed by start and end tags rather than by a length. */
export function isGroup(field: Field): boolean {
  return 'delimitedEncoding' in field && field.delimitedEncoding;
}

/** Whether a field is a single value of a closed enum, such as any in proto2. */
export function isClosedEnum(field: Field): boolean {
  return field.fieldKind === 'enum' && !field.enum.open;
}
