import { avro } from './avro';
import { csv } from './csv';
import type { InputEntry, InputSetting, LanguageEntry, TextEntry, ValuesOf } from './format-entry';
import { jsonl } from './jsonl';
import { protobuf } from './protobuf';
import { thrift } from './thrift';

/** Every input format. Nothing outside a format's own folder and this list names it. */
const FORMATS = [protobuf, thrift, avro, csv, jsonl] as const;

type InputsOf<Entry> = Entry extends { inputs: infer Inputs } ? keyof Inputs : never;
export type InputFormat = InputsOf<(typeof FORMATS)[number]>;

type SettingsOf<Entry> = Entry extends { inputs: Record<string, { settings: infer Settings }> } ? Settings : never;
type AllOf<Union> = (Union extends unknown ? (each: Union) => void : never) extends (all: infer All) => void
  ? All
  : never;
/** The settings that only some inputs have. */
export type InputSettings = ValuesOf<AllOf<SettingsOf<(typeof FORMATS)[number]>>>;

const entries: readonly (LanguageEntry | TextEntry)[] = FORMATS;
export const LANGUAGES = entries.filter((entry) => 'language' in entry);
export const TEXT_FORMATS = entries.filter((entry) => 'records' in entry);
export const INPUTS = Object.assign({}, ...entries.map(({ inputs }) => inputs)) as Readonly<
  Record<InputFormat, InputEntry>
>;

export const INPUT_SETTINGS: Readonly<Record<keyof InputSettings, InputSetting>> = Object.assign(
  {},
  ...Object.values(INPUTS).map(({ settings }) => settings),
);

/** What a table's `schema` may be, for help and messages. */
export const SCHEMA_FILES = LANGUAGES.map(({ schemaFiles }) => schemaFiles)
  .join(', ')
  .replace(/, (?!.*, )/, ' or ');

export function languageOfSchema(path: string): LanguageEntry {
  return (LANGUAGES.find(({ schemaPath }) => schemaPath?.test(path)) ??
    LANGUAGES.find(({ schemaPath }) => !schemaPath)) as LanguageEntry;
}
