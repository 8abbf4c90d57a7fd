import * as z from 'zod';

/* The bodies of answers. The OpenAPI document and the client's types are made from these, and tests hold the API to them. */

const stats = z.strictObject({
  rows: z.int(),
  filesTotal: z.int(),
  filesRead: z.int(),
  bytesTotal: z.int(),
  bytesRead: z.int(),
  requests: z.int(),
  version: z.int().nullable().describe('Null for SQL over several tables, or none'),
  versions: z.record(z.string(), z.int()).optional().describe('For SQL: the version of each table'),
});
const cursor = z.string().nullable().describe('Null on the last page');

export const pageResponse = z.strictObject({ rows: z.array(z.record(z.string(), z.unknown())), cursor, stats });

export const linkResponse = z.strictObject({
  url: z.string().describe('Serves the whole answer, without a signature'),
  expiresAt: z.iso.datetime(),
  bytes: z.int(),
  cursor,
  stats,
});

export const tablesResponse = z.strictObject({ tables: z.array(z.strictObject({ name: z.string() })) });

interface ColumnDescription {
  readonly name: string;
  readonly type: string;
  readonly hidden?: 'system' | 'partition' | 'removed';
  readonly fields?: readonly ColumnDescription[];
}

const column: z.ZodType<ColumnDescription> = z.strictObject({
  name: z.string(),
  type: z.string(),
  hidden: z.enum(['system', 'partition', 'removed']).optional(),
  fields: z.array(z.lazy(() => column)).optional(),
});

export const tableResponse = z.strictObject({
  name: z.string(),
  version: z.int(),
  message: z.string(),
  rows: z.int(),
  files: z.int(),
  bytes: z.int(),
  partitionBy: z.array(
    z.strictObject({
      column: z.string(),
      source: z.string(),
      grain: z.string().optional(),
      unit: z.string().optional(),
    }),
  ),
  sortBy: z.array(z.string()),
  lookupBy: z.array(z.string()).optional(),
  columns: z.array(column),
});

const receipt = z.strictObject({
  status: z.enum(['committed', 'partial', 'rejected']),
  key: z.string(),
  sha256: z.string().optional(),
  etag: z.string(),
  versionId: z.string().optional(),
  bytes: z.int(),
  uploadedAt: z.iso.datetime(),
  finishedAt: z.iso.datetime(),
  version: z.int().optional(),
  tableId: z.string().optional(),
  rows: z.int(),
  files: z.int(),
  rawRows: z.int(),
  cutNanoseconds: z.int(),
  quarantined: z.int(),
  reasons: z.array(z.string()).readonly(),
  quarantine: z.string().optional(),
  ahead: z
    .strictObject({ rows: z.int(), fields: z.array(z.string()).readonly() })
    .optional()
    .describe('Rows with larger or more values than the schema allows, kept whole in _raw'),
  notices: z
    .array(z.strictObject({ kind: z.string(), message: z.string(), records: z.int().optional() }))
    .readonly()
    .optional()
    .describe('What was guessed, skipped or dropped, why rows are kept whole in _raw, and in how many records'),
  effect: z.enum(['replace', 'return', 'repeat']).optional().describe('Absent for a plain append'),
  replacedVersion: z.int().optional().describe('The version of the newest upload whose rows this one replaced'),
  request: z.string().optional(),
  sequencer: z.string().optional(),
  warning: z.string().optional().describe("Says that the key's earlier rows stay"),
  superseded: z.literal(true).optional().describe('It came too late, and added nothing'),
  fate: z
    .enum(['replaced', 'removed', 'undone'])
    .optional()
    .describe('Why its rows are no longer in the table; undone is by a restore'),
  fateVersion: z.int().optional().describe('The version that took its rows out'),
});

export const uploadsResponse = z.strictObject({ uploads: z.array(receipt).describe('Newest first') });

export const problemResponse = z.strictObject({
  type: z.string(),
  title: z.string(),
  status: z.int(),
  detail: z.string(),
});

export type Stats = z.infer<typeof stats>;
export type Link = z.infer<typeof linkResponse>;
export type TableDescription = z.infer<typeof tableResponse>;
export type UploadReceipt = z.infer<typeof receipt>;
