import { type Column, PARENT_COLUMN, RAW_COLUMN, type Value } from '../schema/column';
import { isCutDigits } from '../schema/cut-digits';
import { BadRecordError } from '../schema/errors';
import { DECODED, type Format } from '../schema/format';
import { getValue } from '../schema/get-value';
import { RowBuffers, type Vector } from '../schema/row-buffers';

/*
 * Another engine's UPDATE changes a row's columns and copies its `_raw` as it was. So in a file that Wirelake did not
 * write, a kept record stands for its row only while it decodes to the row's values.
 */

/** Stands before an outdated record in `_raw`. It reads as text that is not JSON, which no answer or decoding uses. */
const OUTDATED = Uint8Array.of(0, 0);

/** Whether a value of `_raw` is a record to decode: not an outdated one, nor just cut digits. */
export function isKeptRecord(raw: Uint8Array): boolean {
  return !isCutDigits(raw) && !(raw[0] === OUTDATED[0] && raw[1] === OUTDATED[1]);
}

/** Whether any of the first `rows` rows has just its cut digits in `_raw`. */
export function holdsCutDigits(buffers: RowBuffers, rows: number): boolean {
  const raw = buffers.vector(RAW_COLUMN);
  return raw?.valid.subarray(0, rows).some((valid, row) => valid && isCutDigits(raw.bytesAt(row))) ?? false;
}

/** Makes a function that gives the digits that `columns` cut from a kept record, if any. */
export function keptDigitsReader(
  format: Format,
  columns: readonly Column[],
): (raw: Uint8Array) => Uint8Array | undefined {
  const fresh = new RowBuffers(columns);
  fresh.root.reserve(1);
  const decode = format.decoder(fresh);
  return (raw) => {
    try {
      return decode(raw, 0, raw.length, 0) & DECODED.cutNanoseconds ? fresh.cutDigits : undefined;
    } catch (error) {
      if (error instanceof BadRecordError) return undefined;
      throw error;
    }
  };
}

export function markOutdated(raw: Uint8Array): Uint8Array {
  return Buffer.concat([OUTDATED, raw]);
}

/**
 * Makes a test of whether a kept record still says what a row of `columns` says. `isUnknown` names the fields that the
 * row's file lacks, and that nobody can therefore have changed.
 */
export function keptRecordChecker(
  format: Format,
  columns: readonly Column[],
  isUnknown: (column: Column) => boolean = () => false,
): (row: readonly Value[], raw: Uint8Array) => boolean {
  const fresh = new RowBuffers(columns);
  fresh.root.reserve(1);
  const decode = format.decoder(fresh);
  const isCompared = (column: Column): boolean =>
    (!column.hidden || column.name === PARENT_COLUMN) && !isUnknown(column);

  const agrees = (vector: Vector, stored: Value, decoded: Value): boolean => {
    const { type, children } = vector;
    if (stored === null || decoded === null) return stored === decoded;
    if (type.kind === 'binary') return Buffer.compare(stored as Uint8Array, decoded as Uint8Array) === 0;
    if (type.kind === 'string') {
      return stored === decoded || (type.respelled ?? []).some(([was, is]) => was === stored && is === decoded);
    }
    if (children.length === 0) return Object.is(stored, decoded);
    const [left, right] = [stored as Value[], decoded as Value[]];
    if (type.kind === 'struct') {
      return type.fields.every((field, at) => !isCompared(field) || agrees(children[at], left[at], right[at]));
    }
    const sameItem = (a: Value, b: Value): boolean =>
      type.kind === 'list'
        ? agrees(children[0], a, b)
        : children.every((part, at) => agrees(part, (a as Value[])[at], (b as Value[])[at]));
    return left.length === right.length && left.every((item, at) => sameItem(item, right[at]));
  };

  return (row, raw) => {
    try {
      decode(raw, 0, raw.length, 0);
    } catch (error) {
      if (error instanceof BadRecordError) return false;
      throw error;
    }
    return agrees(
      fresh.root,
      row,
      fresh.root.children.map((vector, at) => (isCompared(columns[at]) ? getValue(vector, 0) : null)),
    );
  };
}
