import { statSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import type { Command } from 'commander';
import { WirelakeError } from '../schema/errors';
import { folderLog, lakeOption, lakeTableFolder } from './lake';
import { requireLocal } from './s3-url';
import { addTableFlags, definitionOf, positiveInteger, type TableFlags } from './table-flags';

interface ConvertFlags extends TableFlags {
  readonly out?: string;
  readonly table?: string;
  readonly lake: string;
  readonly threads?: number;
  readonly replace?: boolean;
}

const HELP = `
Examples:
  wirelake convert calls-*.pb --schema call.proto --partition-by "day(started_at)" --out calls
  wirelake convert trips.tfrecord.gz --schema proto --message Trip --framing tfrecord --out trips
  wirelake convert calls.pb --table calls

A file that the table already has, at the same path with the same bytes, is skipped. New bytes there are appended.
With --replace the file is converted either way, and its earlier rows go.
Exit status: 0 done, 1 failed or rejected, 2 wrong usage, 3 committed with quarantined records.`;

export function addConvertCommand(program: Command): void {
  const command = program
    .command('convert')
    .description('Add files of records to a table in a local folder, creating it if need be.')
    .argument('<files...>', 'files of records: plain, gzip or zstd')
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
    process.exitCode = await convertFiles(
      files,
      definition,
      out,
      flags.threads ?? availableParallelism(),
      flags.replace,
    );
    if (definition.expireAfter === undefined) return;
    const { applyExpiry } = await import('../ingest/apply-definition');
    await applyExpiry(await folderLog(out), definition);
  });
}
