import type { Language } from '../../schema/format';
import type { CompiledSchema, LanguageEntry, ReopenedSchema } from '../format-entry';
import { PROTOBUF_SETTINGS } from './settings';

export const protobuf = {
  language: 'protobuf',
  schemaFiles: 'a .proto file, a folder of them, a descriptor set',
  inputs: { protobuf: { framing: 'varint', hasRows: true, settings: PROTOBUF_SETTINGS } },
  compile: (settings): CompiledSchema =>
    (require('./compile-schema') as typeof import('./compile-schema')).compileProtobuf(settings),
  reopen: (source, columns): ReopenedSchema =>
    (require('./compile-schema') as typeof import('./compile-schema')).reopenProtobuf(source, columns),
  open: (source): Language => (require('./format') as typeof import('./format')).protobufLanguage(source),
} satisfies LanguageEntry;
