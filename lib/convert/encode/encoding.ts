import type { Column } from '../../schema/column';
import type { Format } from '../../schema/format';
import type { IngestOptions, SourceSchema } from '../../schema/table-schema';
import type { EncodedRecords } from './tally';

/** Records of one upload and one partition, in the order that they are to be written. */
export interface Records {
  readonly bytes: Uint8Array;
  readonly starts: Uint32Array;
  readonly ends: Uint32Array;
  readonly source: string;
  /** Milliseconds since the epoch. */
  readonly uploadedAt: number;
}

/** Turns records into row groups. */
export type EncodeRecords = (records: Records) => EncodedRecords;

/** What one is made from. */
export interface Encoding {
  readonly format: Format;
  readonly source: SourceSchema;
  readonly options: IngestOptions;
  /** The columns that records are decoded into. */
  readonly columns: readonly Column[];
  /** Those of them that go into files. Partition columns are decoded only to be checked. */
  readonly written: readonly Column[];
}

/** Small records can decode into many wide rows; past this a row group ends early. */
export const GROUP_DECODED_BYTES = 64 * 1024 * 1024;
