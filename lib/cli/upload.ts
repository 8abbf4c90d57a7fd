import { basename } from 'node:path';
import type { Command } from 'commander';
import type { Uploaded } from '../client/upload';
import { stackOption } from './lake';
import { progressBar } from './progress';
import { exitStatusOf, printable, receiptLines } from './receipt-text';
import { positiveInteger } from './table-flags';

interface Flags {
  readonly stack: string;
  readonly prefix: string;
  readonly wait?: boolean;
  readonly timeout: number;
}

const HELP = `
Examples:
  wirelake upload calls day1.pb day2.pb --stack Wirelake --wait
  wirelake upload calls calls.pb --prefix 2025/03/04/ --stack Wirelake

A file goes to <table>/<prefix><its name>. The same bytes at the same key are ingested once.
With --wait, each receipt is also a JSON line on standard output if that is a pipe, and the exit status is 0 for
committed, 3 for partial and 1 for rejected.`;

export function addUploadCommand(program: Command): void {
  program
    .command('upload')
    .description('Upload files to a table of a deployed lake.')
    .argument('<table>', "the table's name")
    .argument('<files...>', 'files of records: plain, gzip or zstd')
    .addOption(stackOption().makeOptionMandatory())
    .option('--prefix <prefix>', "what each key has between the table's folder and the file's name", '')
    .option('--wait', 'wait for the receipts, and show them')
    .option('--timeout <seconds>', 'how long to wait for each receipt', positiveInteger, 900)
    .addHelpText('after', HELP)
    .action(upload);
}

async function upload(table: string, files: readonly string[], flags: Flags): Promise<void> {
  const [{ findStack, requireTable }, { uploadOf }, { putUpload, waitForReceipt }, { readReceipts }] =
    await Promise.all([
      import('./stack'),
      import('./convert-files'),
      import('../client/upload'),
      import('../ingest/receipts'),
    ]);
  const sizes = (await Promise.all(files.map(uploadOf))).map(({ object }) => object.size);
  const deployed = await findStack(flags.stack);
  requireTable(deployed, table);
  const say = (line: string): unknown => process.stderr.write(`${line}\n`);

  const uploads: Uploaded[] = [];
  for (const [index, path] of files.entries()) {
    const bar = progressBar(sizes[index]);
    const key = `${table}/${flags.prefix}${basename(path)}`;
    uploads.push(await putUpload(deployed.s3, deployed.uploadBucket, key, { path }, bar.update).finally(bar.clear));
    if (!flags.wait || process.stderr.isTTY)
      say(`${printable(key)}: uploaded${flags.wait ? ', waiting for its receipt' : ''}`);
  }
  if (!flags.wait) return;

  const store = deployed.lake.at(`tables/${table}`);
  const receipts = [];
  for (const uploaded of uploads) {
    const receipt = await waitForReceipt(uploaded, () => readReceipts(store, uploaded.key), flags.timeout * 1000);
    const isEarlier = receipt.versionId !== undefined && receipt.versionId !== uploaded.versionId;
    say(`${printable(uploaded.key)}: ${receiptLines(receipt, store.location, isEarlier).join('\n  ')}`);
    if (!process.stdout.isTTY) process.stdout.write(`${JSON.stringify(receipt)}\n`);
    receipts.push(receipt);
  }
  process.exitCode = exitStatusOf(receipts);
}
