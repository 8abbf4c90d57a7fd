import type { RollupSettings } from '../config/rollup-config';
import { FileWriter } from '../convert/file-writer';
import { commit } from '../delta/commit';
import type { DataFile } from '../delta/data-file';
import { DeltaLog } from '../delta/delta-log';
import { CommitConflictError, CommitUnknownError } from '../delta/log-errors';
import { grainRange } from '../delta/partition-values';
import { loadCodecs } from '../parquet/codecs';
import { Lake } from '../query/lake';
import type { QueryLimits } from '../query/limits';
import { loadSnapshot } from '../query/run-query';
import { runSql } from '../query/sql/run-sql';
import { ConfigError } from '../schema/errors';
import { evolve, shapeHash } from '../schema/evolve';
import type { ObjectStore } from '../storage/object-store';
import { CALENDAR, type Span } from './changed-periods';
import { instantSql, pathSql, planRollup, type RollupPlan, rollupSql } from './plan-rollup';
import { stalePeriods, stateIn, stateOf, stateProperties, type TableVersion } from './stale-periods';
import { writeRows } from './write-rows';

const ATTEMPTS = 3;

export interface RefreshOptions {
  /** Compute it whole, whatever has changed. */
  readonly full?: boolean;
  readonly limits?: QueryLimits;
}

export interface Refresh {
  /** How much of it was computed again. */
  readonly extent: 'nothing' | 'periods' | 'whole';
  /** Why, if it was computed whole. */
  readonly reason?: string;
  readonly rows: number;
  readonly filesAdded: number;
  readonly filesRemoved: number;
  readonly sourceFilesRead: number;
  readonly version: number;
}

/** Brings a rollup up to date with the tables of a lake, in one commit. */
export async function refreshRollup(
  root: ObjectStore,
  name: string,
  settings: RollupSettings,
  options: RefreshOptions = {},
): Promise<Refresh> {
  await loadCodecs();
  const log = new DeltaLog(root.at(`tables/${name}`));
  const lake = new Lake(root);
  for (let attempt = 0; attempt < ATTEMPTS; attempt++) {
    const refresh = await tryRefresh(lake, log, name, settings, options);
    if (refresh) return refresh;
  }
  throw new CommitConflictError(`Other refreshes of ${name} got in first ${ATTEMPTS} times. Try again.`);
}

/** Undefined if another refresh has committed meanwhile. */
async function tryRefresh(
  lake: Lake,
  log: DeltaLog,
  name: string,
  settings: RollupSettings,
  options: RefreshOptions,
): Promise<Refresh | undefined> {
  // Before the sources, so that they are at least as new as those that it reflects.
  const before = await log.latest();
  if (before && before.schema.source.language !== 'sql')
    throw new ConfigError(`${name} is a table of uploads. Give the rollup another name.`);
  const sources = new Map<string, TableVersion>();
  const find = async (table: string): Promise<TableVersion> => {
    const source =
      sources.get(table) ??
      (await lake.withTable(table, async (each) => ({ store: each.store, snapshot: await loadSnapshot(each) })));
    sources.set(table, source);
    return source;
  };
  const plan = await planRollup(name, settings, find);
  const isSameQuery = before?.schema.history.at(-1) === shapeHash(plan.shape);
  const stale = !before
    ? 'this is its first refresh'
    : options.full
      ? 'that was asked for'
      : isSameQuery
        ? await stalePeriods(plan, { store: log.store, snapshot: before }, sources)
        : 'its definition or its columns have changed';
  const [spans, reason] = typeof stale === 'string' ? [undefined, stale] : [stale, undefined];
  const result = { rows: 0, filesAdded: 0, filesRemoved: 0, sourceFilesRead: 0 };
  const reflects = stateOf(sources);
  if (before && spans?.length === 0 && reflects === stateIn(before))
    return { ...result, extent: 'nothing', version: before.version };
  if (before?.metadata.configuration['delta.appendOnly']?.toLowerCase() === 'true')
    throw new ConfigError(
      `The rollup ${name} has the table property delta.appendOnly, but a refresh replaces rows. Unset the property.`,
    );

  // Another query starts the table afresh: every file is replaced, so no column has to keep its type.
  const schema = isSameQuery ? before.schema : evolve(undefined, plan.shape);
  const writer = new FileWriter(log.store, schema);
  const writtenFrom = log.clock.now();
  try {
    for (const where of spans?.flatMap((span) => spanSql(plan, span)) ?? ['true']) {
      await runSql(find, { sql: rollupSql(schema, where) }, options, async ({ batches, summary }) => {
        result.rows += await writeRows(
          batches,
          schema,
          { compression: settings.compression, dictionary: 'auto' },
          writer,
        );
        result.sourceFilesRead += summary(0).stats.filesRead;
      });
    }
    const add = await writer.finish();
    const committed = await commit(log, (base) => {
      if (stateIn(base) !== stateIn(before) || base?.schema.history.at(-1) !== before?.schema.history.at(-1))
        return undefined;
      const remove = base?.files.filter((file) => !spans || spans.some((span) => holds(plan, span, file))) ?? [];
      Object.assign(result, { filesAdded: add.length, filesRemoved: remove.length });
      // Kept rows are vouched for only as far as they were checked, so a commit that came between is looked at next time.
      const isChecked = !spans || base?.version === before?.version;
      const verified = isChecked ? (base?.version ?? -1) + 1 : (before?.version ?? 0);
      return {
        operation: 'WRITE',
        parameters: { mode: 'Overwrite' },
        schema,
        properties: stateProperties(reflects, verified),
        add,
        remove,
        writtenFrom,
      };
    });
    if (committed)
      return {
        ...result,
        extent: !spans ? 'whole' : spans.length > 0 ? 'periods' : 'nothing',
        reason,
        version: committed.version,
      };
    await writer.abandon();
    return undefined;
  } catch (error) {
    if (!(error instanceof CommitUnknownError)) await writer.abandon();
    throw error;
  }
}

/** Conditions that together select a span's rows. They are apart so that each can prune the sources' files. */
function spanSql({ time }: RollupPlan, span: Span): string[] {
  const column = pathSql(time?.partition.source ?? []);
  if (span) return [`${column} >= ${instantSql(span.start)} AND ${column} < ${instantSql(span.end)}`];
  return [`${column} IS NULL`, `${column} < ${instantSql(CALENDAR.first)}`, `${column} > ${instantSql(CALENDAR.last)}`];
}

function holds({ time }: RollupPlan, span: Span, { partitionValues }: DataFile): boolean {
  const text = time ? partitionValues[time.partition.column] : null;
  if (!time || span === null || text === null) return span === null && text === null;
  const { min } = grainRange(time.partition, text, { kind: 'timestamp' });
  return min >= span.start && min < span.end;
}
