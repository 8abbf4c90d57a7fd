import type { Data } from 'apache-arrow/data';
import { tableFromIPC } from 'apache-arrow/ipc/serialization';
import { physicalName } from '../schema/column';
import type { RowBuffers, Vector } from '../schema/row-buffers';
import { assembleParquet, type Footer, type RowGroup } from './footer';
import { parquetWasm } from './parquet-wasm';

/** Decodes a row group of `file` into buffers, from row `at` on. A column that the file lacks is null. */
export function readRowGroup(file: Uint8Array, footer: Footer, group: RowGroup, buffers: RowBuffers, at: number): void {
  // The reader's memory never shrinks, so it is given no more than the one row group.
  const alone = assembleParquet({ ...footer, rowGroups: [group] }, ({ start, size }) =>
    file.subarray(start, start + size),
  );
  const table = parquetWasm().readParquet(Buffer.concat(alone), { batchSize: group.rows });
  let row = at;
  for (const { data } of tableFromIPC(table.intoIPCStream()).batches) {
    append(buffers.root, row, data, data.length);
    row += data.length;
  }
  if (row - at !== group.rows) throw new Error(`A row group of ${group.rows} rows was read as ${row - at}.`);
}

function append(vector: Vector, at: number, data: Data | undefined, count: number): void {
  vector.reserve(at + count);
  const { type, valid, words, width, children } = vector;
  if (!data || data.nullCount === 0) valid.fill(data ? 1 : 0, at, at + count);
  else unpackBits(data.nullBitmap, count, valid, at);

  if (type.kind === 'struct') {
    const names: string[] = data?.type.children.map(({ name }: { name: string }) => name) ?? [];
    for (const [index, field] of type.fields.entries()) {
      append(children[index], at, data?.children[names.indexOf(physicalName(field))], count);
    }
  } else if (vector.hasOffsets) {
    appendVariable(vector, at, data, count);
  } else if (data && type.kind === 'boolean') {
    unpackBits(data.values, count, words, at);
  } else if (data) {
    const { buffer, byteOffset } = data.values as Int32Array;
    new Uint8Array(words.buffer).set(new Uint8Array(buffer, byteOffset, 4 * width * count), 4 * width * at);
  }
}

function appendVariable(vector: Vector, at: number, data: Data | undefined, count: number): void {
  const { type, words, children } = vector;
  const base = words[at];
  if (!data || count === 0) {
    words.fill(base, at + 1, at + count + 1);
    return;
  }
  // A batch that has just been read starts at offset 0.
  const offsets = data.valueOffsets as Int32Array;
  for (let slot = 1; slot <= count; slot++) words[at + slot] = base + offsets[slot];
  const size = offsets[count];
  if (children.length === 0) {
    vector.reserveData(base + size);
    vector.data.set((data.values as Uint8Array).subarray(0, size), base);
  }
  const sources = type.kind === 'map' ? data.children[0].children : data.children;
  for (const [index, child] of children.entries()) append(child, base, sources[index], size);
}

function unpackBits(bits: Uint8Array, count: number, flags: Uint8Array | Int32Array, at: number): void {
  for (let index = 0; index < count; index++) flags[at + index] = (bits[index >> 3] >> (index & 7)) & 1;
}
