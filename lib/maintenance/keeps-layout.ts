import { leavesOf } from '../schema/column';
import type { TableShape } from '../schema/table-schema';

/** Whether a file written under `before` may join a table that is now `after`: it is partitioned and typed alike. */
export function keepsLayout(before: TableShape, after: TableShape): boolean {
  if (before === after) return true;
  const leaves = ({ columns }: TableShape): string[] =>
    leavesOf(columns).map(({ parquetPath, type }) =>
      JSON.stringify([parquetPath, type.kind, type.kind === 'decimal' && [type.precision, type.scale]]),
    );
  const grains = ({ partitionBy }: TableShape): string => JSON.stringify(partitionBy);
  const current = new Set(leaves(after));
  return grains(before) === grains(after) && leaves(before).every((leaf) => current.has(leaf));
}
