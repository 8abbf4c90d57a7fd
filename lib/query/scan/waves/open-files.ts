import type { DataFile } from '../../../delta/data-file';
import { rowCount } from '../../../delta/statistics';
import type { Column } from '../../../schema/column';
import type { TableShape } from '../../../schema/table-schema';
import { type Piece, type PlannedFile, planPieces, positionOf } from '../../plan/plan';
import type { Pruner } from '../../plan/prune';
import { checkFiles } from './budget';
import type { ScanContext } from './context';

/** The files that must be opened for `columns`. The log has each file's partition values, and mostly its row count. */
export function filesToOpen(
  { partitionBy }: TableShape,
  columns: readonly Column[],
  files: readonly PlannedFile[],
): DataFile[] {
  const isStored = columns.some(({ name }) => !partitionBy.some(({ column }) => column === name));
  return files.map(({ file }) => file).filter(({ stats }) => isStored || rowCount(stats) === undefined);
}

/** The pieces of files, in order, after at most one round trip for their footers. */
export async function openFiles(
  { shape, engine, fetcher, limits }: ScanContext,
  files: readonly PlannedFile[],
  columns: readonly Column[],
  prune: Pruner,
): Promise<Piece[]> {
  const opened = filesToOpen(shape, columns, files);
  checkFiles(fetcher.files + opened.length, limits);
  const found = await engine.inTime(fetcher.footers(opened, shape));
  const footers = new Map(opened.map((file, index) => [file, found[index]]));
  return files.flatMap((planned) => {
    const footer = footers.get(planned.file);
    return footer ? planPieces(planned, footer, columns, prune) : piecesFromLog(planned);
  });
}

/** One piece without chunks. It has no row group, so a pruner judges it as its file. */
function piecesFromLog({ file, index }: PlannedFile): Piece[] {
  const rows = rowCount(file.stats) ?? 0;
  const footer = { schema: [], rowGroups: [] };
  return rows > 0 ? [{ file, footer, groupIndex: 0, start: positionOf(index, 0), rows, chunks: [] }] : [];
}
