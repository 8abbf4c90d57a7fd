import { checkChangeable } from '../../delta/commit';
import type { DataFile } from '../../delta/data-file';
import type { DeltaLog } from '../../delta/delta-log';
import { isMapped, rewriteBan } from '../../delta/log-metadata';
import type { Snapshot } from '../../delta/snapshot';
import { writeOptionsOf } from '../../parquet/encode-row-group';
import { bloomFilterRange, type Chunk, type Footer } from '../../parquet/footer';
import type { WriteOptions } from '../../parquet/writer/encode-chunks';
import { leavesOf } from '../../schema/column';
import { needsColumnMapping } from '../../schema/delta-types';
import { NeedsMigrationError } from '../../schema/errors';
import { migratedSchema, rewritesFor } from '../../schema/evolve';
import { hasFilter, lookupPaths } from '../../schema/lookup';
import type { TableSchema, TableShape } from '../../schema/table-schema';
import { inOrder } from '../../storage/parallel';
import { evolveTable } from '../evolve-table';
import { staleTest } from '../plan-compaction';
import { type PresenceRepair, presenceRepair } from '../retype/repair-presence';
import { checkRemoved, StoredFile } from '../stored-file';

const PARALLEL_FOOTERS = 16;

/** What a table is to become. */
export interface Target {
  readonly shape: TableShape;
  /** Those that are given. Otherwise a file is rewritten with its own. */
  readonly writeOptions?: Partial<WriteOptions>;
  /** Whether files that lack one of the shape's bloom filters are a reason to rewrite. */
  readonly addsFilters?: boolean;
  /** Table properties to set in the same commit. */
  readonly properties?: Readonly<Record<string, string>>;
  /** A key's receipts, which tell when its rows came, and under which schema. */
  readonly receiptsOf: Parameters<typeof presenceRepair>[2];
}

export interface MigrationPlan {
  readonly target: Target;
  readonly from: TableSchema;
  readonly to: TableSchema;
  /** Why every file is rewritten. Without any, only those are that keep records which `to` has not decoded. */
  readonly reasons: readonly string[];
  readonly repair?: PresenceRepair;
  needsRewrite(file: DataFile): boolean;
}

/** How a table gets to `target`; undefined if it is there. Throws `IncompatibleSchemaError` if no rewrite would do. */
export async function planMigration(
  log: DeltaLog,
  snapshot: Snapshot,
  target: Target,
): Promise<MigrationPlan | undefined> {
  const from = snapshot.schema;
  const reasons = await reasonsToRewrite(log, snapshot, target);
  const repair = await presenceRepair(log, snapshot, target.receiptsOf);
  if (repair) reasons.push('Rows from before a field became optional or part of a oneof are repaired.');
  if (reasons.length > 0) {
    const to: TableSchema = { ...migratedSchema(from, target.shape), settled: true };
    checkChangeable(log, snapshot, true);
    return { target, from, to, reasons, repair, needsRewrite: () => true };
  }
  const to = evolveTable(snapshot, target.shape);
  const needsRewrite = rewriteBan(snapshot.metadata, true) ? (): boolean => false : staleTest(to);
  const { configuration } = snapshot.metadata;
  const setsProperty = Object.entries(target.properties ?? {}).some(([name, value]) => configuration[name] !== value);
  if (to === from && !setsProperty && !snapshot.files.some(needsRewrite)) return undefined;
  return { target, from, to, reasons, needsRewrite };
}

async function reasonsToRewrite(log: DeltaLog, snapshot: Snapshot, target: Target): Promise<string[]> {
  const { shape, writeOptions = {}, addsFilters } = target;
  const { schema, metadata } = snapshot;
  const reasons = [...rewritesFor(schema, shape)];
  try {
    const isRenamed = reasons.length === 0 && needsColumnMapping(evolveTable(snapshot, shape).columns);
    if (isRenamed && !isMapped(metadata)) reasons.push('Columns get new names, without column mapping.');
  } catch (error) {
    if (!(error instanceof NeedsMigrationError)) throw error;
    reasons.push(error.message);
  }
  if (isMapped(metadata)) reasons.push('Column mapping is on, and is turned off.');
  if (shape.sortBy.length > 0 && JSON.stringify(shape.sortBy) !== JSON.stringify(schema.sortBy)) {
    reasons.push(`Rows are sorted by ${shape.sortBy.map((path) => path.join('.')).join(', ')}.`);
  }
  if (addsFilters && reasons.length === 0 && (await lacksFilters(log, snapshot, shape))) {
    reasons.push(`Files get bloom filters for ${lookupPaths(shape.columns).join(', ')}.`);
  }
  if (await isWrittenOtherwise(log, snapshot, writeOptions)) {
    const settings = Object.entries(writeOptions).map(([name, value]) => `${name} ${value}`);
    reasons.push(`Files get ${settings.join(' and ')}.`);
  }
  return reasons;
}

async function isWrittenOtherwise(log: DeltaLog, snapshot: Snapshot, wanted: Partial<WriteOptions>): Promise<boolean> {
  const names = Object.keys(wanted) as (keyof WriteOptions)[];
  const differs = (footer: Footer): boolean =>
    !footer.note || names.some((name) => writeOptionsOf(footer)[name] !== wanted[name]);
  return names.length > 0 && someFooter(log, snapshot, differs);
}

async function lacksFilters(log: DeltaLog, snapshot: Snapshot, shape: TableShape): Promise<boolean> {
  const leaves = leavesOf(evolveTable(snapshot, shape).columns).filter(hasFilter);
  const paths = new Set(leaves.map(({ parquetPath }) => parquetPath.join('\0')));
  const lacksOne = (chunk: Chunk): boolean =>
    paths.has(chunk.path.join('\0')) && chunk.nulls !== chunk.values && !bloomFilterRange(chunk);
  return (
    paths.size > 0 &&
    someFooter(log, snapshot, ({ rowGroups }) => rowGroups.some(({ chunks }) => chunks.some(lacksOne)))
  );
}

async function someFooter(log: DeltaLog, { files }: Snapshot, test: (footer: Footer) => boolean): Promise<boolean> {
  const footers = inOrder(files, PARALLEL_FOOTERS, (file) =>
    new StoredFile(log.store, file).footer().catch((error) => checkRemoved(log, error)),
  );
  for await (const footer of footers) if (footer && test(footer)) return true;
  return false;
}
