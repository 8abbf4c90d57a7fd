import type { DataFile } from '../delta/data-file';
import { grainRange, parsePartitionValue } from '../delta/partition-values';
import { isKeptRecord, keptRecordChecker, markOutdated } from '../formats/kept-record';
import { openFormat } from '../formats/open-format';
import { InexactFileError } from '../parquet/convert-values';
import { type Column, physicalName, RAW_COLUMN, type ScalarType, type Value } from '../schema/column';
import { getValue } from '../schema/get-value';
import type { RowBuffers, Vector } from '../schema/row-buffers';
import { valueSetter } from '../schema/set-value';
import type { PartitionField, TableSchema } from '../schema/table-schema';

/** Rows of another engine's file, as they lie in buffers. */
export interface ForeignRows {
  readonly file: DataFile;
  readonly buffers: RowBuffers;
  readonly from: number;
  readonly to: number;
  /** The columns that the file lacks. */
  readonly absent: ReadonlySet<Vector>;
}

/**
 * Makes another engine's rows keep what readers assume of Wirelake's own, or throws `InexactFileError`: each is in the
 * partition of its time, and `_raw` says what the columns say or is marked. Returns how many records it has marked.
 */
export function adoptRows(schema: TableSchema, rows: ForeignRows): number {
  for (const field of schema.partitionBy) {
    const column = schema.columns.find(({ name }) => name === field.column) as Column;
    const text = rows.file.partitionValues[physicalName(column)] ?? null;
    if (field.grain) checkGrain(field, text, rows);
    // The log has the say, also where a file holds its partition's columns.
    const set = valueSetter(rows.buffers.vector(field.column) as Vector);
    const value = parsePartitionValue(text, column.type as ScalarType);
    for (let row = rows.from; row < rows.to; row++) set(row, value);
  }
  return markOutdatedRecords(schema, rows);
}

function checkGrain(field: PartitionField, text: string | null, { buffers, from, to }: ForeignRows): void {
  const source = field.source.reduce(
    (vector, name) => vector.children[fieldsOf(vector).findIndex((column) => column.name === name)],
    buffers.root,
  );
  const type = source.type as ScalarType;
  // The null partition is for rows without a time, or with one outside the calendar.
  const [first, last] = ['1', '9999'].map((year) => grainRange({ ...field, grain: 'year' }, year, type));
  const isPeriod = text !== null && /^\d{1,4}(-\d\d){0,3}$/.test(text);
  const period = isPeriod ? grainRange(field, text, type) : undefined;
  for (let row = from; row < to; row++) {
    const time = getValue(source, row) as number | bigint | null;
    const isInside = (min: number | bigint, max: number | bigint): boolean =>
      time !== null && time >= min && time <= max;
    if (text === null ? !isInside(first.min, last.max) : period && isInside(period.min, period.max)) continue;
    throw new InexactFileError(
      `a row's ${field.source.join('.')} does not belong in the partition ${field.column}=${text}`,
    );
  }
}

function fieldsOf({ type }: Vector): readonly Column[] {
  return type.kind === 'struct' ? type.fields : [];
}

function markOutdatedRecords(schema: TableSchema, { buffers, from, to, absent }: ForeignRows): number {
  const raw = buffers.vector(RAW_COLUMN);
  if (!raw?.valid.subarray(from, to).includes(1)) return 0;
  const unknown = new Set<Column>();
  const visit = (vector: Vector): void => {
    for (const [index, field] of fieldsOf(vector).entries()) if (absent.has(vector.children[index])) unknown.add(field);
    vector.children.forEach(visit);
  };
  visit(buffers.root);
  for (const column of schema.columns) {
    if (schema.partitionBy.some((field) => field.column === column.name)) unknown.delete(column);
  }
  const isCurrent = keptRecordChecker(openFormat(schema.source), schema.columns, (column) => unknown.has(column));

  let marked = 0;
  const records = Array.from({ length: to - from }, (_, index) => {
    const row = from + index;
    const record = raw.bytesAt(row).slice();
    if (!raw.valid[row] || !isKeptRecord(record) || isCurrent(getValue(buffers.root, row) as Value[], record))
      return record;
    marked++;
    return markOutdated(record);
  });
  for (const [index, record] of records.entries()) raw.setBytes(from + index, record);
  return marked;
}
