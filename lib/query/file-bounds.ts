import type { Leaf } from '../schema/column';
import type { DataFile } from '../table/data-file';
import { type Bounds, readStatistics, rowCount } from '../table/statistics';

export interface FileBounds extends Bounds {
  readonly rows: number;
}

/**
 * By leaf, then by file. Only the leaves that queries have asked about are kept: all the parsed statistics of 100,000
 * files would take hundreds of megabytes.
 */
const known = new Map<string, WeakMap<DataFile, FileBounds>>();
/** A filter on several fields asks about one file several times running. */
let last: { stats: string; lookUp: ReturnType<typeof readStatistics> } | undefined;

/** Looks up what the log says of one leaf in each file, parsing it once for as long as the file is in a snapshot. */
export function fileBounds(leaf: Pick<Leaf, 'parquetPath' | 'type'>): (file: DataFile) => FileBounds {
  const key = JSON.stringify(leaf.parquetPath);
  const files = known.get(key) ?? new WeakMap<DataFile, FileBounds>();
  known.set(key, files);
  return (file) => {
    let bounds = files.get(file);
    if (!bounds) {
      if (last?.stats !== file.stats) last = { stats: file.stats, lookUp: readStatistics(file.stats) };
      const { min, max, nulls } = last.lookUp(leaf);
      bounds = { min, max, nulls, rows: rowCount(file.stats) };
      files.set(file, bounds);
    }
    return bounds;
  };
}
