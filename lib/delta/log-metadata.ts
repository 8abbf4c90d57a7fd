import { createHash, randomUUID } from 'node:crypto';
import { needsColumnMapping } from '../schema/delta-types';
import type { TableSchema } from '../schema/table-schema';
import type { ObjectStore } from '../storage/object-store';
import type { DataFile } from './data-file';
import type { Action, Metadata } from './log-actions';
import { DamagedTableError, UnsupportedTableError } from './log-errors';
import { mergeSchemas, requiredColumn } from './other-schema';
import { checkProtocol, raisedProtocol, unmappedProtocol } from './protocol';
import type { Snapshot } from './snapshot';

const FORMAT_VERSION = 2;
const FORMAT_KEY = '_wirelake/format.json';
const SCHEMA_PROPERTY = 'wirelake.schema';
const MAPPING_PROPERTY = 'delta.columnMapping.mode';

const DEFAULTS = {
  'delta.checkpointInterval': '100',
  'delta.logRetentionDuration': 'interval 30 days',
  'delta.deletedFileRetentionDuration': 'interval 7 days',
  // Longer than SQS keeps a message, so that a redelivery always finds the `txn` of a commit that has no receipt.
  'delta.setTransactionRetentionDuration': 'interval 15 days',
} as const;

const MILLISECONDS: Record<string, number> = { second: 1e3, minute: 6e4, hour: 36e5, day: 864e5, week: 6048e5 };

/** A retention period in milliseconds. One that cannot be understood keeps everything. */
export function retention({ configuration }: Metadata, property: keyof typeof DEFAULTS & `${string}Duration`): number {
  const text = (configuration[property] ?? DEFAULTS[property]).toLowerCase();
  const match = /^(?:interval )?(\d+) (second|minute|hour|day|week)s?$/.exec(text);
  return match ? Number(match[1]) * MILLISECONDS[match[2]] : Number.POSITIVE_INFINITY;
}

export function checkpointInterval({ configuration }: Metadata): number {
  return Number(configuration['delta.checkpointInterval']) || Number(DEFAULTS['delta.checkpointInterval']);
}

export function isMapped({ configuration }: Metadata): boolean {
  return configuration[MAPPING_PROPERTY] === 'name';
}

/** The properties that switch column mapping off. Only for a commit that replaces every file. */
export const WITHOUT_MAPPING = { [MAPPING_PROPERTY]: 'none' } as const;

export function checkWritable(store: ObjectStore, snapshot: Snapshot): void {
  const { protocol, metadata } = snapshot;
  checkProtocol(store, protocol, 'writer');
  // Writer versions up to 5 include these features, which bind every writer once another engine switches them on.
  const rule = Object.keys(metadata.configuration).find((name) => name.startsWith('delta.constraints.'));
  const required = requiredColumn(snapshot);
  const feature =
    rule ??
    /"(delta\.(?:invariants|generationExpression))"\s*:/.exec(metadata.schemaString)?.[1] ??
    (required && `NOT NULL on column ${required}`);
  if (feature) {
    throw new UnsupportedTableError(
      `The table at ${store.location} uses ${feature}, which Wirelake cannot enforce. Drop it to write to the table.`,
    );
  }
}

/**
 * The table property, if any, that forbids a commit to remove files and thereby change the table's rows. A change data
 * feed lets whole files go, but where others are added it needs a record of each changed row, which Wirelake lacks.
 */
export function rewriteBan({ configuration }: Metadata, addsFiles: boolean): string | undefined {
  const properties = ['delta.appendOnly', ...(addsFiles ? ['delta.enableChangeDataFeed'] : [])];
  return properties.find((name) => configuration[name]?.toLowerCase() === 'true');
}

/** Returns the table's version. */
async function checkFormat(store: ObjectStore): Promise<number> {
  const bytes = await store.get(FORMAT_KEY);
  const version: number = bytes ? JSON.parse(new TextDecoder().decode(bytes)).version : FORMAT_VERSION;
  if (version > FORMAT_VERSION) {
    throw new UnsupportedTableError(
      `The table at ${store.location} needs storage format version ${version}, and this Wirelake supports up to ` +
        `${FORMAT_VERSION}. Upgrade Wirelake, and let no other engine write to the table.`,
    );
  }
  return version;
}

/** The lowest version that reads a table rightly. Version 1 knows no `unpack`, `rows` of several levels or cut digits. */
function versionFor({ source }: TableSchema, files: readonly DataFile[]): number {
  return Array.isArray(source.rows) || source.unpack || files.some(({ cutDigits }) => cutDigits) ? 2 : 1;
}

/** A table's version is raised before the commit that needs it, and never lowered: its history stays readable. */
export async function stageFormat(
  store: ObjectStore,
  base: Snapshot | undefined,
  schema: TableSchema,
  added: readonly DataFile[],
): Promise<void> {
  const version = versionFor(schema, added);
  const bytes = Buffer.from(JSON.stringify({ version }));
  if (
    base ? version === 1 || version <= versionFor(base.schema, base.files) : await store.putIfAbsent(FORMAT_KEY, bytes)
  )
    return;
  if ((await checkFormat(store)) < version) await store.put(FORMAT_KEY, bytes);
}

const schemaKey = (hash: string): string => `_wirelake/schemas/${hash}.json`;
const hashOf = (bytes: Uint8Array): string => createHash('sha256').update(bytes).digest('hex');

/** The schema that a `metaData` action names, after a check of the table's format version. */
export async function loadSchema(store: ObjectStore, { configuration }: Metadata): Promise<TableSchema> {
  const hash = configuration[SCHEMA_PROPERTY];
  const [, bytes] = await Promise.all([checkFormat(store), hash ? store.get(schemaKey(hash)) : undefined]);
  if (!hash) {
    throw new UnsupportedTableError(
      `${store.location} holds a Delta table that Wirelake did not write. Choose another folder.`,
    );
  }
  if (!bytes || hashOf(bytes) !== hash) {
    throw new DamagedTableError(
      `${store.location}/${schemaKey(hash)} is missing or altered. Copy a table with its _wirelake folder.`,
    );
  }
  return JSON.parse(new TextDecoder().decode(bytes));
}

/** Stores `schema`, and returns the actions that make it the table's, or that create the table. */
export async function stageSchema(
  store: ObjectStore,
  base: Snapshot | undefined,
  schema: TableSchema,
  properties: Readonly<Record<string, string>> | undefined,
  now: number,
): Promise<Action[]> {
  const bytes = Buffer.from(JSON.stringify(schema));
  const hash = hashOf(bytes);
  await store.putIfAbsent(schemaKey(hash), bytes);

  const wasMapped = base !== undefined && isMapped(base.metadata);
  const mapped = (wasMapped && properties?.[MAPPING_PROPERTY] !== 'none') || needsColumnMapping(schema.columns);
  const { schemaString, maxColumnId } = mergeSchemas(store.location, base, schema, mapped);
  const metaData: Metadata = {
    ...(base?.metadata ?? { id: randomUUID(), format: { provider: 'parquet', options: {} }, createdTime: now }),
    schemaString,
    partitionColumns: schema.partitionBy.map(({ column }) => column),
    configuration: {
      ...DEFAULTS,
      ...base?.metadata.configuration,
      ...properties,
      ...(mapped && { [MAPPING_PROPERTY]: 'name', 'delta.columnMapping.maxColumnId': String(maxColumnId) }),
      [SCHEMA_PROPERTY]: hash,
    },
  };
  const protocol = wasMapped && !mapped ? unmappedProtocol(base.protocol) : raisedProtocol(base?.protocol, mapped);
  return protocol ? [{ protocol }, { metaData }] : [{ metaData }];
}
