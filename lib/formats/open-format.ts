import type { Column } from '../schema/column';
import { BadRecordError } from '../schema/errors';
import type { Format, Language, RecordRun, RowWriter } from '../schema/format';
import { jsonWriter } from '../schema/json-writer';
import { LIMITS } from '../schema/limits';
import { BuffersFullError, RowBuffers } from '../schema/row-buffers';
import type { IngestOptions, InputFormat, SourceSchema } from '../schema/table-schema';
import { avroLanguage } from './avro/format';
import { jsonLineDecoder } from './jsonl/decoder';
import { jsonLinesRecords } from './jsonl/records';
import { protobufLanguage } from './protobuf/format';
import { thriftLanguage } from './thrift/format';

/** A record that came as text is kept as JSON after this byte, with which no other kept record starts. */
const TEXT_PREFIX = 0;

const isText = (input?: InputFormat): boolean => input === 'csv' || input === 'jsonl';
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
  if (source.language === 'protobuf') return protobufLanguage(source);
  if (source.language !== 'sql') return source.language === 'avro' ? avroLanguage(source) : thriftLanguage;
  const refuse = (): never => {
    throw new Error('A rollup has no records.');
  };
  return { records: refuse, decoder: refuse };
}

function withText(language: Language): Format {
  const { jsonWriter: json = jsonWriter, messageWriter } = language;
  const binaryOnly =
    <Output>(write: RowWriter<Output>): RowWriter<Output> =>
    (row, raw): Output =>
      write(row, raw?.[0] === TEXT_PREFIX ? null : raw);
  return {
    records(input, options, columns): AsyncIterable<RecordRun> {
      if (options.input === 'csv') return checkedCsvRecords(language, input, options, columns);
      return options.input === 'jsonl' ? jsonLinesRecords(input, options) : language.records(input, options, columns);
    },
    decoder(buffers, input): ReturnType<Format['decoder']> {
      if (input) return isText(input) ? jsonLineDecoder(language, buffers) : language.decoder(buffers, input);
      const [text, own] = [jsonLineDecoder(language, buffers), language.decoder(buffers)];
      return (bytes, start, end, row) =>
        end > start && bytes[start] === TEXT_PREFIX ? text(bytes, start + 1, end, row) : own(bytes, start, end, row);
    },
    keptPrefix: (input) => (isText(input) ? TEXT_PREFIX : language.keptPrefix?.(input)),
    jsonWriter: (columns) => binaryOnly(json(columns)),
    messageWriter: messageWriter && ((columns): RowWriter<Uint8Array> => binaryOnly(messageWriter(columns))),
  };
}

async function* checkedCsvRecords(
  language: Language,
  input: AsyncIterable<Uint8Array>,
  options: IngestOptions,
  columns: readonly Column[],
): AsyncIterable<RecordRun> {
  const buffers = new RowBuffers(columns.filter(({ hidden }) => !hidden));
  buffers.limit = LIMITS.decodedRecordBytes;
  buffers.root.reserve(1);
  const decode = jsonLineDecoder(language, buffers);
  yield* (await import('./csv/records')).csvRecords(input, options, columns, (record) => {
    try {
      decode(record, 0, record.length, 0);
    } catch (error) {
      throw error instanceof BuffersFullError ? new BadRecordError('it is too large once decoded') : error;
    }
  });
}
