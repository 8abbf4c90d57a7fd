import type { Chunk } from '../../parquet/footer';
import { TRUE } from './outcomes';
import type { Piece } from './plan';
import type { Pruner } from './prune';

/**
 * Whether statistics all but show a matching row: the one with the least value of a chunk, the greatest, or a null. A
 * bound that was cut short is no row's value, so this may only decide in which order to read.
 */
export function hasWitness({ file, footer, groupIndex }: Piece, tested: readonly Chunk[], judge: Pruner): boolean {
  const group = footer.rowGroups[groupIndex];
  return tested.some((chunk) => {
    const { min, max, nulls, values } = chunk;
    const rows = [{ max: min, nulls: 0 }, { min: max, nulls: 0 }, ...(nulls ? [{ nulls: values }] : [])];
    return rows.some((row) => {
      const chunks = tested.map((each) => (each === chunk ? { ...chunk, ...row } : each));
      return judge(file, { rows: group.rows, chunks }) === TRUE;
    });
  });
}
