import { commit } from '../delta/commit';
import type { DataFile } from '../delta/data-file';
import type { DeltaLog } from '../delta/delta-log';
import { rewriteBan } from '../delta/log-metadata';
import { grainRange, grainText } from '../delta/partition-values';
import type { Snapshot } from '../delta/snapshot';
import { rowCount, statisticsReader } from '../delta/statistics';
import { physicalName, type ScalarType } from '../schema/column';
import { parseDuration } from '../schema/duration';
import { columnsAt } from '../schema/evolve';
import type { PartitionField, TableSchema, TimeGrain } from '../schema/table-schema';

export const EXPIRE_PROPERTY = 'wirelake.expireAfter';
export const NEVER = 'never';

const FINEST_FIRST: readonly TimeGrain[] = ['hour', 'day', 'month', 'year'];
const PARTITION_TEXT = /^\d{1,4}(-\d\d){0,3}$/;

type TimePartition = PartitionField & { readonly grain: TimeGrain };

export interface Expiry {
  /** The table's `expireAfter`. */
  readonly after: string;
  readonly files: number;
  readonly rows: number;
  /** Why rows that may be due are still there. */
  readonly hindrance?: string;
}

export function expireAfterOf(snapshot: Snapshot | undefined): string {
  return snapshot?.metadata.configuration[EXPIRE_PROPERTY] ?? NEVER;
}

/** Drops the time partitions that ended longer ago than the table's `expireAfter`. Undefined if it has none. */
export async function expire(log: DeltaLog): Promise<Expiry | undefined> {
  let expiry: Expiry | undefined;
  await commit(log, (base) => {
    const after = expireAfterOf(base);
    expiry = undefined;
    if (!base || after === NEVER) return undefined;
    const { due, hindrance } = dueFiles(base, after, log.clock.now());
    const rows = due.reduce((sum, { stats }) => sum + (rowCount(stats) ?? 0), 0);
    expiry = { after, files: due.length, rows, ...(hindrance && { hindrance }) };
    return due.length > 0 ? { operation: 'EXPIRE', parameters: { expireAfter: after }, remove: due } : undefined;
  });
  return expiry;
}

/** The files that hold nothing but rows of expired partitions. It opens none. */
export function dueFiles(
  { schema, files, metadata }: Pick<Snapshot, 'schema' | 'files' | 'metadata'>,
  after: string,
  now: number,
): { due: DataFile[]; hindrance?: string } {
  if (after === NEVER) return { due: [] };
  const [age, field, ban] = [parseDuration(after), timePartition(schema), rewriteBan(metadata, false)];
  if (age === undefined) return { due: [], hindrance: `${EXPIRE_PROPERTY} is no time such as 90d` };
  if (!field) return { due: [], hindrance: 'the table has no time partition' };
  if (ban) return { due: [], hindrance: `the table has ${ban} set` };
  const oldestKept = grainText(Math.floor((now - age) / 1000), field.grain);
  if (oldestKept === null) return { due: [] };

  const source = columnsAt(schema.columns, field.source);
  const type = source[source.length - 1].type as ScalarType;
  const column = physicalName(columnsAt(schema.columns, [field.column])[0]);
  const startOf = (text: string): number | bigint => grainRange(field, text, type).min;
  const firstKept = startOf(oldestKept);
  const isExpired = ({ partitionValues }: DataFile): boolean => {
    const text = partitionValues[column] ?? '';
    return PARTITION_TEXT.test(text) && startOf(text) < firstKept;
  };
  // Another engine's rows need not lie in the partition that their time belongs in.
  const boundsOf = statisticsReader(schema.columns, { parquetPath: source.map(physicalName), type });
  const holdsOnlyOld = (file: DataFile): boolean => {
    if (!file.foreign) return true;
    const { max, nulls } = boundsOf(file);
    return nulls === 0 && max !== undefined && (max as number | bigint) < firstKept;
  };

  const expired = files.filter(isExpired);
  const due = expired.filter(holdsOnlyOld);
  const doubtful = expired.find((file) => !holdsOnlyOld(file));
  if (!doubtful) return { due };
  return {
    due,
    hindrance:
      `files of another engine, such as ${doubtful.path}, may hold rows with a later ${field.source.join('.')} or ` +
      'none. Take their old rows out with `wirelake delete`',
  };
}

/** The finest grain of the first field that the table is partitioned by in time. */
function timePartition({ partitionBy }: TableSchema): TimePartition | undefined {
  const timed = partitionBy.filter((field): field is TimePartition => field.grain !== undefined);
  return timed
    .filter(({ source }) => source.join() === timed[0].source.join())
    .sort((a, b) => FINEST_FIRST.indexOf(a.grain) - FINEST_FIRST.indexOf(b.grain))[0];
}
