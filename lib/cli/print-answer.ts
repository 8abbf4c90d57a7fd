import { type Command, InvalidArgumentError, Option } from 'commander';
import type { Params } from '../query/language/operands';
import { type FormatName, OUTPUTS, type Output } from '../query/output/output';
import type { Summary } from '../query/run-query';

export interface AnswerFlags {
  readonly param?: Params;
  readonly format?: FormatName;
  readonly stats?: boolean;
}

const BINARY_FORMATS: readonly (FormatName | undefined)[] = ['arrow', 'parquet', 'protobuf'];

export function formatOption(names: readonly FormatName[]): Option {
  return new Option('--format <format>', 'output format (default: a table on a terminal, jsonl in a pipe)').choices(
    names,
  );
}

export function statsOption(): Option {
  return new Option('--stats', 'print what was read to standard error, as one JSON line');
}

export function addParam(text: string, earlier: Params = {}): Params {
  const [, name, value] = /^(\w+)=(.*)$/s.exec(text) ?? [];
  if (!name) throw new InvalidArgumentError('Write it as name=value.');
  return { ...earlier, [name]: Object.hasOwn(earlier, name) ? [earlier[name], value].flat() : value };
}

/** Streams an answer to standard output, in the form that the flags and the terminal call for. */
export async function printAnswer(
  command: Command,
  { format, stats }: AnswerFlags,
  answer: (output: Output, write: (bytes: Uint8Array) => Promise<void>) => Promise<Summary>,
): Promise<void> {
  const { isTTY } = process.stdout;
  if (isTTY && BINARY_FORMATS.includes(format))
    command.error(`error: ${format} is binary. Send it to a file or a pipe.`);
  const output =
    !format && isTTY ? (await import('../query/output/terminal')).TERMINAL_OUTPUT : OUTPUTS[format ?? 'jsonl'];
  const write = (bytes: Uint8Array): Promise<void> =>
    new Promise((resolve, reject) => process.stdout.write(bytes, (error) => (error ? reject(error) : resolve())));
  const summary = await answer(output, write);
  if (stats) process.stderr.write(`${JSON.stringify(summary.stats)}\n`);
}
