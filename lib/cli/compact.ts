import { type Command, InvalidArgumentError } from 'commander';
import { parseDuration } from '../schema/duration';
import { type LakeFlags, lakeOption, stackOption, TABLE_ARGUMENT, withTable } from './lake';
import { formatBytes, type ProgressBar, progressBar } from './progress';
import { count } from './receipt-text';

interface Flags extends LakeFlags {
  readonly retention?: number;
}

const HELP = `
Examples:
  wirelake compact calls
  wirelake compact calls --retention 0s    also delete the replaced files at once; older versions become unreadable
  wirelake compact calls --stack Wirelake

It is safe beside ingests, queries and other compactions.`;

export function addCompactCommand(program: Command): void {
  program
    .command('compact')
    .description(
      'Drop expired partitions, merge small files, decode kept records under a newer schema, and delete files that are no longer used.',
    )
    .argument('<table>', TABLE_ARGUMENT)
    .option('--retention <time>', "how long replaced files stay, as in 12h or 30d (default: the table's, 7d)", duration)
    .addOption(lakeOption())
    .addOption(stackOption())
    .addHelpText('after', HELP)
    .action(async (table: string, flags: Flags) => {
      const [{ maintain }, { pruneFailures }, { loadSnapshot }] = await Promise.all([
        import('../maintenance/maintain'),
        import('../ingest/failures/prune-failures'),
        import('../query/run-query'),
      ]);
      let bar: { planned: number; progress: ProgressBar } | undefined;
      const onProgress = (done: number, planned: number): void => {
        if (bar?.planned !== planned) bar = { planned, progress: progressBar(planned) };
        bar.progress.update(done);
      };
      const {
        filesRemoved,
        filesAdded,
        filesDeleted,
        bytesDeleted,
        expired,
        pruned,
        leftAlone = [],
      } = await withTable(table, flags, async (log) => {
        await loadSnapshot(log);
        const done = await maintain(log, { retentionMs: flags.retention, onProgress });
        return { ...done, pruned: await pruneFailures(log, { retentionMs: flags.retention }) };
      }).finally(() => bar?.progress.clear());
      if (expired) {
        const dropped = `${count(expired.rows, 'row')} in ${count(expired.files, 'file')}`;
        process.stderr.write(`${table}: ${dropped} expired (expireAfter is ${expired.after})\n`);
        if (expired.hindrance) process.stderr.write(`${table}: expireAfter is held up: ${expired.hindrance}.\n`);
      }
      const merged = `${count(filesRemoved, 'file')} rewritten as ${filesAdded}`;
      process.stderr.write(
        `${table}: ${merged}; ${count(filesDeleted, 'unused file')} deleted (${formatBytes(bytesDeleted)})\n`,
      );
      if (pruned > 0) process.stderr.write(`${table}: ${count(pruned, 'file')} of settled failures deleted\n`);
      for (const { path, reason } of leftAlone)
        process.stderr.write(`${table}: ${path} is left as it is: ${reason}.\n`);
    });
}

function duration(text: string): number {
  const milliseconds = parseDuration(text === '0' ? '0s' : text);
  if (milliseconds === undefined) throw new InvalidArgumentError('Give a whole number and s, m, h or d, as in 7d.');
  return milliseconds;
}
