import type { Language } from '../../schema/format';
import type { CompiledSchema, LanguageEntry } from '../format-entry';

export const protobuf = {
  language: 'protobuf',
  schemaFiles: 'a .proto file, a folder of them or a descriptor set',
  inputs: { protobuf: { framing: 'varint', settings: ['envelope', 'rows'] } },
  compile: (settings): CompiledSchema =>
    (require('./compile-schema') as typeof import('./compile-schema')).compileProtobuf(settings),
  open: (source): Language => (require('./format') as typeof import('./format')).protobufLanguage(source),
} satisfies LanguageEntry;
