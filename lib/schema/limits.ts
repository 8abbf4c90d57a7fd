const MIB = 1024 * 1024;

/** What a schema or an upload may hold. Past any of these it is refused, with the figure in the message. */
export const LIMITS = {
  /** Bytes in one record, and in an unreadable tail that is still quarantined whole. */
  recordBytes: 64 * MIB,
  /** Bytes of column memory that one record may decode into. */
  decodedRecordBytes: 256 * MIB,
  /** Elements in one Thrift or Avro list or map, and records in one Avro block. */
  recordElements: 4 * MIB,
  /** Messages inside one another in a record; the protobuf runtimes' own limit. */
  recordNesting: 100,
  /** Structs, lists and maps inside one another in a column. */
  columnNesting: 32,
  leafColumns: 10_000,
  partitionsPerUpload: 10_000,
  partitionsPerRefresh: 100_000,
  /** Bytes in one partition value, which the log repeats for every file. */
  partitionValueBytes: 4096,
  /** Bytes in one upload after decompression. */
  uploadBytes: 32 * 1024 * MIB,
  quarantinedRecords: 100_000,
  quarantinedBytes: 128 * MIB,
} as const;

/** Why a record past `decodedRecordBytes` is bad. */
export const TOO_LARGE = `it decodes into more than ${LIMITS.decodedRecordBytes / MIB} MiB of columns, the limit; split it`;
