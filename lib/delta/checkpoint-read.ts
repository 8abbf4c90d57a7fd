import { type Data, DataType, TimeUnit, tableFromIPC } from 'apache-arrow';
import { footerSize } from '../parquet/footer';
import { parquetWasm } from '../parquet/parquet-wasm';
import { floorDivide, formatDate } from '../schema/scalar-text';
import type { Action } from './log-actions';

type Reader = (row: number) => unknown;

/** A checkpoint's actions, a row group at a time, in the form that a commit has them. */
export async function* decodeCheckpoint(bytes: Uint8Array): AsyncGenerator<Action[]> {
  // Given a Blob, the reader copies only one row group into its memory, which never shrinks.
  const file = await parquetWasm().ParquetFile.fromFile(withoutArrowSchema(bytes));
  try {
    const metadata = file.metadata();
    const groups = metadata.numRowGroups();
    metadata.free();
    for (let group = 0; group < groups; group++) {
      const table = await file.read({ rowGroups: [group], batchSize: 10_000 });
      for (const { data } of tableFromIPC(table.intoIPCStream()).batches) {
        const action = readerOf(data);
        yield Array.from({ length: data.length }, (_, row) => action(row) as Action);
      }
    }
  } finally {
    file.free();
  }
}

/** A writer's note of its Arrow types would bring back views, dictionaries and 64-bit offsets, so its key is spoilt. */
function withoutArrowSchema(bytes: Uint8Array): Blob {
  const start = bytes.length - footerSize(bytes);
  const footer = Buffer.from(bytes.subarray(start));
  const key = footer.lastIndexOf('ARROW:schema');
  if (key >= 0) footer.write('_', key);
  return new Blob([bytes.subarray(0, start) as Uint8Array<ArrayBuffer>, footer]);
}

/** Reads a column from its buffers, several times faster than Arrow's proxies. Null reads as undefined. */
function readerOf(data: Data, reader = valueReader): Reader {
  if (data.nullCount === data.length) return () => undefined;
  const read = reader(data);
  const { nullBitmap } = data;
  return data.nullCount === 0 ? read : (row): unknown => (bit(nullBitmap, row) ? read(row) : undefined);
}

function valueReader({ type, values, valueOffsets, children }: Data): Reader {
  const elements = <T>(row: number, read: (index: number) => T): T[] => {
    const result: T[] = [];
    for (let index = valueOffsets[row]; index < valueOffsets[row + 1]; index++) result.push(read(index));
    return result;
  };
  if (DataType.isUtf8(type)) {
    const text = Buffer.from(values.buffer, values.byteOffset, values.byteLength);
    return (row) => text.toString('utf8', valueOffsets[row], valueOffsets[row + 1]);
  }
  if (DataType.isInt(type)) return (row) => Number(values[row]);
  if (DataType.isBool(type)) return (row) => bit(values, row);
  if (DataType.isList(type)) {
    const element = readerOf(children[0]);
    return (row) => elements(row, element);
  }
  if (DataType.isMap(type)) {
    const [key, value] = children[0].children.map((child) => readerOf(child));
    // A null partition value is an entry like any other.
    const entry = (index: number): [string, unknown] => [key(index) as string, value(index) ?? null];
    return (row) => Object.fromEntries(elements(row, entry));
  }
  // Other types occur only in what other engines add to a checkpoint, such as parsed partition values.
  if (!DataType.isStruct(type)) return () => undefined;
  const fields = children.map((child, index) => {
    const { name } = type.children[index];
    return { name, read: readerOf(child, name === 'stats_parsed' ? jsonReader : valueReader) };
  });
  return (row) => {
    const struct: Record<string, unknown> = {};
    for (const { name, read } of fields) {
      const value = read(row);
      if (value !== undefined) struct[name] = value;
    }
    if (struct.stats_parsed) struct.stats ??= struct.stats_parsed;
    return struct;
  };
}

/** Statistics that a checkpoint holds as a struct, as the JSON text of a commit. What has no exact text is left out. */
function jsonReader(data: Data): Reader {
  const { type, values, children } = data;
  if (DataType.isStruct(type)) {
    const fields = children.map((child, index) => ({
      key: JSON.stringify(type.children[index].name),
      read: readerOf(child, jsonReader),
    }));
    return (row) => {
      const entries = fields.map(({ key, read }) => [key, read(row)]).filter(([, json]) => json !== undefined);
      return `{${entries.map((entry) => entry.join(':')).join(',')}}`;
    };
  }
  if (DataType.isInt(type)) return (row) => String(values[row]);
  if (DataType.isFloat(type)) return (row) => (Number.isFinite(values[row]) ? String(values[row]) : undefined);
  if (DataType.isDate(type)) return (row) => (Math.abs(values[row]) < 1e7 ? `"${formatDate(values[row])}"` : undefined);
  // INT96 arrives as nanoseconds, which wrap around outside the years 1677 to 2262.
  if (DataType.isTimestamp(type) && type.unit === TimeUnit.MICROSECOND) {
    return (row) => {
      const text = new Date(Number(floorDivide(values[row], 1000n))).toJSON();
      return text ? `"${text}"` : undefined;
    };
  }
  if (!DataType.isUtf8(type)) return () => undefined;
  const text = valueReader(data);
  return (row) => JSON.stringify(text(row));
}

function bit(bitmap: Uint8Array, index: number): boolean {
  return (bitmap[index >> 3] & (1 << (index & 7))) !== 0;
}
