import type { Language, RecordDecoder, RecordRun } from '../../schema/format';
import { valueSetter } from '../../schema/set-value';
import type { SourceSchema } from '../../schema/table-schema';
import { recordReader } from './read-values';
import { avroNodes } from './schema-nodes';

export function avroLanguage({ content }: SourceSchema): Language {
  const root = avroNodes(JSON.parse(content));
  return {
    async *records(input, options, _, notices): AsyncIterable<RecordRun> {
      yield* (await import('./container')).avroRecords(input, root, options, notices);
    },
    decoder(buffers): RecordDecoder {
      const read = recordReader(root, buffers.columns);
      const set = valueSetter(buffers.root);
      return (bytes, start, end, row) => {
        set(row, read(bytes, start, end));
        return 0;
      };
    },
  };
}
