import type { DataFile } from '../delta/data-file';
import { addedFile } from '../delta/log-actions';
import { readCommit } from '../delta/log-files';
import type { Snapshot } from '../delta/snapshot';
import { fileBounds } from '../query/plan/file-bounds';
import { parquetPathOf } from '../query/plan/prune';
import type { ScalarType } from '../schema/column';
import { type Period, periodOf } from '../schema/periods';
import { MAX_SECONDS, MIN_SECONDS } from '../schema/scalar-text';
import type { TimeGrain } from '../schema/table-schema';
import type { ObjectStore } from '../storage/object-store';
import { inOrder } from '../storage/parallel';
import type { SourceTime } from './plan-rollup';

/** The files whose rows are new since a version. Undefined if rows were also replaced, or the log no longer tells. */
export async function filesAddedSince(
  store: ObjectStore,
  since: number,
  latest: number,
): Promise<DataFile[] | undefined> {
  const files: DataFile[] = [];
  const versions = Array.from({ length: latest - since }, (_, index) => since + 1 + index);
  for await (const actions of inOrder(versions, 32, (version) => readCommit(store, version))) {
    if (!actions || actions.some(({ remove }) => remove?.dataChange)) return undefined;
    for (const { add } of actions) if (add?.dataChange) files.push(addedFile(add));
  }
  return files;
}

/** Whole partitions of a rollup; null is the one of the rows without a time. */
export type Span = Period | null;

/** The partitions of a rollup that the rows of a source's files can affect. Undefined if their statistics do not say. */
export function affectedSpans(
  { schema }: Pick<Snapshot, 'schema'>,
  files: readonly DataFile[],
  { field, microsPerUnit, grain }: SourceTime,
  partitionGrain: TimeGrain,
): Span[] | undefined {
  const type = field.type as ScalarType;
  const boundsOf = fileBounds(schema.columns, { parquetPath: parquetPathOf(field), type });
  const partitionOf = (micros: bigint): Period => periodOf(partitionGrain, periodOf(grain, micros).start);
  const spans: Span[] = [];
  for (const file of files) {
    const { min, max, nulls, rows } = boundsOf(file);
    if (nulls === undefined || (nulls < rows && min === undefined)) return undefined;
    if (nulls > 0) spans.push(null);
    if (nulls === rows) continue;
    const [from, to] = [min, max].map((bound) => BigInt(bound as bigint | number) * microsPerUnit);
    if (from < MIN_SECONDS * 1e6 || to > MAX_SECONDS * 1e6) return undefined;
    spans.push({ start: partitionOf(from).start, end: partitionOf(to).end });
  }
  return spans;
}

/** Each span is a query, so past this many the gaps between them are computed too. */
const MAX_SPANS = 32;

/** The same partitions as spans that neither touch nor overlap. */
export function mergeSpans(spans: readonly Span[]): Span[] {
  const merged: Period[] = [];
  for (const { start, end } of spans.filter((span) => span !== null).sort((a, b) => Number(a.start - b.start))) {
    const last = merged.at(-1);
    if (!last || (start > last.end && merged.length < MAX_SPANS)) merged.push({ start, end });
    else if (end > last.end) merged[merged.length - 1] = { start: last.start, end };
  }
  return spans.includes(null) ? [...merged, null] : merged;
}
