import { statSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import type { Command } from 'commander';
import type { Upload } from '../ingest/ingest';
import { WirelakeError } from '../schema/errors';
import { folderLog, lakeOption, lakeTableFolder } from './lake';
import { requireLocal } from './s3-url';
import { addTableFlags, definitionOf, positiveInteger, type TableFlags } from './table-flags';

interface ConvertFlags extends TableFlags {
  readonly out?: string;
  readonly table?: string;
  readonly lake: string;
  readonly threads?: number;
  readonly key?: string;
  readonly replace?: boolean;
}

const HELP = `
Examples:
  wirelake convert calls-*.pb --schema call.proto --partition-by "day(started_at)" --out calls
  wirelake convert trips.tfrecord.gz --schema proto --message Trip --framing tfrecord --out trips
  wirelake convert calls.pb --table calls
  curl -sf https://example.com/calls.pb | wirelake convert - --table calls --key 2025-03-04

A file that the table already has, at the same path with the same bytes, is skipped. New bytes there are appended.
With --replace the file is converted either way, and its earlier rows go.
Exit status: 0 done, 1 failed or rejected, 2 wrong usage, 3 committed with quarantined records.`;

export function addConvertCommand(program: Command): void {
  const command = program
    .command('convert')
    .description('Add files of records to a table in a local folder, creating it if need be.')
    .argument('<files...>', 'files of records: plain or compressed')
    .option('--key <name>', "for -, standard input: its key is stdin/NAME (default: its content's hash)")
    .option('--out <dir>', "the table's folder")
    .option(
      '--table <name>',
      'take the settings of this table from the configuration file, and write to the local lake',
    )
    .option('--replace', "drop these files' earlier rows in the commit that adds the new ones")
    .addOption(lakeOption())
    .option('--threads <n>', "how many threads convert (default: the machine's cores)", positiveInteger)
    .addHelpText('after', HELP);
  addTableFlags(command).action(async (files: string[], flags: ConvertFlags) => {
    if (flags.table === undefined && !flags.schema) command.error('error: give --schema PATH, or --table NAME');
    const pipes = files.filter((file) => file === '-').length;
    if (pipes > 1) command.error('error: give - once: standard input can be read only once');
    if (flags.key !== undefined && pipes === 0) command.error('error: --key names standard input, so give - as a file');
    if (flags.key !== undefined && !/^\P{Cc}{1,500}$/u.test(flags.key))
      command.error('error: give --key a name of 1 to 500 printable characters');
    const out = flags.out ?? (flags.table && lakeTableFolder(flags.lake, flags.table));
    if (!out) return command.error("error: give --out DIR, the table's folder");
    requireLocal(out);
    if (statSync(out, { throwIfNoEntry: false })?.isDirectory() === false) {
      throw new WirelakeError(`${out} is a file, but a table is a folder. Give another --out.`);
    }
    const { migrateCommand } = await import('./migrate-command');
    const definition = {
      ...(await definitionOf(flags, flags.table)),
      migrateCommand: migrateCommand(out, flags, flags.table),
    };
    const { convertFiles } = await import('./convert-files');
    const convert = (piped?: Upload): Promise<number> =>
      convertFiles(files, definition, out, flags.threads ?? availableParallelism(), flags.replace, piped);
    const { withStandardInput } = await import('./standard-input');
    process.exitCode = await (pipes > 0 ? withStandardInput(flags.key, convert) : convert());
    if (definition.expireAfter === undefined) return;
    const { applyExpiry } = await import('../ingest/apply-definition');
    await applyExpiry(await folderLog(out), definition);
  });
}
