import type { Column } from '../../schema/column';
import { BadRecordError } from '../../schema/errors';
import type { Language, RecordRun } from '../../schema/format';
import { LIMITS } from '../../schema/limits';
import type { Notices } from '../../schema/notices';
import { BuffersFullError, RowBuffers } from '../../schema/row-buffers';
import type { IngestOptions } from '../../schema/table-schema';
import { jsonLineDecoder } from '../jsonl/decoder';
import { csvRecords } from './records';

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
  const check = (record: Buffer): void => {
    try {
      decode(record, 0, record.length, 0);
    } catch (error) {
      throw error instanceof BuffersFullError ? new BadRecordError('it is too large once decoded') : error;
    }
  };
  return csvRecords(input, options, columns, check, notices);
}
