import { isUtf8 } from 'node:buffer';
import type { Data } from 'apache-arrow/data';
import { tableFromIPC } from 'apache-arrow/ipc/serialization';
import { DataType } from 'apache-arrow/type';
import { type ColumnType, physicalName } from '../schema/column';
import type { RowBuffers, Vector } from '../schema/row-buffers';
import { convertValues, InexactFileError, type Stored, typeMismatch } from './convert-values';
import { assembleParquet, type Chunk, type Footer, type RowGroup, type Thrift } from './footer';
import { checkCalendar } from './old-calendar';
import { parquetWasm } from './parquet-wasm';

/** Physical types, by their numbers in parquet.thrift. */
const [INT96, FIXED_BYTES] = [3, 7];
/** Converted types, each followed by those of 16, 32 and 64 bits. */
const [UINT_8, INT_8] = [11, 15];

/** What holds for a whole batch. */
interface Reading {
  readonly int96: ReadonlySet<Data>;
  readonly isOldCalendar: boolean;
  readonly absent: Set<Vector>;
}

/**
 * Decodes a row group of `file` into buffers, from row `at` on, and returns the vectors of the columns that the file
 * lacks, which are null. Any writer's types are converted exactly; for a value that would change, or that has no
 * column, it throws `InexactFileError`, and the rows before `at` are intact.
 */
export function readRowGroup(
  file: Uint8Array | ((chunk: Chunk) => Uint8Array),
  footer: Footer,
  group: RowGroup,
  buffers: RowBuffers,
  at: number,
): ReadonlySet<Vector> {
  const absent = new Set<Vector>();
  if (group.rows === 0) return absent;
  // The reader's memory never shrinks, so it is given no more than the one row group. Arrow's schema is left out too,
  // so that the types are Parquet's own, whatever dictionaries or views the writer had.
  const alone = assembleParquet(withInt96AsBytes(footer, group), (chunk) =>
    typeof file === 'function' ? file(chunk) : file.subarray(chunk.start, chunk.start + chunk.size),
  );
  const table = parquetWasm().readParquet(Buffer.concat(alone), { batchSize: group.rows });
  const isOldCalendar = footer.hasOldCalendar === true;
  let row = at;
  for (const { data } of tableFromIPC(table.intoIPCStream()).batches) {
    const int96 = new Set(leafData(data).filter((_, leaf) => group.chunks[leaf].metadata.field_1 === INT96));
    append({ int96, isOldCalendar, absent }, buffers.root, row, data, data.length, '');
    row += data.length;
  }
  if (row - at !== group.rows) throw new Error(`A row group of ${group.rows} rows was read as ${row - at}.`);
  return absent;
}

/** The reader would make nanoseconds of INT96, which wrap outside the years 1677 to 2262. Both have the same pages. */
function withInt96AsBytes(footer: Footer, { rows, chunks }: RowGroup): Footer {
  const retype = (element: Thrift, more?: Thrift): Thrift =>
    element.field_1 === INT96 ? inFieldOrder({ ...element, field_1: FIXED_BYTES, ...more }) : element;
  return {
    ...footer,
    schema: footer.schema.map((element) => retype(withConvertedInteger(element), { field_2: 12 })),
    rowGroups: [
      { rows, chunks: chunks.map((chunk) => ({ ...chunk, metadata: retype(chunk.metadata), nulls: undefined })) },
    ],
  };
}

/** The width of a logical integer is a Thrift byte, which cannot be written back. The converted type says the same. */
function withConvertedInteger(element: Thrift): Thrift {
  const { field_10: logical, ...rest } = element;
  const integer = (logical as Thrift | undefined)?.field_10 as Thrift | undefined;
  if (!integer) return element;
  const converted = (integer.field_2 ? INT_8 : UINT_8) + Math.log2((integer.field_1 as number) / 8);
  return inFieldOrder({ ...rest, field_6: converted });
}

function inFieldOrder(element: Thrift): Thrift {
  const numberOf = (key: string): number => Number(key.slice('field_'.length));
  return Object.fromEntries(Object.entries(element).sort(([a], [b]) => numberOf(a) - numberOf(b)));
}

function leafData(data: Data): Data[] {
  return data.children.length > 0 ? data.children.flatMap(leafData) : [data];
}

/** `parent` is the validity of the struct above, in the same slots: a required field has none of its own. */
function append(
  reading: Reading,
  vector: Vector,
  at: number,
  given: Data | undefined,
  count: number,
  name: string,
  parent?: Uint8Array,
): void {
  vector.reserve(at + count);
  const { type, valid, words, children } = vector;
  if (!given) reading.absent.add(vector);
  // A column of nulls fits any type.
  const data = given && (holdsValues(given, count, parent, at) || isNested(given.type, type)) ? given : undefined;
  if (!data || data.nullCount === 0) valid.fill(data ? 1 : 0, at, at + count);
  else unpackBits(data.nullBitmap, count, valid, at);
  if (parent && data) for (let slot = at; slot < at + count; slot++) valid[slot] &= parent[slot];
  const stored = data && { data, name, isInt96: reading.int96.has(data) };
  if (stored && children.length > 0 && !isNested(stored.data.type, type)) throw typeMismatch(stored, type);

  if (type.kind === 'struct') {
    const pathOf = (field: string): string => (name ? `${name}.${field}` : field);
    const fields = new Map(data?.children.map((child, index) => [data.type.children[index].name as string, child]));
    for (const [index, field] of type.fields.entries()) {
      append(reading, children[index], at, fields.get(physicalName(field)), count, pathOf(field.name), valid);
      fields.delete(physicalName(field));
    }
    for (const [field, child] of fields) {
      if (holdsValues(child, count, valid, at)) {
        throw new InexactFileError(`it has values in the column ${pathOf(field)}, which Wirelake's schema lacks`);
      }
    }
  } else if (children.length > 0) {
    const [base, size] = [words[at], appendOffsets(vector, at, data, count)];
    const sources = type.kind === 'map' ? data?.children[0].children : data?.children;
    for (const [index, child] of children.entries()) append(reading, child, base, sources?.[index], size, name);
  } else if (vector.hasOffsets) {
    appendBytes(vector, at, stored, count);
  } else if (stored && type.kind === 'boolean') {
    if (!DataType.isBool(stored.data.type)) throw typeMismatch(stored, type);
    unpackBits(stored.data.values, count, words, at);
  } else if (stored) {
    convertValues(stored, count, vector, at);
    if (reading.isOldCalendar) checkCalendar(vector, at, count, name);
  }
}

function isNested(stored: DataType, { kind }: ColumnType): boolean {
  if (kind === 'struct') return DataType.isStruct(stored);
  return kind === 'list' ? DataType.isList(stored) : kind === 'map' && DataType.isMap(stored);
}

function holdsValues(data: Data, count: number, parent: Uint8Array | undefined, at: number): boolean {
  if (DataType.isNull(data.type) || data.nullCount === data.length) return false;
  for (let slot = 0; slot < count; slot++) if ((!parent || parent[at + slot]) && data.getValid(slot)) return true;
  return false;
}

/** Returns how many elements or bytes the slots hold. */
function appendOffsets({ words }: Vector, at: number, data: Data | undefined, count: number): number {
  const base = words[at];
  if (!data || count === 0) {
    words.fill(base, at + 1, at + count + 1);
    return 0;
  }
  // A batch that has just been read starts at offset 0.
  const offsets = data.valueOffsets as Int32Array;
  for (let slot = 1; slot <= count; slot++) words[at + slot] = base + offsets[slot];
  return offsets[count];
}

function appendBytes(vector: Vector, at: number, stored: Stored | undefined, count: number): void {
  const { type, words, valid } = vector;
  if (!stored) {
    appendOffsets(vector, at, undefined, count);
    return;
  }
  const { data, name, isInt96 } = stored;
  const bytes = data.values as Uint8Array;
  if (DataType.isUtf8(data.type) || DataType.isBinary(data.type)) {
    const size = appendOffsets(vector, at, data, count);
    vector.reserveData(words[at] + size);
    vector.data.set(bytes.subarray(0, size), words[at]);
  } else if (DataType.isFixedSizeBinary(data.type) && !isInt96) {
    const size = data.type.byteWidth;
    for (let slot = 0; slot < count; slot++) {
      vector.setBytes(at + slot, bytes.subarray(slot * size, (slot + valid[at + slot]) * size));
    }
  } else {
    throw typeMismatch(stored, type);
  }
  if (type.kind !== 'string' || DataType.isUtf8(data.type)) return;
  for (let slot = at; slot < at + count; slot++) {
    if (!isUtf8(vector.bytesAt(slot))) throw new InexactFileError(`${name} holds bytes that are not UTF-8 text`);
  }
}

function unpackBits(bits: Uint8Array, count: number, flags: Uint8Array | Int32Array, at: number): void {
  for (let index = 0; index < count; index++) flags[at + index] = (bits[index >> 3] >> (index & 7)) & 1;
}
