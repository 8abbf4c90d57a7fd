import type { IngestOptions, TableSchema } from '../schema/table-schema';
import type { ObjectStore } from '../storage/object-store';

export interface ConvertRequest {
  /** The table's folder. */
  readonly store: ObjectStore;
  readonly schema: TableSchema;
  readonly options: IngestOptions;
  /** The upload as it is stored. It is read to its end unless the conversion fails. */
  readonly input: AsyncIterable<Uint8Array>;
  /** The value of `_source`. */
  readonly source: string;
  readonly uploadedAt: Date;
  readonly threads?: number;
  /** Bytes of records to gather before they are routed and sorted. */
  readonly batchBytes?: number;
}
