import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, join, relative, resolve, sep } from 'node:path';
import type { Command } from 'commander';
import type { TableConfig } from '../config/table-config';
import { ConfigError } from '../schema/errors';
import type { TableDefinition } from '../schema/table-schema';
import { formatColumnTree } from './column-tree';
import { addTableFlags, settingsOf, type TableFlags } from './table-flags';

interface Flags extends TableFlags {
  readonly table?: string;
  readonly sample?: string;
}

const CDK_JSON = { app: `node -e "require('wirelake/app')"` };

const HELP = `
Examples:
  wirelake init call.proto
  wirelake init proto --message telco.Call --table calls --partition-by "day(started_at)" --sort-by subscriber_id
  wirelake init call.proto --sample sample.pb

Without --partition-by, the table is partitioned by the day of the message's first timestamp, if it has one.`;

export function addInitCommand(program: Command): void {
  const command = program
    .command('init')
    .description('Add a table to wirelake.json, and write a cdk.json that deploys it if there is none.')
    .argument('[schema]', 'the same as --schema')
    .option('--table <name>', "the table's name (default: the message's, in lower case)")
    .option('--sample <file>', 'also write a file of made-up protobuf records to try the table with')
    .addHelpText('after', HELP);
  addTableFlags(command).action(async (given: string | undefined, flags: Flags) => {
    const schema = given ?? flags.schema;
    if (!schema) return command.error('error: give a schema, as in: wirelake init call.proto');
    await init(schema, flags);
  });
}

async function init(schema: string, flags: Flags): Promise<void> {
  const [{ defineTable, defineTables }, { loadConfig }] = await Promise.all([
    import('../config/define-table'),
    import('../config/load-config'),
  ]);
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
  const table = { schema: path, message: source.message, ...(time && { partitionBy: [`day(${time.name})`] }), ...rest };

  const name = flags.table ?? snakeCase(source.message.slice(source.message.lastIndexOf('.') + 1));
  const definition = defineTables({ [name]: table }, folder)[name];
  const exists = existsSync(flags.config);
  if (exists && Object.hasOwn(loadConfig(flags.config).tables, name)) {
    throw new ConfigError(`${flags.config} already has a table "${name}". Edit it there, or give another --table.`);
  }
  if (flags.sample) await writeSample(flags.sample, definition);
  const config = exists ? JSON.parse(new TextDecoder().decode(readFileSync(flags.config))) : {};
  writeJson(flags.config, { ...config, tables: { ...config.tables, [name]: table } });
  if (!existsSync(join(folder, 'cdk.json'))) writeJson(join(folder, 'cdk.json'), CDK_JSON);

  process.stderr.write(
    `Added the table "${name}" to ${flags.config}. Its partitioning cannot change once it holds data.\n\n` +
      `${formatColumnTree(definition.shape)}\nNext: wirelake convert ${flags.sample ?? 'FILE'} --table ${name}, wirelake dev, or cdk deploy.\n`,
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
