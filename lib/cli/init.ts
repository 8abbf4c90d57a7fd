import { existsSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { basename, dirname, join, relative, resolve, sep } from 'node:path';
import type { Command } from 'commander';
import type { TableConfig } from '../config/table-config';
import { identifierOf } from '../formats/avro/field-names';
import { readTextFile } from '../formats/text-file';
import { ConfigError } from '../schema/errors';
import type { TableDefinition } from '../schema/table-schema';
import { shellWords } from '../storage/shell-words';
import { formatColumnTree } from './column-tree';
import { printable } from './receipt-text';
import { addTableFlags, settingsOf, type TableFlags } from './table-flags';

interface Flags extends TableFlags {
  readonly table?: string;
  readonly sample?: string;
}

const CDK_JSON = { app: `node -e "require('wirelake/app')"` };

const DATA_FILE = /\.(csv|tsv|psv|txt|jsonl?|ndjson|avro)(\.\w+)?$|\.(gz|zst|bz2|xz|lz4|sz|snappy)$/i;
const SCHEMA_FILE = /\.(proto|thrift|avsc|desc|binpb|protoset|pb)$/i;

const HELP = `
Examples:
  wirelake init call.proto
  wirelake init proto --message telco.Call --table calls --partition-by "day(started_at)" --sort-by subscriber_id
  wirelake init call.proto --sample sample.pb
  wirelake init orders.csv

Without --partition-by, the table is partitioned by the day of the message's first timestamp, if it has one.
From a file of CSV, JSON or Avro it drafts a schema, TABLE.avsc, and partitions by day, month or year to suit the file.`;

export function addInitCommand(program: Command): void {
  const command = program
    .command('init')
    .description('Add a table to wirelake.json, and write a cdk.json that deploys it if there is none.')
    .argument('[schema]', 'the same as --schema, or a data file to draft a schema from')
    .option('--table <name>', "the table's name (default: the message's or the data file's, in lower case)")
    .option('--sample <file>', 'also write a file of made-up protobuf records to try the table with')
    .addHelpText('after', HELP);
  addTableFlags(command).action(async (given: string | undefined, flags: Flags) => {
    const schema = given ?? flags.schema;
    if (!schema) return command.error('error: give a schema, as in: wirelake init call.proto');
    const isData =
      DATA_FILE.test(schema) &&
      !SCHEMA_FILE.test(schema) &&
      !statSync(schema, { throwIfNoEntry: false })?.isDirectory();
    if (!isData) return init(schema, flags);
    // With a schema at hand, a data file has nothing to add.
    if (given && flags.schema) return command.error('error: give a data file or --schema, not both');
    await initFromData(schema, flags);
  });
}

async function initFromData(file: string, flags: Flags): Promise<void> {
  const stem = identifierOf(snakeCase(basename(file).replace(DATA_FILE, '')));
  const table = flags.table ?? (/^[a-z]/.test(stem) ? stem : `data${stem}`).slice(0, 60);
  await requireNew(table, flags.config);
  const schema = join(dirname(flags.config), `${identifierOf(table)}.avsc`);
  if (existsSync(schema))
    throw new ConfigError(
      `${schema} exists, and is left as it is. Give it in place of ${file}, or give another --table.`,
    );
  const { draftTable } = await import('./draft/draft-table');
  const { text, settings, lines } = await draftTable(file, table, settingsOf(flags));
  writeFileSync(schema, text, { flag: 'wx' });
  const report = [
    `Drafted ${schema} from ${file}. Read it, and correct any type before the table holds data.`,
    ...lines,
  ];
  try {
    await init(schema, { ...flags, ...settings, table }, { file, report: report.map(printable).join('\n  ') });
  } catch (error) {
    rmSync(schema);
    throw error;
  }
}

async function requireNew(name: string, config: string): Promise<void> {
  const { loadConfig } = await import('../config/load-config');
  if (existsSync(config) && Object.hasOwn(loadConfig(config).tables, name))
    throw new ConfigError(`${config} already has a table "${name}". Edit it there, or give another --table.`);
}

async function init(schema: string, flags: Flags, drafted?: { file: string; report: string }): Promise<void> {
  const { defineTable, defineTables } = await import('../config/define-table');
  const folder = dirname(resolve(flags.config));
  const portable = (path: string): string => relative(folder, resolve(path)).split(sep).join('/') || '.';
  const given = settingsOf(flags);
  const settings: TableConfig = {
    ...given,
    schema: portable(schema),
    ...(given.importPaths && { importPaths: given.importPaths.map(portable) }),
  };
  const { source, columns } = defineTable(settings, folder, true).shape;
  const time = columns.find(
    ({ type, hidden }) => !hidden && type.kind === 'timestamp' && !columns.some(({ name }) => name.endsWith('_day')),
  );
  const { schema: path, ...rest } = settings;
  const guessed = { message: source.message, ...(time && { partitionBy: [`day(${time.name})`] }) };
  const table = { schema: path, ...(!drafted && guessed), ...rest };

  const name = flags.table ?? snakeCase(source.message.slice(source.message.lastIndexOf('.') + 1));
  const definition = defineTables({ [name]: table }, folder)[name];
  await requireNew(name, flags.config);
  if (flags.sample) await writeSample(flags.sample, definition);
  const config = existsSync(flags.config) ? JSON.parse(readTextFile(flags.config)) : {};
  writeJson(flags.config, { ...config, tables: { ...config.tables, [name]: table } });
  if (!existsSync(join(folder, 'cdk.json'))) writeJson(join(folder, 'cdk.json'), CDK_JSON);

  if (drafted) process.stderr.write(`${drafted.report}\n`);
  const file = drafted ? shellWords([drafted.file]) : (flags.sample ?? 'FILE');
  process.stderr.write(
    `Added the table "${name}" to ${flags.config}. Its partitioning cannot change once it holds data.\n\n` +
      `${formatColumnTree(definition.shape)}\nNext: wirelake convert ${file} --table ${name}, wirelake dev, or cdk deploy.\n`,
  );
}

async function writeSample(file: string, definition: TableDefinition): Promise<void> {
  if (existsSync(file)) throw new ConfigError(`${file} exists. Give --sample a new file.`);
  writeFileSync(file, (await import('./sample-records')).sampleUpload(definition));
}

function writeJson(path: string, json: object): void {
  writeFileSync(path, `${JSON.stringify(json, null, 2)}\n`);
}

function snakeCase(name: string): string {
  return name.replace(/([a-z\d])([A-Z])/g, '$1_$2').toLowerCase();
}
