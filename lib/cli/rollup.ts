import type { Command } from 'commander';
import { ConfigError } from '../schema/errors';
import { suggestName } from '../schema/field-path';
import { type LakeFlags, lakeOption, openLake, stackOption } from './lake';
import { count } from './receipt-text';

interface Flags extends LakeFlags {
  readonly config: string;
  readonly full?: boolean;
}

const HELP = `
Examples:
  wirelake rollup
  wirelake rollup calls_hourly --full
  wirelake rollup calls_hourly --stack Wirelake

The rollups are those of wirelake.json, and are computed on this machine, also for a deployed lake.`;

export function addRollupCommand(program: Command): void {
  program
    .command('rollup')
    .description('Bring rollups up to date now.')
    .argument('[names...]', 'the rollups (default: all, in order)')
    .option('--config <file>', 'the file that defines them', 'wirelake.json')
    .option('--full', 'compute them whole, not only the periods that changed')
    .addOption(lakeOption())
    .addOption(stackOption())
    .addHelpText('after', HELP)
    .action(async (names: string[], flags: Flags) => {
      const [{ loadConfig }, { refreshRollup }] = await Promise.all([
        import('../config/load-config'),
        import('../rollup/refresh'),
      ]);
      const { rollups } = loadConfig(flags.config);
      const known = Object.keys(rollups);
      if (known.length === 0)
        throw new ConfigError(
          `${flags.config} has no rollups. Add them, as in "rollups": { "hourly": { "sql": "SELECT ..." } }.`,
        );
      const unknown = names.find((name) => !known.includes(name));
      if (unknown !== undefined)
        throw new ConfigError(`There is no rollup "${unknown}" in ${flags.config}. ${suggestName(unknown, known)}`);

      const { root } = await openLake(flags);
      for (const name of names.length > 0 ? names : known) {
        const { extent, reason, rows, filesAdded, sourceFilesRead, version } = await refreshRollup(
          root,
          name,
          rollups[name],
          flags,
        );
        const work = `${count(rows, 'row')} in ${count(filesAdded, 'file')}, from ${count(sourceFilesRead, 'source file')}`;
        const summary = {
          nothing: 'up to date',
          periods: `changed periods computed again: ${work}`,
          whole: `computed whole: ${work}`,
        };
        process.stderr.write(`${name}: ${summary[extent]}, version ${version}${reason ? ` (${reason})` : ''}\n`);
      }
    });
}
