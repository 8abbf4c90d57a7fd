import { resolve } from 'node:path';
import { type Command, InvalidArgumentError, Option } from 'commander';
import { CHOICES } from '../config/choices';
import type { TableConfig } from '../config/table-config';
import { INPUT_SETTINGS, type InputSettings, SCHEMA_FILES } from '../formats/registry';
import { ConfigError } from '../schema/errors';
import { suggestName } from '../schema/field-path';
import type { TableDefinition } from '../schema/table-schema';

export interface TableFlags extends Partial<TableConfig> {
  readonly config: string;
}

type Parser = (text: string, previous: unknown) => unknown;

const repeated: Parser = (text, previous) => [previous || [], text].flat();

const unpacked: Parser = (text, previous) => {
  const [, path, list] = /^([^=]+)=([^=,]+(?:,[^=,]+)*)$/.exec(text) ?? [];
  if (!path) throw new InvalidArgumentError('Give an Any field and its types, as in events=shop.Buy,shop.Refund.');
  const types = new Map<string, string[]>(Object.entries(previous || {}));
  types.set(path, [...(types.get(path) ?? []), ...list.split(',').map((name) => name.trim())]);
  return Object.fromEntries(types);
};

export function positiveInteger(text: string): number {
  if (!/^[1-9]\d*$/.test(text)) throw new InvalidArgumentError('Give a whole number of 1 or more.');
  return Number(text);
}

type Flag = readonly [flag: string, description: string, parser?: Parser];

const INPUT_FLAGS = Object.fromEntries(
  Object.entries(INPUT_SETTINGS).map(([key, { flag, help }]): [string, Flag] => [key, [flag, help]]),
) as Record<keyof InputSettings, Flag>;

/** One flag for each table setting. */
const FLAGS: Record<keyof TableConfig, Flag> = {
  schema: ['--schema <path>', SCHEMA_FILES],
  importPaths: ['--import-paths <dir>', 'another folder that imports are relative to; repeats', repeated],
  message: ['--message <name>', "the type of each record (default: the schema's only one)"],
  input: ['--input <format>', "how records are serialized (default: the schema's own format)"],
  framing: ['--framing <framing>', 'how records follow one another (default: varint for protobuf, else none)'],
  ...INPUT_FLAGS,
  rows: ['--rows <path>', 'the repeated message field whose elements become the rows, as a.b.c'],
  unpack: ['--unpack <field=type>', 'a type that gets columns in an Any field, as events=shop.Buy; repeats', unpacked],
  partitionBy: ['--partition-by <field>', 'a field, or year/month/day/hour(field[, unit]); repeats', repeated],
  sortBy: ['--sort-by <field>', 'a field that orders the rows in each file; repeats', repeated],
  lookupBy: ['--lookup-by <field>', 'an id that is looked up, which gets bloom filters; repeats', repeated],
  compression: ['--compression <codec>', 'the Parquet codec'],
  dictionary: ['--dictionary <mode>', 'Parquet dictionary encoding'],
  enums: ['--enums <mode>', 'what an enum is stored as'],
  timestamps: ['--timestamps <mode>', 'what a Timestamp is stored as'],
  recursionDepth: [
    '--recursion-depth <n>',
    'how often a message type may occur on a path (default: 2)',
    positiveInteger,
  ],
  unknownFields: ['--unknown-fields <mode>', 'for fields that the schema lacks'],
  badRecords: ['--bad-records <mode>', 'for records that cannot be read'],
  reupload: ['--reupload <mode>', 'for new bytes at a known path'],
  expireAfter: [
    '--expire-after <time>',
    "compact drops time partitions that ended longer ago, as in 90d, or never (default: the table's)",
  ],
};

export function addTableFlags(command: Command): Command {
  command.option('--config <file>', 'the file that defines tables by name', 'wirelake.json');
  const choices: Partial<Record<string, readonly unknown[]>> = CHOICES;
  for (const [key, [flag, description, parser]] of Object.entries(FLAGS)) {
    const values = choices[key] ?? INPUT_SETTINGS[key as keyof InputSettings]?.choices;
    const option = new Option(flag, values ? `${description}: ${values.join(', ')}` : description);
    const parse = values ? oneOf(values) : parser;
    if (parse) option.argParser(parse);
    command.addOption(option.helpGroup('Table settings (where no default is named, it is the first value):'));
  }
  return command;
}

function oneOf(values: readonly unknown[]): Parser {
  return (text) => {
    const value = values.find((choice) => String(choice) === text);
    if (value === undefined) throw new InvalidArgumentError(`Choose from: ${values.join(', ')}.`);
    return value;
  };
}

/** The flag of a table setting, such as `--sort-by`. */
export function flagOf(key: string): string {
  return FLAGS[key as keyof TableConfig][0].split(' ')[0];
}

/** The table settings among the flags that were given. */
export function settingsOf(flags: TableFlags): Partial<TableConfig> {
  return Object.fromEntries(Object.entries(flags).filter(([key]) => Object.hasOwn(FLAGS, key)));
}

/** The table that the flags describe: on their own, or over the settings of `name` in the configuration file. */
export async function definitionOf(flags: TableFlags, name?: string): Promise<TableDefinition> {
  const { defineTable, defineTables } = await import('../config/define-table');
  const settings = settingsOf(flags);
  if (name === undefined) return defineTable(settings as TableConfig, process.cwd());

  const { loadConfig } = await import('../config/load-config');
  const { tables, baseDir } = loadConfig(flags.config);
  if (!Object.hasOwn(tables, name)) {
    throw new ConfigError(`There is no table "${name}" in ${flags.config}. ${suggestName(name, Object.keys(tables))}`);
  }
  // Paths in flags are relative to the working folder, not to the file.
  const paths = {
    ...(settings.schema && { schema: resolve(settings.schema) }),
    ...(settings.importPaths && { importPaths: settings.importPaths.map((path) => resolve(path)) }),
  };
  return defineTables({ [name]: { ...tables[name], ...settings, ...paths } }, baseDir)[name];
}
