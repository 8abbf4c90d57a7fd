import { redefineTable } from '../config/redefine-table';
import type { DeltaLog } from '../delta/delta-log';
import type { Snapshot } from '../delta/snapshot';
import { rowCount } from '../delta/statistics';
import { readReceipts } from '../ingest/receipts';
import { EXPIRE_PROPERTY, expireAfterOf, NEVER } from '../maintenance/expire';
import { type Migration, migrate } from '../maintenance/migrate/migrate';
import { type MigrationPlan, planMigration, type Target } from '../maintenance/migrate/plan';
import { loadSnapshot } from '../query/run-query';
import { type ConfirmFlags, confirm } from './confirm';
import type { LakeFlags } from './lake';
import { formatBytes, progressBar } from './progress';
import { count, printable } from './receipt-text';
import { definitionOf, flagOf, settingsOf, type TableFlags } from './table-flags';

export interface MigrateFlags extends TableFlags, LakeFlags, ConfirmFlags {
  readonly table?: string;
}

/** The settings that bear on what a table stores. The others say how uploads are read. */
const STORED_SETTINGS: readonly string[] = [
  'schema',
  'importPaths',
  'message',
  'rows',
  'unpack',
  'partitionBy',
  'sortBy',
  'lookupBy',
  'compression',
  'dictionary',
  'enums',
  'timestamps',
  'recursionDepth',
  'expireAfter',
] satisfies (keyof TableFlags)[];
/** Without a terminal, progress is a line this often. */
const LINE_MS = 10_000;

export async function migrateTable(log: DeltaLog, table: string, flags: MigrateFlags): Promise<void> {
  const say = (text: string): unknown => process.stderr.write(`${printable(`${table}: ${text}`)}\n`);
  const snapshot = await loadSnapshot(log);
  const plan = await planMigration(log, snapshot, await targetOf(log, snapshot, flags));
  const unstored = Object.keys(settingsOf(flags)).filter((key) => !STORED_SETTINGS.includes(key));
  if (unstored.length > 0 && !flags.schema) {
    say(`a table does not store ${unstored.map(flagOf).join(', ')}: that is a setting of convert or a deploy`);
  }
  if (!plan) {
    say('nothing to do: the table already has this schema and layout');
    return;
  }
  if (!(await confirm(flags, () => preview(table, snapshot, plan)))) return;

  const progress = progressOf(say);
  const done = await migrate(log, plan, { onProgress: progress.update }).finally(progress.clear);
  say(done ? report(done) : 'nothing to do: another writer has made the change meanwhile');
  const doubt = plan.repair?.warning();
  if (done && doubt) say(doubt);
  if (done && flags.stack) say('now deploy the stack with the same schema and settings');
}

async function targetOf(log: DeltaLog, snapshot: Snapshot, flags: MigrateFlags): Promise<Target> {
  const { shape, expireAfter } =
    flags.table === undefined
      ? redefineTable(snapshot.schema, settingsOf(flags), process.cwd())
      : await definitionOf(flags, flags.table);
  const { compression, dictionary } = flags;
  const setsExpiry = expireAfter !== undefined && expireAfter !== expireAfterOf(snapshot);
  return {
    shape,
    addsFilters: flags.table !== undefined || flags.lookupBy !== undefined,
    receiptsOf: (key) => readReceipts(log.store, key),
    writeOptions: { ...(compression && { compression }), ...(dictionary !== undefined && { dictionary }) },
    ...(setsExpiry && { properties: { [EXPIRE_PROPERTY]: expireAfter } }),
  };
}

function preview(
  table: string,
  snapshot: Snapshot,
  { from, to, reasons, needsRewrite, target }: MigrationPlan,
): string {
  const files = snapshot.files.filter(needsRewrite);
  const rows = files.reduce((sum, { stats }) => sum + (rowCount(stats) ?? 0), 0);
  const bytes = files.reduce((sum, { size }) => sum + size, 0);
  const lines = [...reasons];
  if (reasons.length === 0 && to !== from) lines.push('The new schema fits the files as they are.');
  if (reasons.length === 0 && files.length > 0) lines.push('Records kept in _raw are decoded again.');
  const expireAfter = target.properties?.[EXPIRE_PROPERTY] ?? expireAfterOf(snapshot);
  const repartitions = JSON.stringify(from.partitionBy) !== JSON.stringify(to.partitionBy);
  if (target.properties) lines.push(`expireAfter becomes ${expireAfter}.`);
  else if (repartitions && expireAfter !== NEVER)
    lines.push(`expireAfter (${expireAfter}) goes by the new partitions.`);
  const impact = `${count(rows, 'row')} in ${count(files.length, 'file')} (${formatBytes(bytes)})`;
  return [`${table}: the migration rewrites ${impact}.`, ...lines].join('\n  ');
}

function report({ version, rows, filesRemoved, filesAdded, filesResumed }: Migration): string {
  if (filesRemoved === 0) return `migrated as version ${version}; no file needed rewriting`;
  const resumed = filesResumed > 0 ? ` (${filesResumed.toLocaleString('en-US')} by an earlier run)` : '';
  const files = `${count(filesRemoved, 'file')} rewritten${resumed} as ${filesAdded.toLocaleString('en-US')}`;
  return `migrated as version ${version}; ${count(rows, 'row')}, ${files}`;
}

function progressOf(say: (text: string) => void): { update(done: number, planned: number): void; clear(): void } {
  const bar = progressBar(0);
  let saidAt = performance.now();
  return {
    clear: bar.clear,
    update(done: number, planned: number): void {
      bar.update(done, planned);
      if (process.stderr.isTTY || performance.now() - saidAt < LINE_MS) return;
      saidAt = performance.now();
      say(`${Math.floor((100 * done) / planned)}%, ${formatBytes(done)} of ${formatBytes(planned)}`);
    },
  };
}
