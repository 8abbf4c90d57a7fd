import { type Command, InvalidArgumentError } from 'commander';
import { FORMAT_NAMES } from '../query/output/output';
import { type LakeFlags, lakeOption, stackOption, TABLE_ARGUMENT, withTable } from './lake';
import { type AnswerFlags, addParam, formatOption, printAnswer, statsOption } from './print-answer';

interface Flags extends LakeFlags, AnswerFlags {
  readonly select?: string[];
  readonly exclude?: string[];
  readonly where?: string;
  readonly orderBy?: string[];
  readonly limit?: number;
  readonly cursor?: string;
  readonly atVersion?: number;
}

const EXAMPLES = `
Examples:
  wirelake query calls --select "callee;cell.{id,region}" --where "duration_seconds > 600"
  wirelake query calls --where 'started_at >= $since' --param since=2025-03-04 --stats
  wirelake query calls --order-by "started_at desc" --limit 10
  wirelake query s3://my-lake/tables/calls --limit 10
  wirelake query calls --exclude callee --format parquet > calls.parquet`;

export function addQueryCommand(program: Command): void {
  program
    .command('query')
    .description('Print rows of a table, reading only the files and columns that they need.')
    .argument('<table>', TABLE_ARGUMENT)
    .option('--select <pattern>', 'fields to return: a.b, a.{b,c}, a.*, ** (repeatable)', append)
    .option('--exclude <pattern>', 'fields to leave out (repeatable)', append)
    .option('--where <condition>', 'a SQL condition', once)
    .option('--param <name=value>', 'a value for $name in --where (repeat a name for a list)', addParam)
    .option('--order-by <field>', 'a field, then asc or desc (repeatable)', append)
    .option('--limit <rows>', 'the most rows to print (default: all)', integerFrom(1))
    .option('--cursor <cursor>', 'continue after an earlier answer of --limit and --format json')
    .option('--at-version <version>', 'read the table as it was at a version', integerFrom(0))
    .addOption(formatOption(FORMAT_NAMES))
    .addOption(statsOption())
    .addOption(lakeOption())
    .addOption(stackOption())
    .addHelpText('after', EXAMPLES)
    .action(async (table: string, flags: Flags, command: Command) => {
      const { streamAnswer } = await import('../query/answer');
      const { select, exclude, where, param: params, orderBy, limit, cursor, atVersion: version } = flags;
      const query = { select, exclude, where, params, orderBy, limit, cursor, version };
      await printAnswer(command, flags, (output, write) =>
        withTable(table, flags, (log) => streamAnswer(log, query, output, write)),
      );
    });
}

function append(value: string, earlier: readonly string[] = []): string[] {
  return [...earlier, value];
}

/** Keeping only the last of two conditions would print rows that the user meant to leave out. */
function once(value: string, earlier?: string): string {
  if (earlier !== undefined) throw new InvalidArgumentError('Give it once, and join conditions with AND.');
  return value;
}

function integerFrom(least: number): (text: string) => number {
  return (text) => {
    if (/^\d{1,15}$/.test(text) && Number(text) >= least) return Number(text);
    throw new InvalidArgumentError(`Give a whole number, ${least} or more.`);
  };
}
