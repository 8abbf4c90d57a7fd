import type { RollupSettings } from '../config/rollup-config';
import { FileWriter } from '../convert/file-writer';
import { commit } from '../delta/commit';
import type { DataFile } from '../delta/data-file';
import { DeltaLog } from '../delta/delta-log';
import { CommitConflictError, CommitUnknownError } from '../delta/log-errors';
import { grainRange } from '../delta/partition-values';
import type { Snapshot } from '../delta/snapshot';
import { loadCodecs } from '../parquet/codecs';
import { Lake } from '../query/lake';
import type { QueryLimits } from '../query/limits';
import { loadSnapshot } from '../query/run-query';
import { runSql } from '../query/sql/run-sql';
import { ConfigError } from '../schema/errors';
import { evolve, shapeHash } from '../schema/evolve';
import type { ObjectStore } from '../storage/object-store';
import { affectedSpans, filesAddedSince, mergeSpans, type Span } from './changed-periods';
import { instantSql, pathSql, planRollup, type RollupPlan, rollupSql } from './plan-rollup';
import { writeRows } from './write-rows';

/** The table property that says which versions of its sources a rollup reflects. */
const SOURCES_PROPERTY = 'wirelake.rollupSources';
const ATTEMPTS = 3;

type SourceVersions = Record<string, { readonly id: string; readonly version: number; readonly shape?: string }>;
type Sources = ReadonlyMap<string, { readonly store: ObjectStore; readonly snapshot: Snapshot }>;

export interface RefreshOptions {
  /** Compute it whole, whatever has changed. */
  readonly full?: boolean;
  readonly limits?: QueryLimits;
}

export interface Refresh {
  /** How much of it was computed again. */
  readonly extent: 'nothing' | 'periods' | 'whole';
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
  const sources = new Map<string, { store: ObjectStore; snapshot: Snapshot }>();
  const find = async (table: string): Promise<{ store: ObjectStore; snapshot: Snapshot }> => {
    const source =
      sources.get(table) ??
      (await lake.withTable(table, async (each) => ({ store: each.store, snapshot: await loadSnapshot(each) })));
    sources.set(table, source);
    return source;
  };
  const plan = await planRollup(name, settings, find);
  const isSameQuery = before?.schema.history.at(-1) === shapeHash(plan.shape);
  const spans = isSameQuery && !options.full ? await changedSpans(plan, before, sources) : undefined;
  const result = { rows: 0, filesAdded: 0, filesRemoved: 0, sourceFilesRead: 0 };
  const reflects = stateOf(sources);
  if (before && spans?.length === 0 && reflects === stateIn(before))
    return { ...result, extent: 'nothing', version: before.version };

  // Another query starts the table afresh: every file is replaced, so no column has to keep its type.
  const schema = isSameQuery ? before.schema : evolve(undefined, plan.shape);
  const writer = new FileWriter(log.store, schema);
  const writtenFrom = log.clock.now();
  try {
    for (const where of spans?.map((span) => spanSql(plan, span)) ?? ['true']) {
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
      return {
        operation: 'WRITE',
        parameters: { mode: 'Overwrite' },
        schema,
        properties: { [SOURCES_PROPERTY]: reflects },
        add,
        remove,
        writtenFrom,
      };
    });
    if (committed)
      return {
        ...result,
        extent: !spans ? 'whole' : spans.length > 0 ? 'periods' : 'nothing',
        version: committed.version,
      };
    await writer.abandon();
    return undefined;
  } catch (error) {
    if (!(error instanceof CommitUnknownError)) await writer.abandon();
    throw error;
  }
}

const stateIn = (snapshot: Snapshot | undefined): string | undefined =>
  snapshot?.metadata.configuration[SOURCES_PROPERTY];

function stateOf(sources: Sources): string {
  const entries = [...sources].map(
    ([table, { snapshot }]) =>
      [table, { id: snapshot.metadata.id, version: snapshot.version, shape: snapshot.schema.history.at(-1) }] as const,
  );
  return JSON.stringify(Object.fromEntries(entries.sort(([a], [b]) => (a < b ? -1 : 1))) satisfies SourceVersions);
}

/** The partitions to compute again; undefined for all. */
async function changedSpans(
  { time, readsClock }: RollupPlan,
  rollup: Snapshot,
  sources: Sources,
): Promise<Span[] | undefined> {
  if (readsClock) return undefined;
  const reflected: SourceVersions = JSON.parse(stateIn(rollup) ?? '{}');
  const spans: Span[] = [];
  for (const [table, { store, snapshot }] of sources) {
    const { id, version = 0, shape } = reflected[table] ?? {};
    if (id !== snapshot.metadata.id || version > snapshot.version || shape !== snapshot.schema.history.at(-1))
      return undefined;
    const files = await filesAddedSince(store, version, snapshot.version);
    if (files?.length === 0) continue;
    const followed = time?.follows.get(table);
    const affected = files && time && followed && affectedSpans(snapshot, files, followed, time.partition.grain);
    if (!affected) return undefined;
    for (const span of affected) spans.push(span);
  }
  return mergeSpans(spans);
}

function spanSql({ time }: RollupPlan, span: Span): string {
  const column = pathSql(time?.partition.source ?? []);
  return span ? `${column} >= ${instantSql(span.start)} AND ${column} < ${instantSql(span.end)}` : `${column} IS NULL`;
}

function holds({ time }: RollupPlan, span: Span, { partitionValues }: DataFile): boolean {
  const text = time ? partitionValues[time.partition.column] : null;
  if (!time || span === null || text === null) return span === null && text === null;
  const { min } = grainRange(time.partition, text, { kind: 'timestamp' });
  return min >= span.start && min < span.end;
}
