import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { DuckDBInstance } from '@duckdb/node-api';
import { rowGroupEncoder } from '../../lib/parquet/encode-row-group';
import { assembleParquet, parseFooter } from '../../lib/parquet/footer';
import { readRowGroup } from '../../lib/parquet/read-row-group';
import type { WriteOptions } from '../../lib/parquet/writer/encode-chunks';
import type { ColumnType, Value } from '../../lib/schema/column';
import { RowBuffers } from '../../lib/schema/row-buffers';
import { valueSetter } from '../../lib/schema/set-value';
import { valueAt } from '../support/vector-values';

export type Series = readonly [type: ColumnType, values: readonly Value[]];

/** A file of one row group, with a column `c0`, `c1`, … for each series. All have one length. */
export function writtenFile(series: readonly Series[], options: Partial<WriteOptions> = {}) {
  const columns = series.map(([type], index) => ({ name: `c${index}`, type }));
  const rows = series[0][1].length;
  const { root } = new RowBuffers(columns);
  root.reserve(rows);
  for (const [index, [, values]] of series.entries()) {
    const set = valueSetter(root.children[index]);
    for (const [row, value] of values.entries()) set(row, value);
  }
  const group = rowGroupEncoder(columns, { compression: 'none', dictionary: 'auto', ...options })(root.children, rows);
  const written = group.footer.rowGroups[0].chunks;
  const bytes = Buffer.concat(assembleParquet(group.footer, (chunk) => group.bytes[written.indexOf(chunk)]));
  const footer = parseFooter(bytes);
  return { columns, rows, root, bytes, footer, chunks: footer.rowGroups[0].chunks, decodedSize: group.decodedSize };
}

export type WrittenFile = ReturnType<typeof writtenFile>;

export function readByParquetWasm({ columns, rows, bytes, footer }: WrittenFile) {
  const buffers = new RowBuffers(columns);
  buffers.root.reserve(rows);
  readRowGroup(bytes, footer, footer.rowGroups[0], buffers, 0);
  return buffers.root.children.map((vector) => Array.from({ length: rows }, (_, row) => valueAt(vector, row)));
}

export async function readByDuckDB({ bytes }: WrittenFile) {
  const folder = mkdtempSync(join(tmpdir(), 'pages-'));
  const instance = await DuckDBInstance.create(':memory:', { threads: '1' });
  try {
    writeFileSync(join(folder, 'file.parquet'), bytes);
    const result = await (await instance.connect()).runAndReadAll('FROM read_parquet(?)', [
      join(folder, 'file.parquet'),
    ]);
    return result.getColumns().map((column) => column.map(fromDuckDB));
  } finally {
    instance.closeSync();
    rmSync(folder, { recursive: true });
  }
}

function fromDuckDB(value: any): Value {
  if (value === null || typeof value !== 'object') return value;
  if (value.items) return value.items.map(fromDuckDB);
  if (Array.isArray(value.entries)) return value.entries.map((entry: any) => [entry.key, entry.value].map(fromDuckDB));
  if (value.entries) return Object.values(value.entries).map(fromDuckDB);
  return value.bytes ? new Uint8Array(value.bytes) : value.value;
}

/** Compares much faster than `toEqual`, and tells -0 from 0. */
export function expectSame(actual: readonly (readonly unknown[])[], series: readonly Series[]) {
  const isSame = (a: any, b: any): boolean =>
    Object.is(a, b) ||
    (typeof a === 'object' && a?.length === b?.length && a.every((item: any, at: number) => isSame(item, b[at])));
  expect(actual.map(({ length }) => length)).toEqual(series.map(([, { length }]) => length));
  for (const [column, [, values]] of series.entries()) {
    const row = values.findIndex((value, at) => !isSame(value, actual[column][at]));
    if (row >= 0) expect({ column, row, value: actual[column][row] }).toEqual({ column, row, value: values[row] });
  }
}
