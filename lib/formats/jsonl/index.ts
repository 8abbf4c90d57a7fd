import type { RecordRun } from '../../schema/format';
import type { TextEntry } from '../format-entry';
import { TEXT_SETTINGS } from '../text-settings';

export const jsonl = {
  inputs: { jsonl: { settings: TEXT_SETTINGS } },
  async *records(input, options): AsyncIterable<RecordRun> {
    yield* (await import('./records')).jsonLinesRecords(input, options);
  },
} satisfies TextEntry;
