import type { DataFile } from '../delta/data-file';
import type { Snapshot } from '../delta/snapshot';
import { rowCount, statisticsReader } from '../delta/statistics';
import { leavesOf, RAW_COLUMN } from '../schema/column';

const MIB = 1024 * 1024;
/** What one rewrite may read: stored bytes, bytes in column buffers, and files. */
const BIN = { bytes: 44 * MIB, decoded: 192 * MIB, files: 1000 };
/** A file that takes more of a bin than this is left alone. */
const SMALL_SHARE = 1 / 2;
/** A file of some size is rewritten only to grow by a quarter or more, so that each row is rewritten only a few times. */
const GROWTH = 4;
const CHEAP_BYTES = MIB;

/** Files of one partition, oldest first, to be written again together. */
export interface Bin {
  readonly files: readonly DataFile[];
  /** Whether one keeps records that the current schema has not seen, so that values may change. */
  readonly redecodes: boolean;
}

/** The rewrites that a table needs, those that save the most files first. Once they are done it needs fewer. */
export function planCompaction({ schema, files }: Pick<Snapshot, 'schema' | 'files'>, keepsValues = false): Bin[] {
  const isStale = keepsValues ? (): boolean => false : staleTest(schema);
  // Columns that a file lacks take room too, once it is read under the current schema.
  const bytesPerRow = 9 * leavesOf(schema.columns).filter(({ repeated }) => !repeated).length;
  const shareOf = ({ size, decodedSize = 10 * size, stats }: DataFile): number =>
    Math.max(
      size / BIN.bytes,
      Math.max(decodedSize, (rowCount(stats) ?? 0) * bytesPerRow) / BIN.decoded,
      1 / BIN.files,
    );

  const partitions = new Map<string, DataFile[]>();
  for (const file of files.filter((each) => shareOf(each) <= SMALL_SHARE)) {
    const key = JSON.stringify(Object.entries(file.partitionValues).sort());
    if (!partitions.has(key)) partitions.set(key, []);
    partitions.get(key)?.push(file);
  }
  const merges = [...partitions.values()]
    .flatMap((small) => pack(small, shareOf))
    .map(withoutOutliers)
    .filter((bin) => bin.length > 1);
  const merged = new Set(merges.flat());
  const alone = files.filter((file) => isStale(file) && !merged.has(file)).map((file) => [file]);
  return [...merges, ...alone]
    .sort((a, b) => b.length - a.length)
    .map((bin) => ({ files: bin, redecodes: bin.some(isStale) }));
}

/** Makes a test of whether a file may keep records in `_raw` that `schema` has not decoded. */
export function staleTest(schema: Snapshot['schema']): (file: DataFile) => boolean {
  const rawBounds = statisticsReader(schema.columns, { parquetPath: [RAW_COLUMN], type: { kind: 'binary' } });
  const keepsRecords = schema.columns.some(({ name }) => name === RAW_COLUMN);
  return (file: DataFile): boolean => {
    if (!keepsRecords) return false;
    if (file.unknownTo !== undefined) return file.unknownTo !== schema.history.at(-1);
    // Another engine copies kept records, but not the tag that tells of them.
    return file.foreign === true && schema.history.length > 1 && (rawBounds(file).nulls ?? -1) !== rowCount(file.stats);
  };
}

/** Neighbours in time go together, which keeps the statistics of fields that grow with time narrow. */
function pack(files: readonly DataFile[], shareOf: (file: DataFile) => number): DataFile[][] {
  const bins: DataFile[][] = [[]];
  let filled = 0;
  for (const file of files) {
    const share = shareOf(file);
    if (filled + share > 1) {
      bins.push([]);
      filled = 0;
    }
    bins[bins.length - 1].push(file);
    filled += share;
  }
  return bins;
}

function withoutOutliers(bin: readonly DataFile[]): DataFile[] {
  const bySize = bin.toSorted((a, b) => b.size - a.size);
  const outliers = new Set<DataFile>();
  let rest = bin.reduce((sum, { size }) => sum + size, 0);
  for (const file of bySize) {
    rest -= file.size;
    if (file.size <= CHEAP_BYTES || file.size <= GROWTH * rest) break;
    outliers.add(file);
  }
  return bin.filter((file) => !outliers.has(file));
}
