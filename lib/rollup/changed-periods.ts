import type { DataFile } from '../delta/data-file';
import { parsePartitionValue } from '../delta/partition-values';
import type { Snapshot } from '../delta/snapshot';
import { pathName } from '../query/language/fields';
import { type FileBounds, fileBounds } from '../query/plan/file-bounds';
import { absentValue } from '../schema/absent-value';
import { physicalName, type ScalarType, type Value } from '../schema/column';
import { type Period, periodOf } from '../schema/periods';
import { MAX_SECONDS, MIN_SECONDS } from '../schema/scalar-text';
import type { TimeGrain } from '../schema/table-schema';
import type { SourceTime } from './time-values';

/** Whole partitions of a rollup; null is the one of the rows whose time is null, or outside `CALENDAR`. */
export type Span = Period | null;

/** The first and the last instant that have a partition of their own. */
export const CALENDAR = { first: BigInt(MIN_SECONDS) * 1_000_000n, last: BigInt(MAX_SECONDS) * 1_000_000n + 999_999n };

/**
 * The partitions of a rollup that the rows of a source's files can affect, or why that is not known. A greatest time
 * that another engine has cut to milliseconds is still in the right partition.
 */
export function affectedSpans(
  { schema }: Pick<Snapshot, 'schema'>,
  files: readonly DataFile[],
  { path, microsPerUnit, cuts }: SourceTime,
  partitionGrain: TimeGrain,
): Span[] | string {
  const type = path[path.length - 1].type as ScalarType;
  const parquetPath = path.map(physicalName);
  const stored = fileBounds(schema.columns, { parquetPath, type });
  const boundsOf = (file: DataFile): FileBounds => {
    const text = path.length === 1 ? file.partitionValues[parquetPath[0]] : undefined;
    if (text === undefined) return stored(file);
    const value = parsePartitionValue(text || null, type) as number | bigint | null;
    return value === null ? { nulls: 1, rows: 1 } : { min: value, max: value, nulls: 0, rows: 1 };
  };
  const spanOf = (min: Value, max: Value): Period | undefined => {
    const [from, to] = [min, max].map((bound) => BigInt(bound as bigint | number) * microsPerUnit);
    if (from < CALENDAR.first || to >= periodOf('year', CALENDAR.last).start) return undefined;
    const first = cuts.reduce((time, { grain }) => periodOf(grain, time).start, from);
    const last = cuts.reduce((time, { grain, within }) => (within ? time : periodOf(grain, time).start), to);
    return { start: periodOf(partitionGrain, first).start, end: periodOf(partitionGrain, last).end };
  };
  // A stored null reads as the field's zero value, if it has one.
  const zero = absentValue(path[path.length - 1]);
  const ofNulls = zero === null ? [null] : [null, spanOf(zero, zero)];

  const spans: Span[] = [];
  for (const file of files) {
    const { min, max, nulls, rows } = boundsOf(file);
    const affected = nulls === 0 ? [] : [...ofNulls];
    if (min !== undefined && max !== undefined) affected.push(spanOf(min, max));
    else if (nulls === undefined || nulls !== rows)
      return `its file ${file.path} has no statistics for ${pathName(path)}`;
    if (affected.includes(undefined))
      return `its file ${file.path} has a ${pathName(path)} outside the years 1 to 9998`;
    spans.push(...(affected as Span[]));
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
