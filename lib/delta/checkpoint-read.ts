import { type Data, DataType, tableFromIPC } from 'apache-arrow';
import { parquetWasm } from '../parquet/parquet-wasm';
import type { Action } from './log-actions';

type Reader = (row: number) => unknown;

/** A checkpoint's actions, a row group at a time, in the form that a commit has them. */
export async function* decodeCheckpoint(bytes: Uint8Array): AsyncGenerator<Action[]> {
  // Given a Blob, the reader copies only one row group into its memory, which never shrinks.
  const file = await parquetWasm().ParquetFile.fromFile(new Blob([bytes as Uint8Array<ArrayBuffer>]));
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

/** Reads a column from its buffers, several times faster than Arrow's proxies. Null reads as undefined. */
function readerOf(data: Data): Reader {
  if (data.nullCount === data.length) return () => undefined;
  const read = valueReader(data);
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
    const [key, value] = children[0].children.map(readerOf);
    // A null partition value is an entry like any other.
    const entry = (index: number): [string, unknown] => [key(index) as string, value(index) ?? null];
    return (row) => Object.fromEntries(elements(row, entry));
  }
  // Other types occur only in what other engines add to a checkpoint, such as parsed statistics.
  if (!DataType.isStruct(type)) return () => undefined;
  const fields = children.map((child, index) => ({ name: type.children[index].name, read: readerOf(child) }));
  return (row) => {
    const struct: Record<string, unknown> = {};
    for (const { name, read } of fields) {
      const value = read(row);
      if (value !== undefined) struct[name] = value;
    }
    return struct;
  };
}

function bit(bitmap: Uint8Array, index: number): boolean {
  return (bitmap[index >> 3] & (1 << (index & 7))) !== 0;
}
