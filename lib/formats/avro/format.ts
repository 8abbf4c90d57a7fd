import type { Language, RecordDecoder, RecordRun } from '../../schema/format';
import { valueSetter } from '../../schema/set-value';
import type { SourceSchema } from '../../schema/table-schema';
import { recordReader } from './read-values';
import { avroNodes } from './schema-nodes';

export function avroLanguage({ content }: SourceSchema): Language {
  const schema = JSON.parse(content);
  const root = avroNodes(schema);
  return {
    // avsc is slow to load, and queries never need it.
    async *records(input, options): AsyncIterable<RecordRun> {
      yield* (await import('./container')).avroRecords(input, schema, options);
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
