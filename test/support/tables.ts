import { BinaryReader } from '@bufbuild/protobuf/wire';
import { DeltaLog } from '../../lib/delta/delta-log';
import { ingestUploads } from '../../lib/ingest/ingest';
import { streamAnswer, streamResult } from '../../lib/query/answer';
import { Lake } from '../../lib/query/lake';
import type { RowQuery } from '../../lib/query/language/query';
import { type FormatName, OUTPUTS } from '../../lib/query/output/output';
import { runSql, type SqlQuery } from '../../lib/query/sql/run-sql';
import type { TableDefinition } from '../../lib/schema/table-schema';
import type { ObjectStore } from '../../lib/storage/object-store';
import { memoryStore } from './memory-store';

let uploads = 0;

export const newTable = (store: ObjectStore = memoryStore()) => new DeltaLog(store);

/** Ingests one upload, and returns its receipt. */
export async function ingestBytes(
  log: DeltaLog,
  definition: TableDefinition,
  bytes: Uint8Array,
  key = `upload-${++uploads}.pb`,
) {
  const store = memoryStore();
  await store.put(key, bytes);
  const [outcome] = await ingestUploads(log, definition, [{ key, store, object: (await store.head(key))! }]);
  if (outcome.kind !== 'done') throw outcome.kind === 'failed' ? outcome.error : new Error('The upload was deferred.');
  return outcome.receipt;
}

export async function streamed(log: DeltaLog, query: RowQuery, format: FormatName, batchBytes?: number) {
  const parts: Uint8Array[] = [];
  const output = { ...OUTPUTS[format], ...(batchBytes && { batchBytes }) };
  await streamAnswer(log, query, output, async (bytes) => void parts.push(bytes));
  return Buffer.concat(parts);
}

export async function jsonRows(log: DeltaLog, query: RowQuery = {}): Promise<any[]> {
  return JSON.parse(`${await streamed(log, query, 'json')}`).rows;
}

export async function messageRows(log: DeltaLog, query: RowQuery = {}) {
  const reader = new BinaryReader(await streamed(log, query, 'protobuf'));
  const messages: Uint8Array[] = [];
  while (reader.pos < reader.len) messages.push(reader.bytes());
  return messages;
}

/** The quarantined records that a receipt points to. */
export async function quarantineOf(log: DeltaLog, { quarantine }: { quarantine?: string }) {
  const lines = `${Buffer.from((await log.store.get(quarantine!))!)}`.trim().split('\n');
  return lines
    .map((line) => JSON.parse(line))
    .map(({ bytes, ...rest }) => ({ ...rest, bytes: Buffer.from(bytes, 'base64') }));
}

/** The answer to a statement on the tables under `tables/` of a store, or on the given logs. */
export async function sqlBytes(
  tables: ObjectStore | Record<string, DeltaLog>,
  query: SqlQuery,
  format: FormatName,
  limits?: object,
) {
  const find = async (name: string) => {
    if (typeof tables.at === 'function') return new Lake(tables as ObjectStore).sqlTable(name);
    const log = (tables as Record<string, DeltaLog>)[name];
    return { store: log.store, snapshot: (await log.latest())! };
  };
  const parts: Uint8Array[] = [];
  await runSql(find, query, { limits }, (result) =>
    streamResult(result, OUTPUTS[format], async (bytes) => void parts.push(bytes)),
  );
  return Buffer.concat(parts);
}

export async function sqlResult(tables: Parameters<typeof sqlBytes>[0], query: SqlQuery, limits?: object) {
  return JSON.parse(`${await sqlBytes(tables, query, 'json', limits)}`) as { rows: any[]; stats: any };
}
