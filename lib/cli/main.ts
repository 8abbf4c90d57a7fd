import { constants } from 'node:os';
import { Command, CommanderError } from 'commander';
import { addCompactCommand } from './compact';
import { addConvertCommand } from './convert';
import { addDeleteCommand } from './delete';
import { describeError } from './describe-error';
import { addDevCommand } from './dev';
import { EXIT } from './exit-status';
import { addHistoryCommand } from './history';
import { addInitCommand } from './init';
import { addMigrateCommand } from './migrate';
import { addQuarantineCommand } from './quarantine';
import { addQueryCommand } from './query';
import { addRedriveCommand } from './redrive';
import { addRemoveCommand } from './remove';
import { addRestoreCommand } from './restore';
import { addRollupCommand } from './rollup';
import { addSchemaCommand } from './schema';
import { addSqlCommand } from './sql';
import { addStatusCommand } from './status';
import { addUploadCommand } from './upload';

const HELP = `
Examples:
  wirelake init call.proto --table calls
  wirelake upload calls calls.pb --stack Wirelake --wait
  wirelake convert calls.pb --schema call.proto --partition-by "day(started_at)" --out calls
  wirelake query calls --select callee --where "duration_seconds > 600" --stats

Exit status: 0 done, 1 failed or rejected, 2 wrong usage, 3 committed with quarantined records.`;

/** Runs the command line and sets the exit status. Commands import what is slow to load only once they run. */
export async function main(argv: readonly string[]): Promise<void> {
  process.stdout.on('error', (error) => process.exit(report(error)));
  // With nobody left to read the progress, the work should still finish.
  process.stderr.on('error', () => {});

  // Scratch files are removed on 'exit', which a signal's default action would skip.
  for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP'] as const) {
    process.once(signal, () => process.exit(128 + constants.signals[signal]));
  }
  // The AWS SDK's notice about future Node versions would break output that scripts read.
  process.env.AWS_SDK_JS_NODE_VERSION_SUPPORT_WARNING_DISABLED ??= 'true';

  const program = new Command('wirelake')
    .description(
      'Turn files of protobuf, Thrift, Avro, CSV or JSON records into partitioned Parquet tables, and query them.',
    )
    .addHelpText('after', HELP)
    .showHelpAfterError('Add --help for usage and examples.')
    .exitOverride();
  addInitCommand(program);
  addConvertCommand(program);
  addDevCommand(program);
  addUploadCommand(program);
  addQueryCommand(program);
  addSqlCommand(program);
  addSchemaCommand(program);
  addStatusCommand(program);
  addQuarantineCommand(program);
  addRedriveCommand(program);
  addHistoryCommand(program);
  addRestoreCommand(program);
  addDeleteCommand(program);
  addRemoveCommand(program);
  addCompactCommand(program);
  addMigrateCommand(program);
  addRollupCommand(program);
  try {
    await program.parseAsync(argv);
  } catch (error) {
    process.exitCode = report(error);
  }
}

/** Prints what the user needs to know of an error, and gives the exit status for it. */
function report(error: unknown): number {
  // Commander has printed its own message.
  if (error instanceof CommanderError) return error.exitCode === 0 ? EXIT.done : EXIT.usage;
  // The reader has had enough, as `head` does.
  if (error instanceof Error && 'code' in error && error.code === 'EPIPE') return EXIT.done;
  process.stderr.write(`error: ${describeError(error)}\n`);
  return EXIT.failed;
}
