import { mkdtemp, rm } from 'node:fs/promises';
import { join } from 'node:path';
import type { Column } from '../../../schema/column';
import type { Piece } from '../../plan/plan';
import { loadPieces } from '../scan';
import { bytesOf, checkBytes, take } from '../waves/budget';
import { type ScanContext, spentBytes } from '../waves/context';
import { FULL_WAVE } from './pace';

/** Hands on a SELECT for each wave of pieces, keeping no more than that wave in scratch space. */
export async function forEachView(
  context: ScanContext,
  columns: readonly Column[],
  pieces: readonly Piece[],
  use: (view: string) => Promise<void>,
): Promise<void> {
  const { engine, limits } = context;
  const { maxBytes, maxItems } = FULL_WAVE;
  checkBytes(spentBytes(context) + bytesOf(pieces), limits);
  for (const waiting = pieces.toReversed(); waiting.length > 0; ) {
    const wave = take(waiting, maxBytes, Infinity, (piece) => ({
      cost: Math.max(bytesOf([piece]), maxBytes / maxItems),
      matches: 0,
    }));
    const scratch = await mkdtemp(join(engine.scratch, 'wave-'));
    try {
      const views = await loadPieces({ ...context, engine: { ...engine, scratch } }, columns, wave);
      await use(views.join(' UNION ALL '));
    } finally {
      await rm(scratch, { recursive: true, force: true });
    }
  }
}
