import { createInterface } from 'node:readline/promises';
import type { Command } from 'commander';
import type { Impact } from '../maintenance/drop-rows';
import { WirelakeError } from '../schema/errors';
import { count, printable } from './receipt-text';

export interface ConfirmFlags {
  readonly dryRun?: boolean;
  readonly yes?: boolean;
}

/** Adds the flags of a command that changes rows. */
export function withConfirmation(command: Command): Command {
  return command
    .option('--dry-run', 'print the rows and files affected, and change nothing')
    .option('-y, --yes', 'do not ask; needed in a script or a pipe');
}

/**
 * Whether to go ahead. `preview` says what would happen, or gives undefined if nothing would; with `--yes` it is not
 * called. A dry run prints it and answers false. A pipe, or any answer but yes, is an error.
 */
export async function confirm(
  { dryRun, yes }: ConfirmFlags,
  preview: () => string | undefined | Promise<string | undefined>,
): Promise<boolean> {
  if (yes && !dryRun) return true;
  const text = await preview();
  if (text === undefined) return false;
  if (dryRun) {
    process.stdout.write(`${printable(text)}\nNothing was changed: this is a dry run.\n`);
    return false;
  }
  process.stderr.write(`${printable(text)}\n`);
  if (!process.stdin.isTTY || !process.stderr.isTTY) {
    throw new WirelakeError('Nothing was changed: there is no terminal to ask on. Add --yes to go ahead.');
  }
  if (/^y(es)?$/i.test((await ask('Go ahead? [y/N] ')).trim())) return true;
  throw new WirelakeError('Nothing was changed.');
}

async function ask(question: string): Promise<string> {
  const terminal = createInterface({ input: process.stdin, output: process.stderr });
  const ended = new Promise<string>((resolve) => terminal.once('close', () => resolve('')));
  try {
    return await Promise.race([terminal.question(question).catch(() => ''), ended]);
  } finally {
    terminal.close();
  }
}

/** As in `3 rows (1 file dropped, 2 rewritten)`. */
export function impactText({ rows, filesDropped, filesRewritten }: Impact): string {
  return `${count(rows, 'row')} (${count(filesDropped, 'file')} dropped, ${filesRewritten.toLocaleString('en-US')} rewritten)`;
}
