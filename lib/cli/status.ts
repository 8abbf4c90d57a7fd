import type { Command } from 'commander';
import type { DeltaLog } from '../delta/delta-log';
import type { Receipt } from '../ingest/receipts';
import { WirelakeError } from '../schema/errors';
import { type LakeFlags, lakeOption, openLake, stackOption, TABLE_ARGUMENT, withTable } from './lake';
import { formatBytes } from './progress';
import { count, exitStatusOf, printable, receiptLines, stateOf } from './receipt-text';
import { positiveInteger } from './table-flags';

interface Flags extends LakeFlags {
  readonly limit: number;
}

const HELP = `
Examples:
  wirelake status --stack Wirelake                     every table, its recent failures, and the queues
  wirelake status calls --limit 100                    one table of the local lake
  wirelake status calls calls/day1.pb --stack Wirelake the receipts of one upload

It prints text on a terminal, and JSON Lines in a pipe.
With a key, the exit status is the newest receipt's: 0 committed, 3 partial, 1 rejected or none yet.`;

export function addStatusCommand(program: Command): void {
  program
    .command('status')
    .description('Show what became of an upload, or tables with their recent failures.')
    .argument('[table]', TABLE_ARGUMENT)
    .argument('[key]', "an upload's key, or the path of a converted file")
    .option('--limit <n>', 'the most failures to show for a table', positiveInteger, 10)
    .addOption(lakeOption())
    .addOption(stackOption())
    .addHelpText('after', HELP)
    .action(async (table: string | undefined, key: string | undefined, flags: Flags) => {
      if (table === undefined) await showLake(flags);
      else if (key === undefined) await withTable(table, flags, (log) => showTable(table, log, flags));
      else await withTable(table, flags, (log) => showUpload(table, key, log));
    });
}

function show(json: object, lines: readonly string[]): void {
  process.stdout.write(`${process.stdout.isTTY ? lines.join('\n') : JSON.stringify(json)}\n`);
}

function linesOf(receipt: Receipt, { store }: DeltaLog): string[] {
  const heading = `${receipt.finishedAt}  ${stateOf(receipt)}  ${printable(receipt.key)}`;
  return [heading, ...receiptLines(receipt, store.location).map((line) => `  ${line}`)];
}

async function showUpload(table: string, given: string, log: DeltaLog): Promise<void> {
  const receipts = await (await import('./find-receipts')).findReceipts(log, table, given);
  const standing = receipts.filter(({ status, fate }) => status !== 'rejected' && !fate);
  const taken = standing.reduce((sum, { rows }) => sum + rows, 0);
  const rowsLeft = taken > 0 ? await rowsOfKey(log, receipts[0].key) : undefined;
  for (const receipt of receipts) {
    const lines = linesOf(receipt, log);
    if (receipt !== standing[0] || rowsLeft === undefined || rowsLeft >= taken) show(receipt, lines);
    else {
      const left = `  ${rowsLeft} of this key's ${count(taken, 'row')} left; the rest were deleted or have expired`;
      show({ ...receipt, rowsLeft }, [...lines, left]);
    }
  }
  process.exitCode = exitStatusOf([receipts[0]]);
}

/** Undefined for a table whose rows Wirelake may not take out. */
async function rowsOfKey(log: DeltaLog, key: string): Promise<number | undefined> {
  const [{ countRows }, { bySource }, { UnsupportedTableError }] = await Promise.all([
    import('../maintenance/drop-rows'),
    import('../maintenance/by-source'),
    import('../delta/log-errors'),
  ]);
  try {
    return (await countRows(log, bySource({ keys: [key] }))).rows;
  } catch (error) {
    if (error instanceof UnsupportedTableError) return undefined;
    throw error;
  }
}

async function showTable(table: string, log: DeltaLog, { limit }: Flags): Promise<void> {
  const [{ openFailures }, { loadSnapshot }, { describeTable }] = await Promise.all([
    import('../ingest/failures/open-failures'),
    import('../query/run-query'),
    import('../api/describe-table'),
  ]);
  const failures: Receipt[] = [];
  for await (const receipt of openFailures(log)) if (failures.push(receipt) >= limit) break;
  const snapshot = failures.length > 0 ? await log.latest() : await loadSnapshot(log);
  const {
    version = null,
    rows = 0,
    files = 0,
    bytes = 0,
  } = snapshot ? await describeTable(table, log.store, snapshot) : {};
  const size = `${count(rows, 'row')} in ${count(files, 'file')}, ${formatBytes(bytes)}, version ${version}`;
  show({ table, version, rows, files, bytes, failures }, [
    `${table}: ${snapshot ? size : 'nothing committed yet'}${failures.length > 0 ? '. Recent failures:' : ''}`,
    ...failures.flatMap((receipt) => linesOf(receipt, log)).map((line) => `  ${line}`),
  ]);
}

async function showLake(flags: Flags): Promise<void> {
  const [{ root, deployed }, { DeltaLog }] = await Promise.all([openLake(flags), import('../delta/delta-log')]);
  const tables = root.at('tables');
  const names = await tables.folders();
  if (names.length === 0 && !deployed) {
    throw new WirelakeError(`There are no tables in ${flags.lake}. Name a table folder, another --lake, or a --stack.`);
  }
  for (const name of names) await showTable(name, new DeltaLog(tables.at(name)), flags);
  if (!deployed) return;
  const { queueLength } = await import('./stack');
  const [waiting, deadLetters] = await Promise.all(
    [deployed.queueUrl, deployed.deadLetterQueueUrl].map((url) => queueLength(deployed, url)),
  );
  show({ waiting, deadLetters }, [`${count(waiting, 'upload')} waiting, ${count(deadLetters, 'dead letter')}`]);
}
