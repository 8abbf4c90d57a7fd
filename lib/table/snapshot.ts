import type { TableSchema } from '../schema/table-schema';
import type { DataFile } from './data-file';

/** A table at one version. It never changes. */
export interface Snapshot {
  readonly version: number;
  readonly schema: TableSchema;
  readonly files: readonly DataFile[];
}
