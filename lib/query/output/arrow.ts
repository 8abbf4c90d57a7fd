import { type Data, type DataType, makeData, RecordBatch, Schema, Struct, Table, tableToIPC } from 'apache-arrow';
import { arrowFields } from '../../schema/arrow-types';
import type { Column, ColumnType, Value } from '../../schema/column';
import type { Row } from '../scan/result-rows';
import type { Encoder } from './encoder';

const END_OF_STREAM = Uint8Array.of(255, 255, 255, 255, 0, 0, 0, 0);

/** The Arrow IPC stream format, with one record batch for each write. */
export function arrowEncoders(columns: readonly Column[]): () => Encoder {
  return () => {
    let started = false;
    return {
      write(rows): Uint8Array {
        const stream = arrowStream(columns, rows);
        // The schema message is a marker, a length and that many bytes. Only the first batch keeps it.
        const start = started ? 8 + new DataView(stream.buffer, stream.byteOffset).getInt32(4, true) : 0;
        started = true;
        return stream.subarray(start, -END_OF_STREAM.length);
      },
      end: () => (started ? END_OF_STREAM : arrowStream(columns, [])),
    };
  };
}

/** Rows as a whole stream of one record batch, under the columns' current names. */
export function arrowStream(columns: readonly Column[], rows: readonly Row[]): Uint8Array {
  const fields = arrowFields(columns.map(underCurrentName));
  const values = rows.map((row) => row.values);
  const data = dataOf({ kind: 'struct', fields: columns }, new Struct(fields), values) as Data<Struct>;
  return tableToIPC(new Table(new RecordBatch(new Schema(fields), data)), 'stream');
}

function underCurrentName({ name, type }: Column): Column {
  const inner = (each: ColumnType): ColumnType => {
    if (each.kind === 'struct') return { ...each, fields: each.fields.map(underCurrentName) };
    if (each.kind === 'list') return { ...each, element: inner(each.element) };
    return each.kind === 'map' ? { ...each, value: inner(each.value) } : each;
  };
  return { name, type: inner(type) };
}

/** Arrow's own builders take timestamps as milliseconds in a double, so the buffers are filled here. */
function dataOf(column: ColumnType, type: DataType, values: readonly Value[]): Data {
  const nullCount = values.reduce((count: number, value) => count + Number(value === null), 0);
  const nullBitmap = nullCount > 0 ? bitsOf(values, (value) => value !== null) : undefined;
  const buffers = buffersOf(column, type, values);
  return makeData({ type, length: values.length, nullCount, nullBitmap, ...buffers });
}

function buffersOf(column: ColumnType, type: DataType, values: readonly Value[]): object {
  const lists = values as readonly (readonly Value[] | null)[];
  const numbers = (value: Value): number => (value ?? 0) as number;
  switch (column.kind) {
    case 'struct': {
      const valuesOf = (index: number): Value[] => lists.map((fields) => fields?.[index] ?? null);
      return {
        children: column.fields.map((field, index) => dataOf(field.type, type.children[index].type, valuesOf(index))),
      };
    }
    case 'list':
    case 'map': {
      const pair = (key: ColumnType, value: ColumnType): ColumnType => ({
        kind: 'struct',
        fields: [
          { name: 'key', type: key },
          { name: 'value', type: value },
        ],
      });
      const element = column.kind === 'list' ? column.element : pair(column.key, column.value);
      const items = lists.flatMap((list) => list ?? []);
      return {
        valueOffsets: offsetsOf(lists.map((list) => list?.length ?? 0)),
        child: dataOf(element, type.children[0].type, items),
      };
    }
    case 'string':
    case 'binary': {
      const texts = values as readonly (string | Uint8Array | null)[];
      const valueOffsets = offsetsOf(texts.map((text) => (text === null ? 0 : Buffer.byteLength(text))));
      const data = Buffer.alloc(valueOffsets[texts.length]);
      texts.forEach((text, index) => {
        if (typeof text === 'string') data.write(text, valueOffsets[index]);
        else if (text) data.set(text, valueOffsets[index]);
      });
      return { valueOffsets, data };
    }
    case 'boolean':
      return { data: bitsOf(values, (value) => value === true) };
    case 'int32':
    case 'date':
      return { data: Int32Array.from(values, numbers) };
    case 'float':
      return { data: Float32Array.from(values, numbers) };
    case 'double':
      return { data: Float64Array.from(values, numbers) };
    case 'int64':
    case 'timestamp':
      return { data: BigInt64Array.from(values, (value) => (value ?? 0n) as bigint) };
    case 'decimal': {
      const halves = (values as readonly (bigint | null)[]).flatMap((value) => [value ?? 0n, (value ?? 0n) >> 64n]);
      return { data: new Uint32Array(BigInt64Array.from(halves).buffer) };
    }
  }
}

function bitsOf(values: readonly Value[], isSet: (value: Value) => boolean): Uint8Array {
  const bits = new Uint8Array(Math.ceil(values.length / 64) * 8);
  values.forEach((value, index) => {
    if (isSet(value)) bits[index >> 3] |= 1 << (index & 7);
  });
  return bits;
}

function offsetsOf(lengths: readonly number[]): Int32Array {
  const offsets = new Int32Array(lengths.length + 1);
  lengths.forEach((length, index) => {
    offsets[index + 1] = offsets[index] + length;
  });
  return offsets;
}
