import type { TableShape } from '../../../schema/table-schema';
import type { QueryLimits } from '../../limits';
import type { Engine } from '../engine';
import type { Fetcher } from '../fetcher';

/** What every scan of one query on one table shares. */
export interface ScanContext {
  readonly shape: TableShape;
  readonly engine: Engine;
  readonly fetcher: Fetcher;
  readonly limits: QueryLimits;
  /** The bytes that the query has read so far, where it has other fetchers too. */
  readonly spent?: () => number;
}

export function spentBytes({ fetcher, spent }: ScanContext): number {
  return spent?.() ?? fetcher.bytes;
}
