import { type Command, InvalidArgumentError } from 'commander';
import type { DeltaLog } from '../delta/delta-log';
import type { Deletion } from '../maintenance/delete-rows';
import type { Params } from '../query/language/operands';
import { type ConfirmFlags, confirm, impactText, withConfirmation } from './confirm';
import { type LakeFlags, lakeOption, stackOption, TABLE_ARGUMENT, withTable } from './lake';
import { addParam } from './print-answer';
import { type ProgressBar, progressBar } from './progress';
import { count, printable } from './receipt-text';
import { isUrl } from './s3-url';

interface Flags extends LakeFlags, ConfirmFlags {
  readonly where: string;
  readonly param?: Params;
  readonly purge?: boolean;
}

/** No deployed function runs for longer. */
const FUNCTION_MS = 15 * 60 * 1000;

const HELP = `
Examples:
  wirelake delete calls --where "duration_seconds < 0" --dry-run
  wirelake delete calls --where 'caller = $who' --param who=+15550100 --purge --yes

It takes out the rows that \`wirelake query --where\` prints. Without --purge, \`wirelake restore\` undoes it.`;

export function addDeleteCommand(program: Command): void {
  const command = program
    .command('delete')
    .description('Take the rows that meet a condition out of a table.')
    .argument('<table>', TABLE_ARGUMENT)
    .requiredOption('--where <condition>', 'a SQL condition, as for query', once)
    .option('--param <name=value>', 'a value for $name in --where (repeat a name for a list)', addParam)
    .option('--purge', "also leave no copy in the table's folder; every earlier version is lost");
  withConfirmation(command)
    .addOption(lakeOption())
    .addOption(stackOption())
    .addHelpText('after', HELP)
    .action((table: string, flags: Flags) => withTable(table, flags, (log) => run(log, table, flags)));
}

/** Keeping only the last of two conditions would delete rows that the user meant to keep. */
function once(value: string, earlier?: string): string {
  if (earlier !== undefined) throw new InvalidArgumentError('Give it once, and join conditions with AND.');
  return value;
}

async function run(log: DeltaLog, table: string, flags: Flags): Promise<void> {
  const [{ checkChangeable }, { deleteRows, purgeRows }, { countRows }, { withCondition }, { loadSnapshot }] =
    await Promise.all([
      import('../delta/commit'),
      import('../maintenance/delete-rows'),
      import('../maintenance/drop-rows'),
      import('../query/row-condition'),
      import('../query/run-query'),
    ]);
  const { where, param: params, purge } = flags;
  const snapshot = await loadSnapshot(log);
  checkChangeable(log, snapshot, false);
  let bar: { planned: number; progress: ProgressBar } | undefined;
  const onProgress = (done: number, planned: number): void => {
    if (bar?.planned !== planned) bar = { planned, progress: progressBar(planned) };
    if (done < planned) bar.progress.update(done);
    else bar.progress.clear();
  };
  const say = (line: string): void => void process.stderr.write(`${printable(`${table}: ${line}`)}\n`);

  await withCondition(log.store, snapshot, { where, params }, async (condition) => {
    const preview = async (): Promise<string | undefined> => {
      const impact = await countRows(log, condition);
      const text = `${table}: this deletes ${impactText(impact)}.`;
      if (purge) return `${text} The purge erases every earlier version, and cannot be undone.`;
      if (impact.rows > 0 || flags.dryRun) return text;
      say(outcome(undefined));
      return undefined;
    };
    if (!(await confirm(flags, preview))) return;
    if (!purge) {
      const parameters = { predicate: where, ...(params && { params: JSON.stringify(params) }) };
      say(outcome(await deleteRows(log, condition, { parameters, onProgress })));
      return;
    }
    const { otherCopies } = await import('./other-copies');
    const { deletion, version, left } = await purgeRows(log, condition, {
      onProgress,
      graceMs: isUrl(log.store.location) ? FUNCTION_MS : 0,
      onTraced: async (uploads) => (await otherCopies(log, flags, uploads)).forEach(say),
    });
    say(outcome(deletion));
    if (version !== undefined) say(`purged. The history before version ${version} is lost, and cannot be restored.`);
    if (left.length === 0) return;
    const advice = "Delete other engines' files yourself; for a running writer's, purge again in 15 minutes";
    say(`these files are not in the table, and may hold the rows. ${advice}:\n  ${left.join('\n  ')}`);
  }).finally(() => bar?.progress.clear());
}

function outcome(deletion: Deletion | undefined): string {
  if (!deletion) return 'no row matches, so nothing was changed.';
  const { rowsRemoved, remove, add, version } = deletion;
  if (rowsRemoved === 0) return 'no row matches now, but earlier versions may have held some.';
  return `${count(rowsRemoved, 'row')} deleted in version ${version} (${count(remove.length, 'file')} removed, ${add.length} written).`;
}
