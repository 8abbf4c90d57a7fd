import { createHash, randomUUID } from 'node:crypto';
import { deltaSchemaString, needsColumnMapping } from '../schema/delta-types';
import type { TableSchema } from '../schema/table-schema';
import type { ObjectStore } from '../storage/object-store';
import type { Action, Metadata, Protocol } from './log-actions';
import { DamagedTableError, UnsupportedTableError } from './log-errors';
import type { Snapshot } from './snapshot';

const FORMAT_VERSION = 1;
const FORMAT_KEY = '_wirelake/format.json';
const SCHEMA_PROPERTY = 'wirelake.schema';
const MAPPING_PROPERTY = 'delta.columnMapping.mode';
const PLAIN: Protocol = { minReaderVersion: 1, minWriterVersion: 2 };
const MAPPED: Protocol = { minReaderVersion: 2, minWriterVersion: 5 };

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

export function checkReadable(store: ObjectStore, { minReaderVersion }: Protocol): void {
  if (minReaderVersion > MAPPED.minReaderVersion) {
    throw tooNew(store, 'Delta reader version', minReaderVersion, MAPPED.minReaderVersion);
  }
}

export function checkWritable(store: ObjectStore, { protocol, metadata }: Snapshot): void {
  if (protocol.minWriterVersion > MAPPED.minWriterVersion) {
    throw tooNew(store, 'Delta writer version', protocol.minWriterVersion, MAPPED.minWriterVersion);
  }
  // Writer versions up to 5 include these features, which bind every writer once another engine switches them on.
  const rule = Object.keys(metadata.configuration).find((name) => name.startsWith('delta.constraints.'));
  const feature = rule ?? /"(delta\.(?:invariants|generationExpression))":/.exec(metadata.schemaString)?.[1];
  if (feature) {
    throw new UnsupportedTableError(
      `The table at ${store.location} uses ${feature}, which Wirelake cannot enforce. Drop it to write to the table.`,
    );
  }
}

function tooNew(store: ObjectStore, what: string, found: number, known: number): Error {
  return new UnsupportedTableError(
    `The table at ${store.location} needs ${what} ${found}, and this Wirelake supports up to ${known}. ` +
      'Upgrade Wirelake, and let no other engine write to the table.',
  );
}

async function checkFormat(store: ObjectStore): Promise<void> {
  const bytes = await store.get(FORMAT_KEY);
  const version: number = bytes ? JSON.parse(new TextDecoder().decode(bytes)).version : FORMAT_VERSION;
  if (version > FORMAT_VERSION) throw tooNew(store, 'storage format version', version, FORMAT_VERSION);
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
  if (!base && !(await store.putIfAbsent(FORMAT_KEY, Buffer.from(JSON.stringify({ version: FORMAT_VERSION }))))) {
    await checkFormat(store);
  }
  await store.putIfAbsent(schemaKey(hash), bytes);

  // Delta has no way to switch column mapping off again.
  const mapped = base?.metadata.configuration[MAPPING_PROPERTY] === 'name' || needsColumnMapping(schema.columns);
  const metaData: Metadata = {
    ...(base?.metadata ?? { id: randomUUID(), format: { provider: 'parquet', options: {} }, createdTime: now }),
    schemaString: deltaSchemaString(schema.columns, mapped),
    partitionColumns: schema.partitionBy.map(({ column }) => column),
    configuration: {
      ...DEFAULTS,
      ...base?.metadata.configuration,
      ...properties,
      ...(mapped && { [MAPPING_PROPERTY]: 'name', 'delta.columnMapping.maxColumnId': String(schema.maxColumnId) }),
      [SCHEMA_PROPERTY]: hash,
    },
  };
  const protocol = mapped ? MAPPED : PLAIN;
  const raises =
    !base ||
    base.protocol.minReaderVersion < protocol.minReaderVersion ||
    base.protocol.minWriterVersion < protocol.minWriterVersion;
  return raises ? [{ protocol }, { metaData }] : [{ metaData }];
}
