import { QueryLimitError } from '../../errors';
import type { QueryLimits } from '../../limits';
import type { Piece } from '../../plan/plan';

/**
 * Pops items until they cost `budget` or are certain to hold `enough` matching rows. An item that `weigh` passes over
 * is dropped.
 */
export function take<Item>(
  stack: Item[],
  budget: number,
  enough: number,
  weigh: (item: Item) => { cost: number; matches: number } | undefined,
): Item[] {
  const taken: Item[] = [];
  for (let cost = 0, matches = 0; stack.length > 0 && cost < budget && matches < enough; ) {
    const item = stack.pop() as Item;
    const weight = weigh(item);
    if (!weight) continue;
    taken.push(item);
    cost += weight.cost;
    matches += weight.matches;
  }
  return taken;
}

export function bytesOf(pieces: readonly { readonly chunks: readonly { readonly size: number }[] }[]): number {
  return pieces.reduce((sum, { chunks }) => chunks.reduce((inner, { size }) => inner + size, sum), 0);
}

/** Refuses a query that would open `files` files, or read `pieces` on top of `bytes`. */
export function checkLimits(limits: QueryLimits, files: number, pieces: readonly Piece[], bytes: number): void {
  checkFiles(files, limits);
  checkBytes(bytes + bytesOf(pieces), limits);
}

export function checkFiles(count: number, { files = Infinity }: QueryLimits): void {
  if (count > files) throw new QueryLimitError(`The query would open at least ${count} files; the limit is ${files}.`);
}

export function checkBytes(count: number, { scanBytes = Infinity }: QueryLimits): void {
  if (count > scanBytes) {
    throw new QueryLimitError(`The query would read at least ${count} bytes; the limit is ${scanBytes}.`);
  }
}
