import type { RecordRun } from '../../schema/format';
import type { TextEntry } from '../format-entry';
import { TEXT_SETTINGS } from '../text-settings';

export const jsonl = {
  inputs: { jsonl: { hasRows: true, settings: TEXT_SETTINGS } },
  async *records(input, options, columns, language, notices): AsyncIterable<RecordRun> {
    yield* (await import('./records')).tableRecords(input, options, columns, language, notices);
  },
} satisfies TextEntry;
