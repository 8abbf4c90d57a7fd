import { type Column, leavesOf } from '../../schema/column';
import { BadRecordError } from '../../schema/errors';
import type { Language, RecordRun } from '../../schema/format';
import { LIMITS } from '../../schema/limits';
import type { Notices } from '../../schema/notices';
import { BuffersFullError, RowBuffers } from '../../schema/row-buffers';
import type { IngestOptions } from '../../schema/table-schema';
import { jsonLineDecoder } from '../jsonl/decoder';
import { csvRecords } from './records';

/** What one byte of JSON can take in each leaf: `{},` is a value in all of them, and buffers grow by doubling. */
const MOST_LEAF_BYTES = 16;

/** CSV rows as JSON objects, each decoded once on trial, so that a bad one is reported as its row was written. */
export function checkedCsvRecords(
  input: AsyncIterable<Uint8Array>,
  options: IngestOptions,
  columns: readonly Column[],
  language: Language,
  notices?: Notices,
): AsyncIterable<RecordRun> {
  const buffers = new RowBuffers(columns.filter(({ hidden }) => !hidden));
  buffers.limit = LIMITS.decodedRecordBytes;
  buffers.root.reserve(1);
  const decode = jsonLineDecoder(language, buffers);
  const plain = language.jsonForm?.().plain();
  const surelyFits = LIMITS.decodedRecordBytes / (MOST_LEAF_BYTES * leavesOf(columns).length);
  const isPlain =
    plain && ((json: Uint8Array): boolean => json.length < surelyFits && plain.transcode(json, 0, json.length) >= 0);
  const tryDecoding = (record: Uint8Array): void => {
    try {
      decode(record, 0, record.length, 0);
    } catch (error) {
      throw error instanceof BuffersFullError ? new BadRecordError('it is too large once decoded') : error;
    }
  };
  return csvRecords(input, options, columns, { isPlain, decode: tryDecoding }, notices);
}
