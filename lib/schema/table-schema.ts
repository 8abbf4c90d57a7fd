import type { Column } from './column';

export const FRAMINGS = [
  'varint',
  'varint-newline',
  'single',
  'u16be',
  'u16le',
  'u32be',
  'u32le',
  'u64be',
  'u64le',
  'grpc',
  'tfrecord',
  'base64-lines',
] as const;
/** `none` is for formats whose records say where they end. */
export type Framing = (typeof FRAMINGS)[number] | 'none';

/** For the dotted path of a protobuf `Any` column, the types that get a struct in it. */
export type Unpack = Readonly<Record<string, readonly string[]>>;

/** A compiled schema: all that a format needs at run time, as JSON. */
export interface SourceSchema {
  /** A format's `language`, or `sql` for a rollup. */
  readonly language: string;
  /** For protobuf, a `FileDescriptorSet` with its imports, in base64; for Avro, the schema; for a rollup, its SQL. */
  readonly content: string;
  /** The full name of the type of each record. */
  readonly message: string;
  /** The number of the repeated field of `message` whose elements are the rows, or those of a path of several fields. */
  readonly rows?: number | readonly number[];
  readonly unpack?: Unpack;
  /** Where a record can hold an `Any`: the schema's files that `content` lacks, in the same form. Only JSON reads them. */
  readonly otherTypes?: string;
}

/** How uploads are read and files are written. These may differ from one writer to the next. Each input adds its own settings. */
export interface IngestOptions {
  readonly input: string;
  readonly framing: Framing;
  readonly compression: 'zstd' | 'snappy' | 'gzip' | 'none';
  readonly dictionary: 'auto' | boolean;
  readonly unknownFields: 'keep' | 'drop' | 'reject';
  readonly badRecords: 'quarantine' | 'reject-upload';
  /** What new bytes at a known key do. Unless set, they are appended. */
  readonly reupload?: 'append' | 'replace';
}

export type TimeGrain = 'year' | 'month' | 'day' | 'hour';
export type TimeUnit = 's' | 'ms' | 'us' | 'ns';

export interface PartitionField {
  /** The top-level column that holds the value. It is in the log and the folder name, not in the files. */
  readonly column: string;
  /** The names down to the field that it comes from; `[column]` when that field is the partition column itself. */
  readonly source: readonly string[];
  /** In UTC: `year` is the int32 2025, `month` the string `2025-03`, `day` a date, `hour` the string `2025-03-04-13`. */
  readonly grain?: TimeGrain;
  /** What an integer source counts since the epoch. */
  readonly unit?: TimeUnit;
}

/** What a table's rows are and how they are laid out. */
export interface TableShape {
  readonly source: SourceSchema;
  readonly columns: readonly Column[];
  readonly partitionBy: readonly PartitionField[];
  /** The names down to each sort field. Rows ascend, with nulls last. */
  readonly sortBy: readonly (readonly string[])[];
}

/** A table's settings, compiled. It is plain JSON, so that a function's bundle can carry it. */
export interface TableDefinition {
  readonly shape: TableShape;
  readonly options: IngestOptions;
  /** Such as `90d`, or `never`. Unset if the settings do not say. */
  readonly expireAfter?: string;
  /** The command line that migrates the table to this shape, for messages. Added at run time. */
  migrateCommand?(current: TableSchema): string;
}

/** A table's stored schema: the latest shape, merged by `evolve` with what earlier files hold. */
export interface TableSchema extends TableShape {
  /** The hash of every shape that the table has had, the current one last. */
  readonly history: readonly string[];
  readonly maxColumnId: number;
  /** Set once it is known that no row was written before one of its fields gained presence or joined a oneof. */
  readonly settled?: true;
}
