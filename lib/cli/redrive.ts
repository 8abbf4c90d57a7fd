import type { Command } from 'commander';
import { stackOption } from './lake';
import { count } from './receipt-text';

interface Flags {
  readonly stack: string;
  readonly deadLetters?: boolean;
  readonly rejected?: boolean;
  readonly backfill?: boolean;
  readonly prefix?: string;
}

const HELP = `
Examples:
  wirelake redrive --stack Wirelake                     send the dead letters back to the queue
  wirelake redrive calls --rejected --stack Wirelake    try rejected uploads again, after correcting the table
  wirelake redrive calls --backfill --prefix 2025/ --stack Wirelake

Uploads that a table already has are skipped, so all of these are safe to repeat.
For a local table, run wirelake convert on the file again.`;

export function addRedriveCommand(program: Command): void {
  program
    .command('redrive')
    .description('Have a deployed lake ingest uploads again.')
    .argument('[table]', 'the table for --rejected and --backfill (default: all)')
    .addOption(stackOption().makeOptionMandatory())
    .option('--dead-letters', "the whole lake's uploads that kept failing (the default)")
    .option('--rejected', 'the uploads that were rejected')
    .option('--backfill', 'every file that is already in the upload bucket')
    .option('--prefix <prefix>', "with --backfill, only keys that start with this inside the table's folder")
    .addHelpText('after', HELP)
    .action(async (table: string | undefined, flags: Flags, command: Command) => {
      if (flags.prefix !== undefined && !flags.backfill) command.error('error: --prefix goes with --backfill');
      if (table !== undefined && !flags.rejected && !flags.backfill) {
        command.error('error: a table goes with --rejected or --backfill; all tables share the dead-letter queue');
      }
      await redrive(table, flags);
    });
}

async function redrive(table: string | undefined, flags: Flags): Promise<void> {
  const [{ findStack, queueLength, requireTable }, { announce, redriveDeadLetters, rejectedObjects }, { s3Store }] =
    await Promise.all([import('./stack'), import('../ingest/redrive'), import('../storage/s3-store')]);
  const deployed = await findStack(flags.stack);
  const { lake, uploadBucket, deadLetterQueueUrl } = deployed;
  const queue = { client: deployed.sqs, url: deployed.queueUrl };
  if (table !== undefined) requireTable(deployed, table);
  const say = (line: string): unknown => process.stderr.write(`${line}\n`);

  if (flags.deadLetters || !(flags.rejected || flags.backfill)) {
    // A bound, since what fails again may come back while this runs. The length lags behind the queue.
    const most = (await queueLength(deployed, deadLetterQueueUrl)) + 100;
    say(`${count(await redriveDeadLetters(queue, deadLetterQueueUrl, most), 'dead letter')} sent back to the queue`);
  }
  for (const name of table === undefined ? deployed.tables : [table]) {
    if (flags.rejected) {
      const sent = await announce(queue, uploadBucket, await rejectedObjects(lake.at(`tables/${name}`)));
      say(`${name}: ${count(sent, 'rejected upload')} queued`);
    }
    if (flags.backfill) {
      const objects = s3Store({ bucket: uploadBucket, client: deployed.s3 }).list(`${name}/${flags.prefix ?? ''}`);
      say(`${name}: ${count(await announce(queue, uploadBucket, objects), 'file')} queued`);
    }
  }
}
