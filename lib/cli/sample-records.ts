import { BinaryWriter } from '@bufbuild/protobuf/wire';
import { openFormat } from '../formats/open-format';
import type { ColumnType, Value } from '../schema/column';
import { ConfigError } from '../schema/errors';
import type { TableDefinition } from '../schema/table-schema';

const RECORDS = 100;
const FIRST_DAY = 20_089;
const JSON_TEXTS: Record<string, string> = {
  'google.protobuf.Struct': '{}',
  'google.protobuf.ListValue': '[]',
  'google.protobuf.Value': '1',
};

/** Made-up records of a table's message, over the first days of 2025. The same schema always gives the same ones. */
export function sampleUpload({ shape, options }: TableDefinition): Uint8Array {
  const columns = shape.columns.filter(({ hidden }) => !hidden);
  const encode = openFormat(shape.source).messageWriter?.(columns);
  if (
    !encode ||
    options.input !== 'protobuf' ||
    options.framing !== 'varint' ||
    'envelope' in options ||
    shape.source.rows
  ) {
    throw new ConfigError('--sample writes only varint-delimited protobuf, with no envelope or rows. Leave it out.');
  }
  const writer = new BinaryWriter();
  for (let index = 0; index < RECORDS; index++) {
    writer.bytes(new Uint8Array(encode(columns.map(({ name, type }) => sampleValue(name, type, index)))));
  }
  return writer.finish();
}

function sampleValue(name: string, type: ColumnType, index: number): Value {
  const number = 1 + ((index * 37 + name.length * 11) % 100);
  switch (type.kind) {
    case 'struct':
      return type.fields.map((field) => sampleValue(field.name, field.type, index));
    case 'list':
      return Array.from({ length: index % 3 }, (_, element) => sampleValue(name, type.element, index + element));
    case 'map':
      return [[sampleValue('key', type.key, index), sampleValue(name, type.value, index)]];
    case 'string':
      return (
        type.symbols?.[index % type.symbols.length][1] ?? JSON_TEXTS[type.origin ?? ''] ?? `${name}-${number % 10}`
      );
    case 'binary':
      return new Uint8Array(0);
    case 'boolean':
      return index % 2 === 0 || type.origin === 'empty message';
    case 'timestamp':
      return BigInt(FIRST_DAY * 24 + index) * 3_600_000_000n;
    case 'date':
      return FIRST_DAY + (index % 4);
    case 'int64':
    case 'decimal':
      return BigInt(number);
    default:
      return type.origin === 'enum' ? 0 : number;
  }
}
