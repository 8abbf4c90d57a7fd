const MIB = 1024 * 1024;

/** How large a query's own text may be. */
export const QUERY_SIZE = {
  /** `select` or `exclude` patterns, after braces are expanded. */
  patterns: 10_000,
  whereCharacters: 65_536,
  /** Values in `where`, those of list parameters included. */
  whereValues: 10_000,
  /** Comparisons, ANDs, ORs and NOTs in `where`, and how deep they may nest. */
  whereConditions: 1_000,
  whereNesting: 50,
  orderByFields: 16,
  /** With its parameters written in. */
  sqlCharacters: 262_144,
} as const;

/** What one query may use. A limit that is left out does not apply. */
export interface QueryLimits {
  /** Compressed bytes of the column chunks that it reads. */
  readonly scanBytes?: number;
  readonly files?: number;
  /** DuckDB's working memory. A sort that needs more spills to scratch space. */
  readonly memoryBytes?: number;
  readonly milliseconds?: number;
  /** The bytes that it must hope to save before it spends one more round trip to storage. The default is 1 MiB. */
  readonly roundTripBytes?: number;
}

/** The API's limits. The time leaves room to answer before API Gateway gives up, at 29 seconds. */
export const API_LIMITS: QueryLimits = {
  scanBytes: 2048 * MIB,
  files: 10_000,
  memoryBytes: 512 * MIB,
  milliseconds: 25_000,
};

export const PAGE = {
  defaultRows: 1_000,
  maxRows: 100_000,
  /** In base64, with headers, this is still under Lambda's 6 MB response. */
  bytes: 4 * MIB,
} as const;

/** An answer that is stored and linked to instead. It is put together in memory. */
export const EXPORT = { bytes: 256 * MIB, linkSeconds: 900 } as const;
