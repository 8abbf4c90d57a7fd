import type { RecordRun } from '../../schema/format';
import type { TextEntry } from '../format-entry';
import { CSV_SETTINGS } from './settings';

export const csv = {
  inputs: { csv: { settings: CSV_SETTINGS } },
  async *records(input, options, columns, language, notices): AsyncIterable<RecordRun> {
    yield* (await import('./checked-records')).checkedCsvRecords(input, options, columns, language, notices);
  },
} satisfies TextEntry;
