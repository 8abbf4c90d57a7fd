import { constants } from 'node:os';
import { type Command, InvalidArgumentError, Option } from 'commander';
import type { Params } from '../query/operands';
import { FORMAT_NAMES, type FormatName } from '../query/output/output';
import { type LakeFlags, lakeOption, stackOption, TABLE_ARGUMENT, withTable } from './lake';

interface Flags extends LakeFlags {
  readonly select?: string[];
  readonly exclude?: string[];
  readonly where?: string;
  readonly param?: Params;
  readonly orderBy?: string[];
  readonly limit?: number;
  readonly cursor?: string;
  readonly atVersion?: number;
  readonly format?: FormatName;
  readonly stats?: boolean;
}

const BINARY_FORMATS: readonly (FormatName | undefined)[] = ['arrow', 'parquet', 'protobuf'];

const EXAMPLES = `
Examples:
  wirelake query calls --select "callee;cell.{id,region}" --where "duration_seconds > 600"
  wirelake query calls --where 'started_at >= $since' --param since=2025-03-04 --stats
  wirelake query calls --order-by "started_at desc" --limit 10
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
    .addOption(
      new Option('--format <format>', 'output format (default: a table on a terminal, jsonl in a pipe)').choices(
        FORMAT_NAMES,
      ),
    )
    .option('--stats', 'print what was read to standard error, as one JSON line')
    .addOption(lakeOption())
    .addOption(stackOption())
    .addHelpText('after', EXAMPLES)
    .action(async (table: string, flags: Flags, command: Command) => {
      if (process.stdout.isTTY && BINARY_FORMATS.includes(flags.format)) {
        command.error(`error: ${flags.format} is binary. Send it to a file or a pipe.`);
      }
      await printRows(table, flags);
    });
}

async function printRows(table: string, flags: Flags): Promise<void> {
  const [{ streamAnswer }, { OUTPUTS }, { TERMINAL_OUTPUT }] = await Promise.all([
    import('../query/answer'),
    import('../query/output/output'),
    import('../query/output/terminal'),
  ]);
  const { select, exclude, where, param: params, orderBy, limit, cursor, atVersion: version } = flags;
  const query = { select, exclude, where, params, orderBy, limit, cursor, version };
  const output = !flags.format && process.stdout.isTTY ? TERMINAL_OUTPUT : OUTPUTS[flags.format ?? 'jsonl'];
  const write = (bytes: Uint8Array): Promise<void> =>
    new Promise((resolve, reject) => process.stdout.write(bytes, (error) => (error ? reject(error) : resolve())));

  // Scratch files are removed on 'exit', which a signal's default action would skip.
  for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP'] as const) {
    process.once(signal, () => process.exit(128 + constants.signals[signal]));
  }
  const { stats } = await withTable(table, flags, (log) => streamAnswer(log, query, output, write));
  if (flags.stats) process.stderr.write(`${JSON.stringify(stats)}\n`);
}

function append(value: string, earlier: readonly string[] = []): string[] {
  return [...earlier, value];
}

/** Keeping only the last of two conditions would print rows that the user meant to leave out. */
function once(value: string, earlier?: string): string {
  if (earlier !== undefined) throw new InvalidArgumentError('Give it once, and join conditions with AND.');
  return value;
}

function addParam(text: string, earlier: Params = {}): Params {
  const [, name, value] = /^(\w+)=(.*)$/s.exec(text) ?? [];
  if (!name) throw new InvalidArgumentError('Write it as name=value.');
  return { ...earlier, [name]: Object.hasOwn(earlier, name) ? [earlier[name], value].flat() : value };
}

function integerFrom(least: number): (text: string) => number {
  return (text) => {
    if (/^\d{1,15}$/.test(text) && Number(text) >= least) return Number(text);
    throw new InvalidArgumentError(`Give a whole number, ${least} or more.`);
  };
}
