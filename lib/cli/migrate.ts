import type { Command } from 'commander';
import { withConfirmation } from './confirm';
import { lakeOption, stackOption, TABLE_ARGUMENT, withTable } from './lake';
import type { MigrateFlags } from './migrate-table';
import { addTableFlags } from './table-flags';

const HELP = `
Examples:
  wirelake migrate calls --schema call.proto --dry-run
  wirelake migrate calls --partition-by "month(started_at)" --enums number
  wirelake migrate calls --table calls --stack Wirelake --yes

A setting that is not given stays as the table has it. It is safe beside ingests and queries, which see the old table
until the last step. If it is stopped, the same command takes up its work.`;

export function addMigrateCommand(program: Command): void {
  const command = program
    .command('migrate')
    .description("Rewrite a table's files for another schema or other settings, and switch to them in one commit.")
    .argument('<table>', TABLE_ARGUMENT)
    .option('--table <name>', 'take all settings from this table of the configuration file')
    .addOption(lakeOption())
    .addOption(stackOption())
    .addHelpText('after', HELP);
  addTableFlags(withConfirmation(command))
    .option('--no-partition-by', 'leave the table without partitions')
    .option('--no-sort-by', 'leave the table without an order')
    .option('--no-lookup-by', 'write no more bloom filters')
    .option('--no-unpack', 'put the payloads of every Any back into its value')
    .action(async (table: string, flags: MigrateFlags) => {
      const { migrateTable } = await import('./migrate-table');
      // Commander gives false for the flags above.
      const cleared = (['partitionBy', 'sortBy', 'lookupBy'] as const).filter(
        (key) => (flags[key] as unknown) === false,
      );
      const packed = (flags.unpack as unknown) === false && { unpack: {} };
      const settings = { ...flags, ...Object.fromEntries(cleared.map((key) => [key, []])), ...packed };
      await withTable(table, flags, (log) => migrateTable(log, table, settings));
    });
}
