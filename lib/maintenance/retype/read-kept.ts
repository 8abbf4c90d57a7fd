import { keptRecordChecker, markOutdated } from '../../formats/kept-record';
import { openFormat } from '../../formats/open-format';
import type { Value } from '../../schema/column';
import { BadRecordError } from '../../schema/errors';
import { DECODED } from '../../schema/format';
import { getValue } from '../../schema/get-value';
import type { RowBuffers } from '../../schema/row-buffers';
import type { TableSchema } from '../../schema/table-schema';
import { recordFiller } from './fill-from-record';
import { oneRow, recordPlacer } from './place-record';
import type { Destination, ReadRow, Rereader } from './rereader';

interface Reading {
  readonly to: TableSchema;
  readonly target: RowBuffers;
  /** The columns that come from the record. */
  readonly columns: readonly Destination[];
  readonly rereader: Rereader;
  /** Converts a row as if it had no record. */
  readonly readColumns: ReadRow;
}

/** The record for `_raw`, and the `DECODED` bits that say why it is still needed. */
interface Kept {
  readonly record: Uint8Array;
  readonly flags: number;
}

type ReadKept = (record: Uint8Array, row: number, targetRow: number) => Kept;

/** Makes a function that converts a row which has a record in `_raw`: from the record alone, where that is sound. */
export function keptReader(reading: Reading): ReadKept {
  const format = openFormat(reading.to.source);
  const [textPrefix] = format.keptPrefix('jsonl');
  const place = recordPlacer(format, reading.columns);
  const [fromBinary, fromText] = [false, true].map((isText) => partialReader(reading, isText));

  const readWhole = (record: Uint8Array, row: number, targetRow: number): Kept | undefined => {
    const flags = place(record, record.length, row, targetRow);
    if (!(flags & DECODED.ahead)) return { record, flags };
    const reframed = reading.rereader.reframe?.(record);
    if (!reframed) return undefined;
    return { record: reframed, flags: reframed === record ? flags : place(reframed, reframed.length, row, targetRow) };
  };
  return (record, row, targetRow) => {
    if (record[0] === textPrefix) return fromText(record, row, targetRow);
    return unlessBad(() => readWhole(record, row, targetRow)) ?? fromBinary(record, row, targetRow);
  };
}

function partialReader({ to, target, columns, readColumns }: Reading, isText: boolean): ReadKept {
  const format = openFormat(to.source);
  const fill = recordFiller(format, columns, isText);
  const decode = format.decoder(oneRow(columns.map(({ after }) => after)));
  const isCurrent = keptRecordChecker(format, to.columns);
  return (record, row, targetRow) => {
    readColumns(row, targetRow);
    unlessBad(() => fill(record, row, targetRow));
    const flags = unlessBad(() => decode(record, 0, record.length, 0));
    if (flags === undefined) return { record, flags: DECODED.unknownFields };
    if (isCurrent(getValue(target.root, targetRow) as Value[], record)) return { record, flags };
    // Maintenance decodes kept records again, and this one would then undo its row.
    return { record: markOutdated(record), flags: DECODED.inexact };
  };
}

function unlessBad<Result>(read: () => Result): Result | undefined {
  try {
    return read();
  } catch (error) {
    if (error instanceof BadRecordError) return undefined;
    throw error;
  }
}
