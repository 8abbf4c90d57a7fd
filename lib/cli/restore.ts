import { type Command, InvalidArgumentError } from 'commander';
import type { DeltaLog } from '../delta/delta-log';
import type { RestorePlan } from '../maintenance/history/plan-restore';
import { type ConfirmFlags, confirm, withConfirmation } from './confirm';
import { keyList } from './history';
import { type LakeFlags, lakeOption, stackOption, TABLE_ARGUMENT, withTable } from './lake';
import { formatBytes, type ProgressBar, progressBar } from './progress';
import { count, printable } from './receipt-text';

interface Flags extends LakeFlags, ConfirmFlags {
  readonly toVersion: number;
}

const NAMED_KEYS = 20;

const HELP = `
Examples:
  wirelake restore calls --to-version 41 --dry-run
  wirelake restore calls --to-version 41 --stack Wirelake

Uploads that arrived after that version are taken out too. A restore is a version like any other, so another undoes it.
\`wirelake history\` lists the versions.`;

export function addRestoreCommand(program: Command): void {
  const command = program
    .command('restore')
    .description('Make a new version of a table with the rows of an earlier one.')
    .argument('<table>', TABLE_ARGUMENT)
    .requiredOption('--to-version <n>', 'the version whose rows to go back to', versionNumber)
    .addOption(lakeOption())
    .addOption(stackOption())
    .addHelpText('after', HELP);
  withConfirmation(command).action((table: string, flags: Flags) =>
    withTable(table, flags, (log) => restoreTable(table, log, flags)),
  );
}

async function restoreTable(table: string, log: DeltaLog, flags: Flags): Promise<void> {
  const [{ previewRestore }, { restoreWithLedger }, { loadSnapshot }] = await Promise.all([
    import('../maintenance/history/restore'),
    import('../ingest/ledger/restore-uploads'),
    import('../query/run-query'),
  ]);
  await loadSnapshot(log);
  const say = (text: string): void => void process.stderr.write(`${table}: ${printable(text)}\n`);
  const nothing = `already has the rows of version ${flags.toVersion}. Nothing was changed.`;
  const agreed = await confirm(flags, async () => {
    const plan = await previewRestore(log, flags.toVersion);
    if (plan) return `${table}: restoring version ${flags.toVersion} ${await effects(log, plan)}`;
    say(nothing);
    return undefined;
  });
  if (!agreed) return;

  let bar: ProgressBar | undefined;
  const onProgress = (done: number, planned: number): void => {
    bar ??= progressBar(planned);
    bar.update(done);
  };
  const restored = await restoreWithLedger(log, flags.toVersion, { onProgress }).finally(() => bar?.clear());
  if (!restored) return say(nothing);
  say(`version ${restored.version} restores version ${flags.toVersion}. It ${await effects(log, restored)}`);
  say(`to undo this, restore --to-version ${restored.base.version}`);
}

async function effects(log: DeltaLog, plan: RestorePlan): Promise<string> {
  const { dueFiles, expireAfterOf } = await import('../maintenance/expire');
  const { base, target, bringBack, remove, uploads, takesSchema, rowsAdded, rowsRemoved, atMost } = plan;
  const rows = (amount: number | null): string =>
    amount === null ? 'an unknown number of rows' : `${atMost ? 'at most ' : ''}${count(amount, 'row')}`;
  const bytes = formatBytes(bringBack.reduce((sum, { size }) => sum + size, 0));
  const files = `${count(bringBack.length, 'file')} copied back, ${bytes}; ${count(remove.length, 'file')} dropped`;
  const lines = [`brings back ${rows(rowsAdded)} and takes out ${rows(rowsRemoved)} (${files}).`];
  if (uploads.length > 0)
    lines.push(`That takes out ${count(uploads.length, 'upload')} that arrived since: ${keyList(uploads, NAMED_KEYS)}`);
  if (takesSchema) {
    lines.push(
      'The schema goes back too. Uploads that need the newer one are rejected until you migrate again or deploy the ' +
        'older one; `wirelake redrive --rejected` then takes them in.',
    );
  }
  const after = expireAfterOf(base);
  const { due } = dueFiles({ ...target, metadata: base.metadata }, after, log.clock.now());
  if (due.length > 0)
    lines.push(`expireAfter is ${after}, so the next maintenance drops ${count(due.length, 'file')} of that version.`);
  return lines.join('\n  ');
}

function versionNumber(text: string): number {
  if (!/^\d{1,15}$/.test(text)) throw new InvalidArgumentError('Give a version that `wirelake history` lists.');
  return Number(text);
}
