import type {
  DuckDBBlobVector,
  DuckDBDataChunk,
  DuckDBDateValue,
  DuckDBDecimalValue,
  DuckDBListVector,
  DuckDBStructVector,
  DuckDBTimestampTZValue,
  DuckDBVector,
} from '@duckdb/node-api';
import type { ColumnType, Value } from '../../schema/column';
import { member, variable } from './sql-text';
import { isValid, Strings, validityOf } from './strings';

/**
 * An expression of the logical view in the form that `readRows` takes: cut down to `type`, with maps as lists of
 * pairs, and with text as bytes, because DuckDB's client drops a leading U+FEFF from a string.
 */
export function readableSql(type: ColumnType, value: string, depth = 0): string {
  const item = variable(depth);
  const pack = (fields: readonly string[]): string =>
    `struct_pack(${fields.map((field, index) => `f${index} := ${field}`).join(', ')})`;
  switch (type.kind) {
    case 'string':
      return `encode(${value})`;
    case 'struct': {
      const fields = type.fields.map((field) => readableSql(field.type, member(value, field.name), depth));
      return `CASE WHEN ${value} IS NOT NULL THEN ${pack(fields)} END`;
    }
    case 'list': {
      const element = readableSql(type.element, item, depth + 1);
      return element === item ? value : `list_transform(${value}, lambda ${item}: ${element})`;
    }
    case 'map': {
      const pair = (['key', 'value'] as const).map((part) => readableSql(type[part], member(item, part), depth + 1));
      return `list_transform(map_entries(${value}), lambda ${item}: ${pack(pair)})`;
    }
    default:
      return value;
  }
}

/** The rows of a chunk whose columns are `readableSql` of `types`. They do not hold on to it. */
export function readRows(chunk: DuckDBDataChunk, types: readonly ColumnType[]): Value[][] {
  const readers = types.map((type, index) => readerOf(type, chunk.getColumnVector(index)));
  return Array.from({ length: chunk.rowCount }, (_, row) => readers.map((read) => read(row)));
}

type Reader = (index: number) => Value;

/** Reads items while the vector's chunk lives. */
export function readerOf(type: ColumnType, vector: DuckDBVector): Reader {
  switch (type.kind) {
    case 'struct':
      return structReader(
        vector,
        type.fields.map((field) => field.type),
      );
    case 'list':
      return listReader(vector, (elements) => readerOf(type.element, elements));
    case 'map':
      return listReader(vector, (pairs) => structReader(pairs, [type.key, type.value]));
    case 'string':
      return textReader(new Strings(vector as DuckDBBlobVector));
    case 'binary':
      return (index) => {
        const bytes = (vector as DuckDBBlobVector).getItemBytes(index);
        return bytes && new Uint8Array(bytes);
      };
    case 'decimal':
      return (index) => (vector.getItem(index) as DuckDBDecimalValue | null)?.value ?? null;
    case 'date':
      return (index) => (vector.getItem(index) as DuckDBDateValue | null)?.days ?? null;
    case 'timestamp':
      return (index) => (vector.getItem(index) as DuckDBTimestampTZValue | null)?.micros ?? null;
    default:
      return (index) => vector.getItem(index) as Value;
  }
}

function textReader(strings: Strings): Reader {
  return (index) => {
    if (!isValid(strings.validity, index)) return null;
    const length = strings.seek(index);
    return strings.source.toString('utf8', strings.start, strings.start + length);
  };
}

function structReader(vector: DuckDBVector, types: readonly ColumnType[]): Reader {
  const struct = vector as DuckDBStructVector;
  const fields = types.map((type, index) => readerOf(type, struct.entryVectorAt(index)));
  const validity = validityOf(vector);
  return (index) => (isValid(validity, index) ? fields.map((read) => read(index)) : null);
}

function listReader(vector: DuckDBVector, readerOfElements: (elements: DuckDBVector) => Reader): Reader {
  const list = vector as DuckDBListVector;
  const read = readerOfElements(list.childVector);
  const validity = validityOf(vector);
  return (index) => {
    if (!isValid(validity, index)) return null;
    const elements: Value[] = [];
    const start = list.getEntryOffset(index);
    for (let at = start, end = start + list.getEntryLength(index); at < end; at++) elements.push(read(at));
    return elements;
  };
}
