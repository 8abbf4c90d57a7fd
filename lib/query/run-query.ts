import type { DeltaLog } from '../delta/delta-log';
import { VersionUnavailableError } from '../delta/log-errors';
import { isPurged } from '../delta/purge-mark';
import type { Snapshot } from '../delta/snapshot';
import type { Column } from '../schema/column';
import type { TableShape } from '../schema/table-schema';
import { NotFoundError } from './errors';
import { bindQuery, type RowQuery } from './language/query';
import { parseCondition } from './language/syntax';
import type { QueryLimits } from './limits';
import { checkCursor, formatCursor, parseCursor } from './plan/cursor';
import type { ByteCache } from './scan/byte-cache';
import { checkPresence } from './scan/check-presence';
import { withEngine } from './scan/engine';
import { Fetcher } from './scan/fetcher';
import { withKeptValues } from './scan/kept-values';
import type { Row, RowBatches } from './scan/result-rows';
import { rowsInSortedOrder } from './scan/sorted-order';
import { rowsInStoredOrder } from './scan/stored-order';

export interface QueryOptions {
  readonly limits?: QueryLimits;
  /** For footers and column chunks, shared between queries. */
  readonly cache?: ByteCache;
}

export interface QueryStats {
  readonly rows: number;
  readonly filesTotal: number;
  readonly filesRead: number;
  readonly bytesTotal: number;
  readonly bytesRead: number;
  readonly requests: number;
  /** Null for SQL over several tables, or none. */
  readonly version: number | null;
  /** For SQL: the version of each table. */
  readonly versions?: Readonly<Record<string, number>>;
}

/** What an answer says besides its rows. */
export interface Summary {
  readonly cursor: string | null;
  readonly stats: QueryStats;
}

export interface QueryResult {
  /** Absent for the result of SQL, which is a plain table. */
  readonly shape?: TableShape;
  readonly columns: readonly Column[];
  readonly batches: RowBatches;
  /** For an answer of `rows` rows. `continueAfter` is its last row, where more may follow. */
  summary(rows: number, continueAfter?: Row): Summary;
}

/** Thrown when a table's folder holds no table. The caller knows best how to name it. */
export class NoTableError extends NotFoundError {}

/** Runs a query and hands its rows to `consume`, which need not take them all. Everything is released afterwards. */
export function runQuery<Result>(
  log: DeltaLog,
  query: RowQuery,
  { limits = {}, cache, wholeRecords }: QueryOptions & { readonly wholeRecords: boolean },
  consume: (result: QueryResult) => Promise<Result>,
): Promise<Result> {
  const cursor = parseCursor(query);
  // The log is read while DuckDB starts.
  const loading = loadSnapshot(log, cursor?.version ?? query.version);
  loading.catch(() => {});
  return withEngine(limits, async (engine) => {
    const snapshot = await engine.inTime(loading);
    const { querySchema: shape, files, version } = snapshot;
    if (cursor) checkCursor(cursor, snapshot, query);
    const where = query.where === undefined ? undefined : await parseCondition(engine.connection, query.where);
    const bound = bindQuery(shape.columns, query, where, wholeRecords);
    await engine.inTime(checkPresence(log.store, snapshot, bound.scanned));

    const fetcher = new Fetcher(log.store, cache);
    const rowsOf = bound.order.length > 0 ? rowsInSortedOrder : rowsInStoredOrder;
    const found = rowsOf(
      { shape, engine, fetcher, limits },
      snapshot,
      bound,
      query.limit ?? Infinity,
      cursor?.position,
    );
    const batches = bound.raw ? withKeptValues(found, shape, files, bound) : found;
    const bytesTotal = files.reduce((sum, { size }) => sum + size, 0);
    const summary = (rows: number, continueAfter?: Row): Summary => ({
      cursor: continueAfter ? formatCursor(snapshot, query, continueAfter.position) : null,
      stats: {
        rows,
        filesTotal: files.length,
        filesRead: fetcher.files,
        bytesTotal,
        bytesRead: fetcher.bytes,
        requests: fetcher.requests,
        version,
      },
    });
    try {
      return await consume({ shape, columns: bound.output, batches, summary });
    } finally {
      await batches.return(false);
    }
  });
}

/** The latest snapshot, or that of `version`. No message names where the table is stored. */
export async function loadSnapshot(log: DeltaLog, version?: number): Promise<Snapshot> {
  const past = version === undefined ? undefined : await log.at(version).catch(unlessUnavailable);
  if (past) return past;
  const latest = await log.latest();
  if (!latest) throw new NoTableError('There is no such table.');
  if (version === undefined) return latest;
  const gone = isPurged(latest.metadata, version) ? 'has been erased by a purge' : 'has expired';
  const state = version > latest.version ? 'does not exist yet' : gone;
  throw new NotFoundError(`Version ${version} of the table ${state}. The latest is ${latest.version}.`);
}

function unlessUnavailable(error: unknown): undefined {
  if (error instanceof VersionUnavailableError) return undefined;
  throw error;
}
