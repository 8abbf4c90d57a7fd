import type { Column, Value } from '../../schema/column';
import { getValue } from '../../schema/get-value';
import { inField } from '../../schema/json-reader';
import type { RowBuffers, Vector } from '../../schema/row-buffers';
import { valueSetter } from '../../schema/set-value';
import type { TableSchema } from '../../schema/table-schema';

/** A top-level column of the new schema, and the stored one that it continues, if any. */
export interface Destination {
  readonly after: Column;
  readonly target: Vector;
  readonly before?: Column;
  readonly source?: Vector;
}

export type ColumnPair = Required<Destination>;

/** Writes some columns of a target row from a source row. Returns `DECODED` bits, or throws `BadRecordError`. */
export type ReadRow = (row: number, targetRow: number) => number;

/** How one schema language reads stored rows under a new schema. */
export interface Rereader {
  /** Whether a column must be read again, although its type may look the same. */
  affects?(pair: ColumnPair): boolean;
  reader(pairs: readonly ColumnPair[]): ReadRow;
  /** A row as the record for `_raw`. A language without it refuses a value that its new column cannot hold. */
  record?(row: number): Uint8Array;
  /** The digits that the last row's reading cut, in the columns that it read. */
  cutDigits?(): Uint8Array | undefined;
  /** A kept record that is ahead of the new schema, in a form that reads as its row does. Throws `BadRecordError`. */
  reframe?(record: Uint8Array): Uint8Array;
}

export type OpenRereader = (from: TableSchema, to: TableSchema, source: RowBuffers) => Rereader;

export type Convert = (value: Value) => Value;

export function byValue(pairs: readonly ColumnPair[], converterOf: (pair: ColumnPair) => Convert): ReadRow {
  const columns = pairs.map((pair) => ({ ...pair, convert: converterOf(pair), set: valueSetter(pair.target) }));
  return (row, targetRow) => {
    for (const { source, convert, set } of columns) set(targetRow, convert(getValue(source, row)));
    return 0;
  };
}

/** Puts a field's name in the errors of its converter. */
export function named(name: string, convert: Convert): Convert {
  return (value) => {
    try {
      return convert(value);
    } catch (error) {
      throw inField(error, name);
    }
  };
}
