import { createHash } from 'node:crypto';
import type { Snapshot } from '../delta/snapshot';
import type { ObjectStore } from '../storage/object-store';
import { filesChangedSince } from './changed-files';
import { affectedSpans, mergeSpans, type Span } from './changed-periods';
import type { RollupPlan } from './plan-rollup';

/** The table property that says which versions of its sources a rollup reflects. */
const SOURCES_PROPERTY = 'wirelake.rollupSources';
/**
 * The one that vouches for its rows: at this version of the rollup, they were the query's result over those sources.
 * Rows that anything else has written, such as a release that computed in the machine's zone, are not built upon.
 */
const VERIFIED_PROPERTY = 'wirelake.rollupVerified';

type SourceVersions = Record<string, { readonly id: string; readonly version: number; readonly shape?: string }>;

export interface TableVersion {
  readonly store: ObjectStore;
  readonly snapshot: Snapshot;
}

type Sources = ReadonlyMap<string, TableVersion>;

export const stateIn = (snapshot: Snapshot | undefined): string | undefined =>
  snapshot?.metadata.configuration[SOURCES_PROPERTY];

export function stateOf(sources: Sources): string {
  const entries = [...sources].map(
    ([table, { snapshot }]) =>
      [table, { id: snapshot.metadata.id, version: snapshot.version, shape: snapshot.schema.history.at(-1) }] as const,
  );
  return JSON.stringify(Object.fromEntries(entries.sort(([a], [b]) => (a < b ? -1 : 1))) satisfies SourceVersions);
}

const digest = (state: string): string => createHash('sha256').update(state).digest('hex').slice(0, 16);

export function stateProperties(state: string, version: number): Record<string, string> {
  return { [SOURCES_PROPERTY]: state, [VERIFIED_PROPERTY]: JSON.stringify({ version, sources: digest(state) }) };
}

/** The partitions of a rollup to compute again, or why it must be computed whole. */
export async function stalePeriods(plan: RollupPlan, rollup: TableVersion, sources: Sources): Promise<Span[] | string> {
  if (plan.volatile) return `its SQL has ${plan.volatile}`;
  const state = stateIn(rollup.snapshot) ?? '{}';
  const verified = JSON.parse(rollup.snapshot.metadata.configuration[VERIFIED_PROPERTY] ?? '{}');
  if (verified.sources !== digest(state)) return 'an earlier release of Wirelake refreshed it last';
  const edits = await filesChangedSince(rollup.store, verified.version, rollup.snapshot);
  if (typeof edits === 'string') return edits;
  if (edits.length > 0) return 'something other than a refresh has written to it';

  const reflected: SourceVersions = JSON.parse(state);
  const spans: Span[][] = [];
  for (const [table, source] of sources) {
    const affected = await spansFrom(plan, table, source, reflected[table]);
    if (typeof affected === 'string') return `${table} has changed, and ${affected}`;
    spans.push(affected);
  }
  return mergeSpans(spans.flat());
}

async function spansFrom(
  { time }: RollupPlan,
  table: string,
  { store, snapshot }: TableVersion,
  reflected: SourceVersions[string] | undefined,
): Promise<Span[] | string> {
  if (reflected?.id !== snapshot.metadata.id || reflected.version > snapshot.version) return 'it was replaced';
  if (reflected.shape !== snapshot.schema.history.at(-1)) return 'it has another schema';
  const files = await filesChangedSince(store, reflected.version, snapshot);
  if (typeof files === 'string') return files;
  if (files.length === 0) return [];
  const follows = time?.follows.get(table);
  if (!time || !follows) return 'the rollup is not partitioned by a time grain of a timestamp or date column';
  if (typeof follows === 'string') return `the rollup does not follow its time: ${follows}`;
  const spans = follows.map((each) => affectedSpans(snapshot, files, each, time.partition.grain));
  return spans.find((each) => typeof each === 'string') ?? (spans as Span[][]).flat();
}
