import type { RecordRun } from '../../schema/format';
import type { TextEntry } from '../format-entry';

export const csv = {
  inputs: { csv: { settings: ['encoding', 'delimiter', 'decimalMark', 'dateOrder'] } },
  async *records(input, options, columns, language): AsyncIterable<RecordRun> {
    yield* (await import('./checked-records')).checkedCsvRecords(input, options, columns, language);
  },
} satisfies TextEntry;
