import type { Command } from 'commander';
import type { Version } from '../maintenance/history/history';
import { type LakeFlags, lakeOption, stackOption, TABLE_ARGUMENT, withTable } from './lake';
import { printable } from './receipt-text';
import { positiveInteger } from './table-flags';

interface Flags extends LakeFlags {
  readonly limit: number;
}

const NAMED_KEYS = 3;

const HELP = `
Examples:
  wirelake history calls
  wirelake history calls --limit 200 --stack Wirelake

It prints text on a terminal, and JSON Lines in a pipe, newest first.
Rows that were only copied to another file, as by compaction, count as neither added nor removed.`;

export function addHistoryCommand(program: Command): void {
  program
    .command('history')
    .description("List a table's versions: when, what, and the rows added and removed.")
    .argument('<table>', TABLE_ARGUMENT)
    .option('--limit <n>', 'the most versions to show', positiveInteger, 50)
    .addOption(lakeOption())
    .addOption(stackOption())
    .addHelpText('after', HELP)
    .action(async (table: string, flags: Flags) => {
      const [{ readHistory }, { loadSnapshot }] = await Promise.all([
        import('../maintenance/history/history'),
        import('../query/run-query'),
      ]);
      const versions = await withTable(table, flags, async (log) =>
        readHistory(log, await loadSnapshot(log), flags.limit),
      );
      const lines = process.stdout.isTTY ? historyLines(versions) : versions.map((each) => JSON.stringify(each));
      process.stdout.write(lines.map((line) => `${line}\n`).join(''));
      if (versions.length === flags.limit && versions[versions.length - 1].version > 0)
        process.stderr.write(`These are the newest ${flags.limit} versions. Raise --limit for more.\n`);
    });
}

export function historyLines(versions: readonly Version[]): string[] {
  const rows = [['version', 'added', 'removed', 'time (UTC)', 'what'], ...versions.map(cellsOf)];
  const widths = [0, 1, 2, 3].map((at) => rows.reduce((most, row) => Math.max(most, row[at].length), 0));
  return rows.map((row) => row.map((cell, at) => cell.padStart(widths[at] ?? 0)).join('  '));
}

function cellsOf(entry: Version): string[] {
  const { version, time, operation, parameters, engine, uploads, rowsAdded, rowsRemoved, atMost, restorable } = entry;
  const rows = (amount: number | null): string =>
    amount === null ? '?' : `${atMost ? '<=' : ''}${amount.toLocaleString('en-US')}`;
  const settings = Object.entries(parameters)
    .filter(([name, value]) => !(name === 'mode' && value === 'Append'))
    .map(([name, value]) => `${name}=${typeof value === 'string' ? value : JSON.stringify(value)}`);
  const what = [
    operation,
    ...settings,
    keyList(uploads, NAMED_KEYS),
    engine && engine !== 'Wirelake' ? `by ${engine}` : '',
    restorable ? '' : '(cannot be restored)',
  ];
  const text = printable(what.filter(Boolean).join(' ').replaceAll('\n', ' '));
  return [String(version), rows(rowsAdded), rows(rowsRemoved), time.slice(0, 19).replace('T', ' '), text];
}

export function keyList(keys: readonly string[], most: number): string {
  const named = keys.slice(0, most).join(', ');
  return keys.length > most ? `${named} and ${keys.length - most} more` : named;
}
