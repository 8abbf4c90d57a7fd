import type { Column, Leaf } from '../schema/column';
import type { DataFile } from '../table/data-file';
import { type Bounds, rowCount, statisticsReader } from '../table/statistics';

export interface FileBounds extends Bounds {
  readonly rows: number;
}

/**
 * By leaf, then by file. Only the leaves that queries have asked about are kept: all the parsed statistics of 100,000
 * files would take hundreds of megabytes.
 */
const known = new Map<string, WeakMap<DataFile, FileBounds>>();

/** Looks up what the log says of one leaf in each file, parsing it once for as long as the file is in a snapshot. */
export function fileBounds(
  columns: readonly Column[],
  leaf: Pick<Leaf, 'parquetPath' | 'type'>,
): (file: DataFile) => FileBounds {
  const key = JSON.stringify(leaf.parquetPath);
  const files = known.get(key) ?? new WeakMap<DataFile, FileBounds>();
  known.set(key, files);
  const read = statisticsReader(columns, leaf);
  return (file) => {
    let bounds = files.get(file);
    if (!bounds) {
      const { min, max, nulls } = read(file.stats);
      bounds = { min, max, nulls, rows: rowCount(file.stats) };
      files.set(file, bounds);
    }
    return bounds;
  };
}
