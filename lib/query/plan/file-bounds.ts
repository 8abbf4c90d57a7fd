import type { DataFile } from '../../delta/data-file';
import { rowCount, statisticsReader } from '../../delta/statistics';
import type { Bounds } from '../../parquet/bounds';
import type { Column, Leaf } from '../../schema/column';

export interface FileBounds extends Bounds {
  /** NaN, which equals no count of nulls, where the log does not say. */
  readonly rows: number;
}

/** The files that a query asked about, in order, and their bounds. */
interface Visits {
  readonly files: DataFile[];
  readonly bounds: FileBounds[];
}

interface LeafCache {
  readonly byFile: WeakMap<DataFile, FileBounds>;
  /**
   * The last query's visits, kept for as long as its first file is. The next mostly asks in the same order, and reading
   * on through an array spares several cache misses for each file.
   */
  last?: WeakMap<DataFile, Visits>;
}

/** Only the leaves that queries have asked about: all the parsed statistics of 100,000 files would take hundreds of megabytes. */
const known = new Map<string, LeafCache>();

/** Looks up what the log says of one leaf in each file, parsing it once for as long as the file is in a snapshot. */
export function fileBounds(
  columns: readonly Column[],
  leaf: Pick<Leaf, 'parquetPath' | 'type'>,
): (file: DataFile) => FileBounds {
  const key = JSON.stringify(leaf.parquetPath);
  const cache: LeafCache = known.get(key) ?? { byFile: new WeakMap() };
  known.set(key, cache);
  const read = statisticsReader(columns, leaf);
  const lookUp = (file: DataFile): FileBounds => {
    let bounds = cache.byFile.get(file);
    if (!bounds) {
      const { min, max, nulls } = read(file);
      bounds = { min, max, nulls, rows: rowCount(file.stats) ?? Number.NaN };
      cache.byFile.set(file, bounds);
    }
    return bounds;
  };

  let visits: Visits | undefined;
  let next = 0;
  return (file) => {
    if (!visits) {
      visits = cache.last?.get(file) ?? { files: [], bounds: [] };
      cache.last = new WeakMap([[file, visits]]);
    }
    if (visits.files[next] !== file) {
      visits.bounds[next] = lookUp(file);
      visits.files[next] = file;
    }
    return visits.bounds[next++];
  };
}
