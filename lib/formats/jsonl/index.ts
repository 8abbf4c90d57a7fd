import type { RecordRun } from '../../schema/format';
import type { TextEntry } from '../format-entry';

export const jsonl = {
  inputs: { jsonl: { settings: ['encoding'] } },
  async *records(input, options): AsyncIterable<RecordRun> {
    yield* (await import('./records')).jsonLinesRecords(input, options);
  },
} satisfies TextEntry;
