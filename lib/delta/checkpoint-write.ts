import {
  Bool,
  type Data,
  DataType,
  Field,
  Int32,
  Int64,
  List,
  Map_,
  makeData,
  RecordBatch,
  Schema,
  Struct,
  Table,
  tableToIPC,
  Utf8,
  util,
} from 'apache-arrow';
import { parquetWasm } from '../parquet/parquet-wasm';
import type { Action } from './log-actions';

/** Small enough that a reader holds little more than the snapshot itself. */
const ROWS_PER_GROUP = 10_000;

const struct = (fields: Record<string, DataType>): Struct =>
  new Struct(Object.entries(fields).map(([name, type]) => new Field(name, type, true)));
const text = new Utf8();
const long = new Int64();
const flag = new Bool();
const texts = new List(new Field('element', text, true));
const entry = new Struct<{ key: Utf8; value: Utf8 }>([new Field('key', text, false), new Field('value', text, true)]);
const textMap = new Map_(new Field('entries', entry, false));
// Parquet's name for this level; Arrow's constructor insists on its own.
Object.assign(textMap.children[0], { name: 'key_value' });

const ACTION = struct({
  protocol: struct({
    minReaderVersion: new Int32(),
    minWriterVersion: new Int32(),
    readerFeatures: texts,
    writerFeatures: texts,
  }),
  metaData: struct({
    id: text,
    name: text,
    description: text,
    format: struct({ provider: text, options: textMap }),
    schemaString: text,
    partitionColumns: texts,
    configuration: textMap,
    createdTime: long,
  }),
  txn: struct({ appId: text, version: long, lastUpdated: long }),
  add: struct({
    path: text,
    partitionValues: textMap,
    size: long,
    modificationTime: long,
    dataChange: flag,
    stats: text,
    tags: textMap,
  }),
  remove: struct({ path: text, deletionTimestamp: long, dataChange: flag }),
});

/** A classic single-file checkpoint: Snappy and version 1 data pages, which every Delta reader takes. */
export function encodeCheckpoint(actions: readonly Action[]): Uint8Array {
  const schema = new Schema(ACTION.children);
  const batches: RecordBatch[] = [];
  for (let start = 0; start < actions.length; start += ROWS_PER_GROUP) {
    batches.push(new RecordBatch(schema, column(ACTION, actions.slice(start, start + ROWS_PER_GROUP)) as Data<Struct>));
  }
  const { Compression, Table: WasmTable, WriterPropertiesBuilder, writeParquet } = parquetWasm();
  const properties = new WriterPropertiesBuilder()
    .setCompression(Compression.SNAPPY)
    .setDictionaryEnabled(false)
    .setMaxRowGroupSize(ROWS_PER_GROUP)
    .build();
  // `writeParquet` frees both of its arguments.
  return writeParquet(WasmTable.fromIPCStream(tableToIPC(new Table(batches), 'stream')), properties);
}

/** Plain values as one Arrow column, several times faster than Arrow's row-by-row builders. */
function column(type: DataType, values: readonly unknown[]): Data {
  const present = values.map((value) => value !== undefined && value !== null);
  const common = { length: values.length, nullBitmap: util.packBools(present) };
  if (DataType.isStruct(type)) {
    const rows = values as readonly (Record<string, unknown> | undefined)[];
    const child = ({ name, type }: Field): Data =>
      column(
        type,
        rows.map((row) => row?.[name]),
      );
    return makeData({ ...common, type, children: type.children.map(child) });
  }
  if (DataType.isMap(type)) {
    const maps = values.map((map) => Object.entries(map ?? {}).map(([key, value]) => ({ key, value })));
    const child = column(entry, maps.flat()) as Data<Struct>;
    return makeData({ ...common, type, valueOffsets: offsets(maps.map(({ length }) => length)), child });
  }
  if (DataType.isList(type)) {
    const lists = values.map((list) => (list ?? []) as unknown[]);
    const child = column(type.valueType, lists.flat());
    return makeData({ ...common, type, valueOffsets: offsets(lists.map(({ length }) => length)), child });
  }
  if (DataType.isUtf8(type)) {
    const strings = values.map((value) => (value ?? '') as string);
    const valueOffsets = offsets(strings.map((value) => Buffer.byteLength(value)));
    return makeData({ ...common, type, valueOffsets, data: Buffer.from(strings.join('')) });
  }
  if (DataType.isBool(type)) return makeData({ ...common, type, data: util.packBools(values) });
  const numbers = values.map((value) => (value ?? 0) as number);
  if (type === long) return makeData({ ...common, type: long, data: BigInt64Array.from(numbers, BigInt) });
  return makeData({ ...common, type: type as Int32, data: Int32Array.from(numbers) });
}

function offsets(lengths: readonly number[]): Int32Array {
  const result = new Int32Array(lengths.length + 1);
  for (let index = 0; index < lengths.length; index++) result[index + 1] = result[index] + lengths[index];
  return result;
}
