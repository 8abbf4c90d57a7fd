import type { Action } from '../../delta/log-actions';

/** Counts of rows. Null where the log does not say, as other engines need not. */
export interface RowChange {
  readonly rowsAdded: number | null;
  readonly rowsRemoved: number | null;
  /** Set if both counts may include some of the same rows. Their difference is exact. */
  readonly atMost?: true;
}

/** What one commit did. */
export interface Commit extends RowChange {
  readonly version: number;
  readonly time: string;
  readonly operation: string;
  readonly parameters: Readonly<Record<string, unknown>>;
  /** The program that wrote it, if it says. */
  readonly engine: string | null;
  readonly filesAdded: number;
  readonly filesRemoved: number;
  /** The keys of the uploads that it added. */
  readonly uploads: readonly string[];
}

interface CommitInfo {
  readonly timestamp?: unknown;
  readonly operation?: string;
  readonly operationParameters?: Record<string, unknown>;
  readonly operationMetrics?: Record<string, unknown>;
  readonly engineInfo?: string;
  readonly clientVersion?: string;
  readonly wirelake?: Partial<RowChange> & { readonly receipts?: readonly { readonly key: string }[] };
}

/** The rows in the files that a commit adds and removes with `dataChange`. */
interface FileRows {
  readonly added: number | null;
  readonly removed: number | null;
}

const KEEP_ROWS = ['OPTIMIZE', 'MIGRATE'];
/** As Spark and delta-rs name the rows that a DELETE, UPDATE or MERGE wrote again as they were. */
const COPIED_METRICS = ['numCopiedRows', 'numTargetRowsCopied', 'num_copied_rows', 'num_target_rows_copied'];

export function describeCommit(version: number, modified: Date, actions: readonly Action[], rows: FileRows): Commit {
  const info: CommitInfo = actions.find(({ commitInfo }) => commitInfo)?.commitInfo ?? {};
  const stated = typeof info.timestamp === 'number' ? new Date(info.timestamp).toJSON() : null;
  return {
    version,
    time: stated ?? modified.toISOString(),
    operation: info.operation ?? 'UNKNOWN',
    parameters: info.operationParameters ?? {},
    engine: info.engineInfo ?? info.clientVersion ?? null,
    ...netRows(info, rows),
    filesAdded: actions.filter(({ add }) => add).length,
    filesRemoved: actions.filter(({ remove }) => remove).length,
    uploads: info.wirelake?.receipts?.map(({ key }) => key) ?? [],
  };
}

function netRows(info: CommitInfo, { added, removed }: FileRows): RowChange {
  const { rowsAdded, rowsRemoved, atMost } = info.wirelake ?? {};
  if (rowsAdded !== undefined && rowsRemoved !== undefined)
    return { rowsAdded, rowsRemoved, ...(atMost && { atMost }) };
  if (KEEP_ROWS.includes(info.operation ?? '')) return { rowsAdded: 0, rowsRemoved: 0 };
  const copied = added === 0 || removed === 0 ? 0 : copiedRows(info, { added, removed });
  const net = (rows: number | null): number | null => (rows === null ? null : rows - (copied ?? 0));
  return { rowsAdded: net(added), rowsRemoved: net(removed), ...(copied === undefined && { atMost: true }) };
}

function copiedRows(info: CommitInfo, { added, removed }: FileRows): number | undefined {
  const { operation, operationParameters, operationMetrics, wirelake } = info;
  if (typeof wirelake?.rowsRemoved === 'number' && removed !== null) return removed - wirelake.rowsRemoved;
  if (operation === 'DELETE' && added !== null) return added;
  const metric = COPIED_METRICS.map((name) => String(operationMetrics?.[name])).find((text) => /^\d+$/.test(text));
  if (metric) return Number(metric);
  const { mode, predicate } = operationParameters ?? {};
  return mode === 'Overwrite' && !predicate ? 0 : undefined;
}

/** No version before such a commit may come back, even while its files are still there. */
export function isPurge({ operation, parameters }: Commit): boolean {
  return operation === 'PURGE' || parameters.purge === 'true';
}

export function sumRows(counts: readonly (number | null | undefined)[]): number | null {
  return counts.reduce((sum: number | null, rows) => (sum === null || typeof rows !== 'number' ? null : sum + rows), 0);
}
