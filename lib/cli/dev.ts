import { mkdirSync } from 'node:fs';
import { join } from 'node:path';
import { type Command, InvalidArgumentError } from 'commander';
import { WirelakeError } from '../schema/errors';
import { describeError } from './describe-error';
import { folderLog, lakeOption, lakeTableFolder } from './lake';

interface Flags {
  readonly config: string;
  readonly uploads: string;
  readonly lake: string;
  readonly port: number;
}

const HELP = `
Examples:
  wirelake dev
  cp calls.pb uploads/calls/
  curl 'http://127.0.0.1:4000/v1/tables/calls/rows?limit=3'

A file is taken once it has not changed for a second. Write a slow one under a name that starts with a dot or ends in
.tmp or .part, and rename it. Start again after changing wirelake.json or a schema.
To replace a file's rows: wirelake convert uploads/calls/calls.pb --table calls --replace`;

export function addDevCommand(program: Command): void {
  program
    .command('dev')
    .description('Ingest the files that appear in a folder, and serve the API on this machine.')
    .option('--config <file>', 'the file that defines the tables', 'wirelake.json')
    .option('--uploads <dir>', 'the folder to watch, with a folder in it for each table', 'uploads')
    .option('--port <port>', 'the port on 127.0.0.1; 0 takes any free one', port, 4000)
    .addOption(lakeOption())
    .addHelpText('after', HELP)
    .action(dev);
}

async function dev(flags: Flags): Promise<void> {
  const [{ defineTables }, { loadConfig }, { applyDefinitions }, { serveLake }, { folderStore }, { watchFolder }] =
    await Promise.all([
      import('../config/define-table'),
      import('../config/load-config'),
      import('../ingest/apply-definition'),
      import('../api/local-server'),
      import('../storage/folder-store'),
      import('./watch-folder'),
    ]);
  const { migrateCommand } = await import('./migrate-command');
  const say = (line: string): unknown => process.stderr.write(`${line}\n`);
  const config = loadConfig(flags.config);
  const tables = await Promise.all(
    Object.entries(defineTables(config.tables, config.baseDir)).map(async ([name, definition]) => ({
      name,
      definition: { ...definition, migrateCommand: migrateCommand(lakeTableFolder(flags.lake, name), flags, name) },
      log: await folderLog(lakeTableFolder(flags.lake, name)),
    })),
  );
  await applyDefinitions(tables);
  const [{ localKey }, { noteWatched }] = await Promise.all([import('./convert-files'), import('./watched-keys')]);
  for (const { name, log } of tables) {
    const folder = join(flags.uploads, name);
    mkdirSync(folder, { recursive: true });
    await noteWatched(log.store, localKey(folder));
  }

  const server = await serveLake(folderStore(flags.lake), flags.port, (error) => say(describeError(error))).catch(
    (error) => {
      throw error.code === 'EADDRINUSE'
        ? new WirelakeError(`Port ${flags.port} is taken. Give another --port.`)
        : error;
    },
  );
  say(`Serving ${server.url}/v1/tables\nWatching ${tables.map(({ name }) => join(flags.uploads, name)).join(', ')}`);
  await watchFolder(folderStore(flags.uploads), tables, say).finally(() => server.close());
}

function port(text: string): number {
  if (!/^\d{1,5}$/.test(text) || Number(text) > 65_535)
    throw new InvalidArgumentError('Give a number from 0 to 65535.');
  return Number(text);
}
