import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { defineTable } from '../../../lib/config/define-table';
import type { TableConfig } from '../../../lib/config/table-config';
import { openFormat } from '../../../lib/formats/open-format';
import { rowConverter } from '../../../lib/maintenance/retype/convert-rows';
import { absentValue } from '../../../lib/schema/absent-value';
import type { ColumnType, Value } from '../../../lib/schema/column';
import { evolve, migratedSchema } from '../../../lib/schema/evolve';
import { getValue } from '../../../lib/schema/get-value';
import { RowBuffers } from '../../../lib/schema/row-buffers';
import { valueSetter } from '../../../lib/schema/set-value';
import type { TableSchema, TableShape } from '../../../lib/schema/table-schema';

/** A table in memory. */
export interface Rows {
  readonly schema: TableSchema;
  readonly buffers: RowBuffers;
  readonly count: number;
}

export function shapeOf(file: string, text: string, config: Partial<TableConfig> = {}) {
  const folder = mkdtempSync(join(tmpdir(), 'wirelake-retype-'));
  try {
    writeFileSync(join(folder, file), text);
    return defineTable({ schema: file, ...config }, folder).shape;
  } finally {
    rmSync(folder, { recursive: true });
  }
}

/** Records as an ingest stores them. */
export function stored(shape: TableShape, records: readonly Uint8Array[], input: string): Rows {
  const schema = evolve(undefined, shape);
  const format = openFormat(schema.source);
  const buffers = new RowBuffers(schema.columns);
  buffers.root.reserve(records.length);
  const decode = format.decoder(buffers, input);
  const [setRaw, setSource] = ['_raw', '_source'].map((name) => valueSetter(buffers.vector(name)!));
  const prefix = format.keptPrefix(input);
  records.forEach((record, row) => {
    const flags = decode(record, 0, record.length, row);
    setRaw(row, flags ? Buffer.concat([Buffer.from(prefix), record]) : null);
    setSource(row, 'in/a.bin');
  });
  return { schema, buffers, count: records.length };
}

export function migrated({ schema: from, buffers: source, count }: Rows, shape: TableShape): Rows {
  const to = migratedSchema(from, shape);
  const target = new RowBuffers(to.columns);
  target.root.reserve(count);
  const convert = rowConverter({ from, to, source, target });
  for (let row = 0; row < count; row++) convert(row, row);
  return { schema: to, buffers: target, count };
}

/** Each row by its fields' names, as a reader sees it. Bytes are hex, and a map is its entries. */
export function objects({ buffers, count }: Rows, withRemoved = true): any[] {
  const plain = (type: ColumnType, value: Value): unknown => {
    if (value === null) return null;
    const items = value as Value[];
    if (type.kind === 'list') return items.map((item) => plain(type.element, item));
    if (type.kind === 'map')
      return (items as Value[][]).map(([key, item]) => [plain(type.key, key), plain(type.value, item)]);
    if (type.kind === 'binary') return Buffer.from(value as Uint8Array).toString('hex');
    if (type.kind !== 'struct') return value;
    const fields = type.fields.flatMap((field, at) =>
      field.name === '_source' || (field.hidden === 'removed' && !withRemoved)
        ? []
        : [[field.name, plain(field.type, items[at] ?? absentValue(field))]],
    );
    return Object.fromEntries(fields);
  };
  return Array.from({ length: count }, (_, row) => plain(buffers.root.type, getValue(buffers.root, row)));
}

/** Each row of a protobuf table as a message: from its columns alone, and from `_raw` where that is set. */
export function messages({ schema, buffers, count }: Rows) {
  const write = openFormat(schema.source).messageWriter!(schema.columns);
  return Array.from({ length: count }, (_, row) => {
    const columns = write(getValue(buffers.root, row) as Value[]);
    return { columns, raw: getValue(buffers.vector('_raw')!, row) as Uint8Array | null };
  });
}
