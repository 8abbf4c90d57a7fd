import { ConfigError } from '../schema/errors';
import type { IngestOptions, InputFormat, SourceSchema } from '../schema/table-schema';
import type { TableSettings } from './table-config';

/** Each language's own serializations, the usual one first. */
const OWN_INPUTS: Record<SourceSchema['language'], readonly InputFormat[]> = {
  protobuf: ['protobuf'],
  thrift: ['thrift-binary', 'thrift-compact'],
  avro: ['avro'],
  sql: [],
};

/** The settings that only some inputs have. */
const INPUTS_OF: Partial<Record<keyof TableSettings, readonly InputFormat[]>> = {
  envelope: ['protobuf'],
  rows: ['protobuf'],
  encoding: ['csv', 'jsonl'],
  delimiter: ['csv'],
  decimalMark: ['csv'],
  dateOrder: ['csv'],
};

/** How a table's uploads are read, once it is known that the settings go together. */
export function ingestOptions({ language }: SourceSchema, settings: TableSettings): IngestOptions {
  const inputs = [...OWN_INPUTS[language], 'csv', 'jsonl'];
  const { input = OWN_INPUTS[language][0], framing = input === 'protobuf' ? 'varint' : 'none' } = settings;
  if (!inputs.includes(input))
    throw new ConfigError(`input is "${input}", but a ${language} schema takes one of: ${inputs.join(', ')}.`);
  if (input === 'protobuf' && framing === 'none')
    throw new ConfigError('framing is "none", but protobuf records do not say where they end. Choose another.');
  if (framing !== 'none' && !/^(protobuf|thrift)/.test(input))
    throw new ConfigError(`framing does not apply to input "${input}". Leave it out.`);
  for (const [key, allowed] of Object.entries(INPUTS_OF)) {
    if (settings[key as keyof TableSettings] !== undefined && !allowed.includes(input)) {
      throw new ConfigError(
        `${key} applies to input "${allowed.join('" or "')}", and not to "${input}". Leave it out, or set input.`,
      );
    }
  }
  const { envelope, encoding, delimiter, decimalMark, dateOrder, compression, dictionary, unknownFields, badRecords } =
    settings;
  const given = Object.entries({ envelope, encoding, delimiter, decimalMark, dateOrder }).filter(
    ([, value]) => value !== undefined,
  );
  return { input, framing, ...Object.fromEntries(given), compression, dictionary, unknownFields, badRecords };
}
