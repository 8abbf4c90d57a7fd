import type { Language } from '../../schema/format';
import type { CompiledSchema, LanguageEntry } from '../format-entry';

export const thrift = {
  language: 'thrift',
  schemaFiles: 'a .thrift file',
  schemaPath: /\.thrift$/i,
  inputs: { 'thrift-binary': { framing: 'none' }, 'thrift-compact': { framing: 'none' } },
  compile: (settings): CompiledSchema =>
    (require('./compile-schema') as typeof import('./compile-schema')).compileThrift(settings),
  open: (): Language => (require('./format') as typeof import('./format')).thriftLanguage,
} satisfies LanguageEntry;
