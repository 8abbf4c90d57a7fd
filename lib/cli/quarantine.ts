import { type Command, Option } from 'commander';
import type { DeltaLog } from '../delta/delta-log';
import { readQuarantine } from '../ingest/failures/read-quarantine';
import type { Receipt } from '../ingest/receipts';
import { EXIT } from './exit-status';
import { type LakeFlags, lakeOption, stackOption, TABLE_ARGUMENT, withTable } from './lake';
import { recordLines, shownRecords } from './quarantine-records';
import { count, fateText, printable } from './receipt-text';
import { positiveInteger } from './table-flags';

interface Flags extends LakeFlags {
  readonly format?: 'text' | 'jsonl';
  readonly limit?: number;
}

const HELP = `
Examples:
  wirelake quarantine calls                             the bad records of every upload, the newest upload first
  wirelake quarantine calls calls/day1.pb --stack Wirelake
  wirelake quarantine orders day1.csv --format jsonl    key, uploadedAt, offset, line, reason, and text or hex

The records of uploads that were replaced or removed are left out.`;

export function addQuarantineCommand(program: Command): void {
  const format = new Option('--format <format>', 'output format (default: text on a terminal, jsonl in a pipe)');
  program
    .command('quarantine')
    .description('Show the records that could not be read: their upload, place, reason, and text or hex.')
    .argument('<table>', TABLE_ARGUMENT)
    .argument('[key]', "an upload's key, or the path of a converted file")
    .option('--limit <n>', 'the most records to show (default: all)', positiveInteger)
    .addOption(format.choices(['text', 'jsonl']))
    .addOption(lakeOption())
    .addOption(stackOption())
    .addHelpText('after', HELP)
    .action((table: string, key: string | undefined, flags: Flags) =>
      withTable(table, flags, async (log) => {
        const receipts = key === undefined ? await tableFailures(log) : await keyFailures(log, table, key);
        await show(log, receipts, flags);
      }),
    );
}

function say(message: string): void {
  process.stderr.write(`${printable(message)}\n`);
}

async function tableFailures(log: DeltaLog): Promise<Receipt[]> {
  const { openFailures } = await import('../ingest/failures/open-failures');
  const receipts: Receipt[] = [];
  for await (const receipt of openFailures(log)) receipts.push(receipt);
  if (receipts.length === 0) await (await import('../query/run-query')).loadSnapshot(log);
  const rejected = receipts.filter(({ status }) => status === 'rejected').length;
  if (rejected > 0) say(`${count(rejected, 'upload')} rejected whole, with no quarantine: see \`wirelake status\`.`);
  return receipts;
}

async function keyFailures(log: DeltaLog, table: string, key: string): Promise<Receipt[]> {
  const receipts = await (await import('./find-receipts')).findReceipts(log, table, key);
  const [newest] = receipts;
  if (newest.status === 'rejected') say(`${key} was rejected whole: ${newest.reasons.join(' ')}`);
  else if (newest.fate) say(`${key} was ${fateText(newest)}.`);
  return receipts.filter(({ fate }) => !fate);
}

async function show(log: DeltaLog, receipts: readonly Receipt[], { format, limit = Infinity }: Flags): Promise<void> {
  const isText = format ? format === 'text' : process.stdout.isTTY;
  const tableId = (await log.latest())?.metadata.id;
  const partial = receipts.filter((receipt) => receipt.quarantine && receipt.tableId === tableId);
  let shown = 0;
  for (const receipt of partial) {
    if (shown >= limit) break;
    const { key, quarantine = '', uploadedAt } = receipt;
    const stored = await readQuarantine(log.store, quarantine);
    if (!stored) {
      say(`${log.store.location}/${quarantine} has been deleted. To see its records, send ${key} with --replace.`);
      process.exitCode = EXIT.failed;
      continue;
    }
    const records = await shownRecords(receipt, stored.slice(0, limit - shown));
    shown += records.length;
    const lines = isText
      ? [`${printable(key)}, uploaded ${uploadedAt}`, ...records.flatMap(recordLines).map((line) => `  ${line}`)]
      : records.map((record) => JSON.stringify(record));
    process.stdout.write(`${lines.join('\n')}\n`);
  }

  const total = partial.reduce((sum, { quarantined }) => sum + quarantined, 0);
  const amount = `${count(total, 'record')} of ${count(partial.length, 'upload')}`;
  const advice = 'To get them in, correct the file or the schema, then convert or upload the file with --replace.';
  say(total === 0 ? 'No records are quarantined.' : `${amount}${shown < total ? `, ${shown} shown` : ''}. ${advice}`);
}
