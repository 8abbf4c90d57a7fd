import type { TableSchema } from '../schema/table-schema';
import type { LiveFile, Metadata, Protocol, Transaction } from './log-actions';

/** A table at one version. It never changes. */
export interface Snapshot {
  readonly version: number;
  readonly schema: TableSchema;
  /** The dotted names of the columns, at any depth, that another engine has added and `schema` lacks. */
  readonly foreignColumns: readonly string[];
  /** `schema` with those of them whose types Wirelake has, as hidden columns. For reading only. */
  readonly querySchema: TableSchema;
  /** Oldest first. A file is the same object in every snapshot that one `DeltaLog` gives as its latest. */
  readonly files: readonly LiveFile[];
  readonly protocol: Protocol;
  readonly metadata: Metadata;
  /** By `appId`. */
  readonly transactions: ReadonlyMap<string, Transaction>;
  /** When each removed file was removed, by its key. */
  readonly tombstones: ReadonlyMap<string, number>;
  /** The last log file read. While it is there unchanged, the log has been neither cleaned up past it nor replaced. */
  readonly anchor: { readonly key: string; readonly etag: string };
}
