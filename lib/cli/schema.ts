import { existsSync } from 'node:fs';
import type { Command } from 'commander';
import { WirelakeError } from '../schema/errors';
import type { TableShape } from '../schema/table-schema';
import { formatColumnTree } from './column-tree';
import { folderLog, isTableFolder, lakeOption, lakeTableFolder } from './lake';
import { isUrl } from './s3-url';
import { addTableFlags, definitionOf, settingsOf, type TableFlags } from './table-flags';

interface SchemaFlags extends TableFlags {
  readonly table?: string;
  readonly lake: string;
}

const HELP = `
Examples:
  wirelake schema --schema call.proto --message Call --partition-by "day(started_at)"
  wirelake schema --table calls     what the settings in wirelake.json will give
  wirelake schema calls             what the table holds now`;

export function addSchemaCommand(program: Command): void {
  const command = program
    .command('schema')
    .description('Print the columns that a schema will become, or that a table has.')
    .argument('[table]', 'a table folder, s3://bucket/tables/name, or a name in the local lake')
    .option('--table <name>', 'take the settings of this table from the configuration file')
    .addOption(lakeOption())
    .addHelpText('after', HELP);
  addTableFlags(command).action(async (stored: string | undefined, flags: SchemaFlags) => {
    if (stored === undefined && flags.table === undefined && flags.schema === undefined) {
      command.error('error: give a table folder, --schema PATH or --table NAME');
    }
    if (stored !== undefined && (flags.table !== undefined || Object.keys(settingsOf(flags)).length > 0)) {
      command.error('error: a stored table has its own settings: give the table or the settings, not both');
    }
    const shape =
      stored === undefined ? (await definitionOf(flags, flags.table)).shape : await storedShape(stored, flags);
    process.stdout.write(formatColumnTree(shape));
  });
}

async function storedShape(table: string, { lake }: SchemaFlags): Promise<TableShape> {
  const inLake = isUrl(lake) ? `${lake.replace(/\/+$/, '')}/tables/${table}` : lakeTableFolder(lake, table);
  const log = await folderLog(isUrl(table) || isTableFolder(table) ? table : inLake);
  const snapshot = await log.latest();
  if (snapshot) return snapshot.schema;
  const flag = existsSync(table) ? '--schema' : '--table';
  throw new WirelakeError(
    `There is no table at ${table} or ${inLake}. For the columns that it will have, use ${flag} ${table}.`,
  );
}
