import type { Format, Language, RecordRun, RowWriter } from '../schema/format';
import { jsonWriter } from '../schema/json-writer';
import type { SourceSchema } from '../schema/table-schema';
import { lateColumnFiller } from './csv/late-columns';
import type { TextEntry } from './format-entry';
import { jsonLineDecoder } from './jsonl/decoder';
import { parseObject } from './jsonl/parse-object';
import { jsonTranscoder } from './jsonl/transcoder';
import { columnKeys, unknownKeyFinder } from './jsonl/unknown-keys';
import { LANGUAGES, TEXT_FORMATS } from './registry';

/** A record that came as text is kept as JSON after this byte, with which no other kept record starts. */
const TEXT_PREFIX = 0;
/** Follows it unless the record is a row of CSV, whose keys are headings and match loosely. */
const SPACE = 32;

const textFormat = (input: string): TextEntry | undefined => TEXT_FORMATS.find(({ inputs }) => input in inputs);
const opened = new WeakMap<SourceSchema, Format>();

/** The format that reads and writes records of a compiled schema: in its own serialization, or as text. */
export function openFormat(source: SourceSchema): Format {
  let format = opened.get(source);
  if (!format) {
    format = withText(languageOf(source));
    opened.set(source, format);
  }
  return format;
}

function languageOf(source: SourceSchema): Language {
  const entry = LANGUAGES.find(({ language }) => language === source.language);
  if (entry) return entry.open(source);
  const refuse = (): never => {
    throw new Error('A rollup has no records.');
  };
  return { records: refuse, decoder: refuse };
}

function withText(language: Language): Format {
  const { jsonWriter: json = jsonWriter, messageWriter } = language;
  const binaryOnly = <Writer extends RowWriter<unknown>>(write: Writer): Writer => {
    const withoutText: RowWriter<unknown> = (row, raw) => write(row, raw?.[0] === TEXT_PREFIX ? null : raw);
    return Object.assign(withoutText, write);
  };
  return {
    records: (input, options, columns, notices): AsyncIterable<RecordRun> =>
      textFormat(options.input)?.records(input, options, columns, language, notices) ??
      language.records(input, options, columns, notices),
    decoder(buffers, input): ReturnType<Format['decoder']> {
      if (input) return textFormat(input) ? jsonLineDecoder(language, buffers) : language.decoder(buffers, input);
      const text = jsonLineDecoder(language, buffers, lateColumnFiller(buffers.columns));
      const own = language.decoder(buffers);
      return (bytes, start, end, row) =>
        end > start && bytes[start] === TEXT_PREFIX ? text(bytes, start + 1, end, row) : own(bytes, start, end, row);
    },
    transcoder(input): ReturnType<Format['transcoder']> {
      const form = textFormat(input) && language.jsonForm?.();
      return form && jsonTranscoder(form);
    },
    unknownFinder(columns, input): ReturnType<Required<Format>['unknownFinder']> {
      if (!textFormat(input)) return language.unknownFinder?.(columns, input);
      // CSV's reader names the headings that match nothing.
      if (input !== 'jsonl') return undefined;
      const find = unknownKeyFinder(language.jsonKeys?.() ?? columnKeys(columns));
      const utf8 = new TextDecoder();
      return (record) => find(parseObject(utf8.decode(record)).parsed);
    },
    aheadFinder: language.aheadFinder,
    keptPrefix(input): number[] {
      if (textFormat(input)) return input === 'csv' ? [TEXT_PREFIX] : [TEXT_PREFIX, SPACE];
      return language.keptPrefix ? [language.keptPrefix(input)] : [];
    },
    jsonWriter: (columns) => binaryOnly(json(columns)),
    messageWriter: messageWriter && ((columns): RowWriter<Uint8Array> => binaryOnly(messageWriter(columns))),
  };
}
