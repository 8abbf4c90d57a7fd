import { isKeptRecord, keptDigitsReader } from '../../formats/kept-record';
import { openFormat } from '../../formats/open-format';
import { PARENT_COLUMN, RAW_COLUMN, SOURCE_COLUMN, UPLOADED_AT_COLUMN } from '../../schema/column';
import { digitsKeys, isCutDigits, joinDigits } from '../../schema/cut-digits';
import { BadRecordError, IncompatibleSchemaError } from '../../schema/errors';
import { DECODED } from '../../schema/format';
import { getValue } from '../../schema/get-value';
import { valueFromJson } from '../../schema/json-reader';
import type { RowBuffers, Vector } from '../../schema/row-buffers';
import { valueSetter } from '../../schema/set-value';
import type { IngestOptions, TableSchema } from '../../schema/table-schema';
import { slotCopier } from '../copy-rows';
import { isUnchanged, storedIndexes } from './pair-columns';
import { oneRow } from './place-record';
import { protobufRereader } from './protobuf/reread-protobuf';
import { keptReader } from './read-kept';
import { avroRereader } from './reread-avro';
import { thriftRereader } from './reread-thrift';
import type { ColumnPair, Destination, OpenRereader, ReadRow, Rereader } from './rereader';

export interface Conversion {
  readonly from: TableSchema;
  /** What `migratedSchema` makes of `from`. */
  readonly to: TableSchema;
  /** Buffers of `from`'s columns, in which partition columns have their values. */
  readonly source: RowBuffers;
  /** Buffers of `to`'s columns. Derived partition columns are left null. */
  readonly target: RowBuffers;
  readonly unknownFields?: IngestOptions['unknownFields'];
  /** An upload's time in milliseconds, for a row that gains `_uploaded_at`. */
  readonly uploadedAt?: (key: string) => number | undefined;
}

/** Writes a target row, and answers whether it keeps a record that may have unknown fields. */
type ConvertRow = (row: number, targetRow: number) => boolean;

/** The reasons for keeping a record that a later schema may take away. */
const AWAITS_SCHEMA = DECODED.unknownFields | DECODED.ahead;

const REREADERS: Record<string, OpenRereader> = {
  protobuf: protobufRereader,
  thrift: thriftRereader,
  avro: avroRereader,
};

/**
 * Makes a function that converts a row to what the new schema's reader would make of its original bytes. Target rows
 * are reserved by the caller and written in rising order. A row that cannot be read so throws `IncompatibleSchemaError`.
 */
export function rowConverter(conversion: Conversion): ConvertRow {
  const { from, to, source, target } = conversion;
  const indexes = storedIndexes(from.columns, to.columns);
  const columns = to.columns.map(
    (after, at): Destination => ({
      after,
      target: target.root.children[at],
      before: from.columns[indexes[at]],
      source: source.root.children[indexes[at]],
    }),
  );
  const isContent = ({ after }: Destination): boolean =>
    !after.hidden || (after.hidden === 'system' && after.name === PARENT_COLUMN);
  const convertContent = contentConverter(conversion, columns.filter(isContent));
  const others = columns
    .filter((column) => !isContent(column) && column.after.name !== RAW_COLUMN)
    .map((column) => (column.after.name === UPLOADED_AT_COLUMN ? timeCopier(conversion, column) : copier(column)));

  return (row, targetRow) => {
    for (const copy of others) copy(row, targetRow);
    try {
      return convertContent(row, targetRow);
    } catch (error) {
      if (!(error instanceof BadRecordError)) throw error;
      throw new IncompatibleSchemaError(
        `A row of the upload ${JSON.stringify(uploadOf(source, row))} cannot be read under the new schema: ` +
          `${error.message}. Keep that field's type, or first take the row out with \`wirelake delete\` or ` +
          '`wirelake remove`.',
      );
    }
  };
}

function uploadOf(source: RowBuffers, row: number): string | null {
  return getValue(source.vector(SOURCE_COLUMN) as Vector, row) as string | null;
}

type Copy = (row: number, targetRow: number) => void;

/** A new column is null, which readers take for its zero value, or else has its default. */
function copier({ after, source, target }: Destination): Copy {
  if (source) return slotCopier(source, target);
  const [set, value] = [valueSetter(target), after.hidden ? null : valueFromJson(after.type, after.default)];
  return (_, targetRow) => set(targetRow, value);
}

function timeCopier({ source, uploadedAt }: Conversion, column: Destination): Copy {
  const [copy, set] = [copier(column), valueSetter(column.target)];
  return (row, targetRow) => {
    copy(row, targetRow);
    if (column.target.valid[targetRow] || column.after.hidden === 'removed') return;
    const key = uploadOf(source, row);
    const time = key === null ? undefined : uploadedAt?.(key);
    if (time !== undefined) set(targetRow, BigInt(time) * 1000n);
  };
}

/** Converts the columns that come from the record, and `_raw`. */
function contentConverter(conversion: Conversion, columns: readonly Destination[]): ConvertRow {
  const { from, to, source, target, unknownFields } = conversion;
  const rereader = REREADERS[to.source.language](from, to, source);
  const readColumns = columnsReader(rereader, columns);
  const readKept = keptReader({ to, target, columns, rereader, readColumns });
  const [raw, newRaw] = [source, target].map((buffers) => buffers.vector(RAW_COLUMN) as Vector);
  const setRaw = valueSetter(newRaw);
  const droppable = DECODED.unknownFields | DECODED.cutNanoseconds;
  const keep = DECODED.inexact | DECODED.ahead | (unknownFields === 'drop' ? 0 : droppable);
  const digitsOf = keptDigitsReader(openFormat(to.source), oneRow(columns.map(({ after }) => after)).columns);
  const timestamps = digitsKeys(to.columns);

  return (row, targetRow) => {
    const kept = raw.valid[row] ? raw.bytesAt(row) : null;
    if (kept && isKeptRecord(kept)) {
      const { record, flags } = readKept(kept, row, targetRow);
      const digits = flags === DECODED.cutNanoseconds ? digitsOf(record) : undefined;
      setRaw(targetRow, flags === 0 ? null : (digits ?? record));
      return (flags & AWAITS_SCHEMA) !== 0;
    }
    const hadDigits = kept !== null && isCutDigits(kept);
    const flags = readColumns(row, targetRow) & (hadDigits ? keep | DECODED.cutNanoseconds : keep);
    const digits = flags === DECODED.cutNanoseconds ? rereader.cutDigits?.() : undefined;
    if (flags !== 0 && !digits) setRaw(targetRow, rereader.record?.(row) ?? kept);
    // Columns that were only copied keep their digits.
    else if (hadDigits) setRaw(targetRow, joinDigits(timestamps, digits ? [kept, digits] : [kept]));
    else setRaw(targetRow, digits ?? kept);
    return (flags & AWAITS_SCHEMA) !== 0;
  };
}

/** Only the columns that a change reaches are read again. */
function columnsReader(rereader: Rereader, columns: readonly Destination[]): ReadRow {
  const changed = columns.filter((column): column is ColumnPair => {
    const { before, after } = column;
    return before !== undefined && (!isUnchanged(before, after) || rereader.affects?.(column as ColumnPair) === true);
  });
  const copies = columns.filter((column) => !changed.includes(column as ColumnPair)).map(copier);
  const reread = changed.length > 0 ? rereader.reader(changed) : undefined;
  return (row, targetRow) => {
    for (const copy of copies) copy(row, targetRow);
    return reread?.(row, targetRow) ?? 0;
  };
}
