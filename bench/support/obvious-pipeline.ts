import { readFileSync, writeFileSync } from 'node:fs';
import { type DescField, type DescMessage, fromBinary, ScalarType } from '@bufbuild/protobuf';
import { BinaryReader } from '@bufbuild/protobuf/wire';
import * as arrow from 'apache-arrow';
import { Compression, Table, WriterPropertiesBuilder, writeParquet } from 'parquet-wasm/node';

/* What a Node program would do without Wirelake: `fromBinary`, Arrow's builders, `writeParquet`. */

const BATCH_ROWS = 65_536;

export function obviousPipeline(message: DescMessage, input: string, output: string): { rows: number; bytes: number } {
  const { fields } = message;
  const builders = fields.map((field) => arrow.makeBuilder({ type: fieldType(field), nullValues: [undefined] }));
  const converters = fields.map(fieldConverter);
  const batches: arrow.RecordBatch[] = [];
  const flush = (): void => {
    batches.push(new arrow.RecordBatch(Object.fromEntries(fields.map(({ name }, at) => [name, builders[at].flush()]))));
  };
  const reader = new BinaryReader(readFileSync(input));
  let rows = 0;
  while (reader.pos < reader.len) {
    const record = fromBinary(message, reader.bytes()) as Record<string, unknown>;
    for (let at = 0; at < fields.length; at++) builders[at].append(converters[at](record[fields[at].localName]));
    if (++rows % BATCH_ROWS === 0) flush();
  }
  flush();
  const table = Table.fromIPCStream(arrow.tableToIPC(new arrow.Table(batches), 'stream'));
  const parquet = writeParquet(table, new WriterPropertiesBuilder().setCompression(Compression.ZSTD).build());
  writeFileSync(output, parquet);
  return { rows, bytes: parquet.length };
}

const SCALARS: Partial<Record<ScalarType, () => arrow.DataType>> = {
  [ScalarType.BOOL]: () => new arrow.Bool(),
  [ScalarType.INT32]: () => new arrow.Int32(),
  [ScalarType.UINT32]: () => new arrow.Uint32(),
  [ScalarType.INT64]: () => new arrow.Int64(),
  [ScalarType.FLOAT]: () => new arrow.Float32(),
  [ScalarType.DOUBLE]: () => new arrow.Float64(),
};

function fieldType(field: DescField): arrow.DataType {
  const named = (name: string, type: arrow.DataType): arrow.Field => new arrow.Field(name, type, name !== 'key');
  const value = field.message
    ? new arrow.Struct(field.message.fields.map((child) => named(child.name, fieldType(child))))
    : ((field.scalar && SCALARS[field.scalar]?.()) ?? new arrow.Utf8());
  if (field.fieldKind === 'list') return new arrow.List(named('element', value));
  if (field.fieldKind !== 'map') return value;
  return new arrow.Map_(
    new arrow.Field('entries', new arrow.Struct([named('key', new arrow.Utf8()), named('value', value)])),
  );
}

type Convert = (value: never) => unknown;

function fieldConverter(field: DescField): (value: unknown) => unknown {
  const children = field.message?.fields.map((child) => [child.localName, fieldConverter(child)] as const);
  let convert: Convert = (value) => value;
  if (field.enum) convert = (number: number) => field.enum?.value[number].name;
  if (children)
    convert = (value?: Record<string, unknown>) => value && children.map(([name, child]) => child(value[name]));
  if (field.fieldKind === 'list') return (values) => (values as never[]).map(convert);
  if (field.fieldKind !== 'map') return convert as (value: unknown) => unknown;
  return (entries) =>
    new Map(Object.entries(entries as Record<string, never>).map(([key, value]) => [key, convert(value)]));
}
