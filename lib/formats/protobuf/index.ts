import type { Language } from '../../schema/format';
import type { CompiledSchema, LanguageEntry } from '../format-entry';
import { PROTOBUF_SETTINGS } from './settings';

export const protobuf = {
  language: 'protobuf',
  schemaFiles: 'a .proto file, a folder of them, a descriptor set',
  inputs: { protobuf: { framing: 'varint', hasRows: true, settings: PROTOBUF_SETTINGS } },
  compile: (settings): CompiledSchema =>
    (require('./compile-schema') as typeof import('./compile-schema')).compileProtobuf(settings),
  open: (source): Language => (require('./format') as typeof import('./format')).protobufLanguage(source),
} satisfies LanguageEntry;
