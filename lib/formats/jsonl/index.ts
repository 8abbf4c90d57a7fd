import type { RecordRun } from '../../schema/format';
import type { TextEntry } from '../format-entry';
import { TEXT_SETTINGS } from '../text-settings';

export const jsonl = {
  inputs: { jsonl: { hasRows: true, settings: TEXT_SETTINGS } },
  async *records(input, options, _, language, notices): AsyncIterable<RecordRun> {
    const runs = (await import('./records')).jsonLinesRecords(input, options);
    yield* language.jsonRows?.(runs, notices) ?? runs;
  },
} satisfies TextEntry;
