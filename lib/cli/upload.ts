import { basename } from 'node:path';
import type { Command } from 'commander';
import type { Uploaded } from '../client/upload';
import type { Receipt } from '../ingest/receipts';
import { WirelakeError } from '../schema/errors';
import { stackOption } from './lake';
import { progressBar } from './progress';
import { exitStatusOf, printable, receiptLines } from './receipt-text';
import type { DeployedLake } from './stack';
import { positiveInteger } from './table-flags';

interface Flags {
  readonly stack: string;
  readonly prefix: string;
  readonly replace?: boolean;
  readonly wait?: boolean;
  readonly timeout: number;
}

const HELP = `
Examples:
  wirelake upload calls day1.pb day2.pb --stack Wirelake --wait
  wirelake upload calls day1.pb --replace --stack Wirelake --wait
  wirelake upload calls calls.pb --prefix 2025/03/04/ --stack Wirelake

A file goes to <table>/<prefix><its name>. The same bytes at the same key are ingested once, unless --replace is given.
With --wait, each receipt is also a JSON line on standard output if that is a pipe, and the exit status is 0 for
committed, 3 for partial and 1 for rejected.`;

export function addUploadCommand(program: Command): void {
  program
    .command('upload')
    .description('Upload files to a table of a deployed lake.')
    .argument('<table>', "the table's name")
    .argument('<files...>', 'files of records: plain or compressed')
    .addOption(stackOption().makeOptionMandatory())
    .option('--prefix <prefix>', "what each key has between the table's folder and the file's name", '')
    .option('--replace', "take each key's earlier rows out, in the commit that adds the new ones")
    .option('--wait', 'wait for the receipts, and show them')
    .option('--timeout <seconds>', 'how long to wait for each receipt', positiveInteger, 900)
    .addHelpText('after', HELP)
    .action(upload);
}

async function upload(table: string, files: readonly string[], flags: Flags): Promise<void> {
  const [
    { findStack, requireTable },
    { uploadOf },
    { putUpload },
    { waitForReceipt },
    { receiptsWithFates },
    { DeltaLog },
  ] = await Promise.all([
    import('./stack'),
    import('./convert-files'),
    import('../client/upload'),
    import('../client/wait-for-receipt'),
    import('../ingest/ledger/fate'),
    import('../delta/delta-log'),
  ]);
  const sizes = (await Promise.all(files.map((path) => uploadOf(path)))).map(({ object }) => object.size);
  const names = files.map((path) => flags.prefix + basename(path));
  const deployed = await findStack(flags.stack);
  requireTable(deployed, table);
  if (flags.replace) checkReplace(deployed, names);
  const { s3, uploadBucket, lakeBucket } = deployed;
  const replaceIn = flags.replace ? lakeBucket : undefined;
  const log = new DeltaLog(deployed.lake.at(`tables/${table}`));
  const say = (line: string): unknown => process.stderr.write(`${line}\n`);

  const sent: { uploaded: Uploaded; before: Receipt[] }[] = [];
  for (const [index, path] of files.entries()) {
    const name = names[index];
    const before = flags.wait ? await receiptsWithFates(log, `${table}/${name}`) : [];
    const bar = progressBar(sizes[index]);
    const uploaded = await putUpload(s3, { uploadBucket, table, name, replaceIn }, { path }, bar.update).finally(
      bar.clear,
    );
    sent.push({ uploaded, before });
    if (!flags.wait || process.stderr.isTTY)
      say(`${printable(uploaded.key)}: uploaded${flags.wait ? ', waiting for its receipt' : ''}`);
  }
  if (!flags.wait) return;

  const receipts = [];
  for (const { uploaded, before } of sent) {
    const read = (): Promise<Receipt[]> => receiptsWithFates(log, uploaded.key);
    const { receipt, duplicate } = await waitForReceipt(uploaded, before, read, flags.timeout * 1000);
    say(`${printable(uploaded.key)}: ${receiptLines(receipt, log.store.location, duplicate).join('\n  ')}`);
    if (!process.stdout.isTTY) process.stdout.write(`${JSON.stringify(receipt)}\n`);
    receipts.push(receipt);
  }
  process.exitCode = exitStatusOf(receipts);
}

function checkReplace({ canReplace }: DeployedLake, names: readonly string[]): void {
  if (!canReplace) {
    throw new WirelakeError(
      "The stack's functions are too old to replace an upload, and would append it. Run `cdk deploy` first.",
    );
  }
  const shared = names.find((name, index) => names.indexOf(name) !== index);
  if (shared === undefined) return;
  throw new WirelakeError(
    `Two files would go to ${printable(shared)}, and one would replace the other. Upload each with its own --prefix.`,
  );
}
