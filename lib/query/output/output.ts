import type { Column } from '../../schema/column';
import type { TableShape } from '../../schema/table-schema';
import type { Encoder } from './encoder';

/** One format of answer. */
export interface Output {
  readonly contentType: string;
  /** Whether a record that its columns cannot reproduce is written from `_raw`. */
  readonly wholeRecords: boolean;
  /** About how much to gather for each `write`, where small ones make a poor file. */
  readonly batchBytes?: number;
  /** Loads what the format needs, and gives a maker of encoders. */
  open(shape: TableShape | undefined, columns: readonly Column[]): Promise<() => Encoder>;
}

export const SQL_FORMAT_NAMES = ['json', 'jsonl', 'csv', 'arrow', 'parquet'] as const;
export const FORMAT_NAMES = [...SQL_FORMAT_NAMES, 'protobuf'] as const;
export type FormatName = (typeof FORMAT_NAMES)[number];

const MIB = 1024 * 1024;

export const OUTPUTS: Readonly<Record<FormatName, Output>> = {
  json: {
    contentType: 'application/json',
    wholeRecords: true,
    open: async (shape, columns) => (await import('./records')).jsonEncoders(shape, columns),
  },
  jsonl: {
    contentType: 'application/x-ndjson',
    wholeRecords: true,
    open: async (shape, columns) => (await import('./records')).jsonLinesEncoders(shape, columns),
  },
  csv: {
    contentType: 'text/csv; charset=utf-8',
    wholeRecords: false,
    open: async (_, columns) => (await import('./csv')).csvEncoders(columns),
  },
  arrow: {
    contentType: 'application/vnd.apache.arrow.stream',
    wholeRecords: false,
    batchBytes: 2 * MIB,
    open: async (_, columns) => (await import('./arrow')).arrowEncoders(columns),
  },
  parquet: {
    contentType: 'application/vnd.apache.parquet',
    wholeRecords: false,
    batchBytes: 12 * MIB,
    open: async (_, columns) => (await import('./parquet')).parquetEncoders(columns),
  },
  protobuf: {
    contentType: 'application/x-protobuf; delimited=true',
    wholeRecords: true,
    open: async (shape, columns) => (await import('./records')).protobufEncoders(shape, columns),
  },
};
