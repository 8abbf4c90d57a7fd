import type { Language } from '../../schema/format';
import type { CompiledSchema, LanguageEntry, ReopenedSchema } from '../format-entry';

export const avro = {
  language: 'avro',
  schemaFiles: 'an .avsc or .avro file',
  schemaPath: /\.(avsc|avro)$/i,
  inputs: { avro: {} },
  compile: (settings): CompiledSchema =>
    (require('./compile-schema') as typeof import('./compile-schema')).compileAvro(settings),
  reopen: (source): ReopenedSchema =>
    (require('./compile-schema') as typeof import('./compile-schema')).reopenAvro(source),
  open: (source): Language => (require('./format') as typeof import('./format')).avroLanguage(source),
} satisfies LanguageEntry;
