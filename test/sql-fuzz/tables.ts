import { fromJson } from '@bufbuild/protobuf';
import type { DataFile } from '../../lib/delta/data-file';
import type { DeltaLog } from '../../lib/delta/delta-log';
import { writeStatistics } from '../../lib/delta/statistics';
import { ingestUploads } from '../../lib/ingest/ingest';
import { compact } from '../../lib/maintenance/compact';
import { assembleParquet, type Chunk, type Footer, parseFooter } from '../../lib/parquet/footer';
import type { SqlTable } from '../../lib/query/sql/run-sql';
import { memoryStore } from '../support/memory-store';
import { defineProto, delimited } from '../support/proto';
import { newTable } from '../support/tables';
import { type Batch, protoJson } from './data';
import { lookupFields } from './look-ups';
import { protoText, type Schema } from './schemas';

/** Stores the batches as a table. However it does that, the table must hold the same rows. */
type Variant = (schema: Schema, batches: readonly Batch[]) => Promise<SqlTable>;

export const VARIANTS: Record<string, Variant> = {
  'an upload a batch': async (schema, batches) => latest(await ingested(schema, batches)),

  'files of several row groups': async (schema, batches) =>
    withFilesJoined(await ingested({ ...schema, partitionBy: ['flag'], sortBy: [] }, batches)),

  'compacted before the last batch': async (schema, batches) => {
    const log = await ingested(schema, batches.slice(0, -1));
    await compact(log);
    return withForeignFiles(await latest(await ingested(schema, batches.slice(-1), log)));
  },
};

const latest = async (log: DeltaLog) => ({ store: log.store, snapshot: (await log.latest())! });

/** As if other engines had written half of the files, some of them without statistics. */
function withForeignFiles({ store, snapshot }: SqlTable): SqlTable {
  const changes = [{}, { foreign: true, foreignStats: true }, {}, { foreignStats: true, stats: '{}' }] as const;
  const files = snapshot.files.map((file, index) => ({ ...file, ...changes[index % changes.length] }));
  return { store, snapshot: { ...snapshot, files } };
}

/** Ingest starts a second row group only after megabytes, so the files of one partition and layout are joined. */
async function withFilesJoined(log: DeltaLog): Promise<SqlTable> {
  const { store, snapshot } = await latest(log);
  const alike = new Map<string, { file: DataFile; body: Uint8Array; footer: Footer }[]>();
  for (const file of snapshot.files) {
    const body = (await store.get(file.path))!;
    const footer = parseFooter(body);
    const key = JSON.stringify([file.partitionValues, footer.rowGroups[0].chunks.map(({ path }) => path)]);
    alike.set(key, [...(alike.get(key) ?? []), { file, body, footer }]);
  }
  const files: DataFile[] = [];
  for (const parts of alike.values()) {
    const rowGroups = parts.flatMap(({ footer }) => footer.rowGroups);
    const bytesOf = (chunk: Chunk) =>
      parts
        .find(({ footer }) => footer.rowGroups.some(({ chunks }) => chunks.includes(chunk)))!
        .body.subarray(chunk.start, chunk.start + chunk.size);
    const body = Buffer.concat(assembleParquet({ ...parts[0].footer, rowGroups }, bytesOf));
    const path = `joined-${files.length}.parquet`;
    await store.put(path, body);
    files.push({ ...parts[0].file, path, size: body.length, stats: writeStatistics(snapshot.schema, rowGroups) });
  }
  return { store, snapshot: { ...snapshot, files } };
}

async function ingested(schema: Schema, batches: readonly Batch[], log = newTable()) {
  const { fields, partitionBy, sortBy } = schema;
  const store = memoryStore();
  for (const isFirst of new Set(batches.map((batch) => batch.isFirst))) {
    const config = { message: 'Row', partitionBy, sortBy, lookupBy: lookupFields(schema, isFirst) };
    const { definition, message } = defineProto(protoText(schema, isFirst), config);
    for (const { rows } of batches.filter((batch) => batch.isFirst === isFirst)) {
      const key = `from-${rows[0].id}.pb`;
      const records = rows.map((row) => fromJson(message, protoJson(fields, row, isFirst)));
      await store.put(key, delimited(message, records));
      const upload = { key, store, object: (await store.head(key))! };
      const [outcome] = await ingestUploads(log, definition, [upload]);
      if (outcome.kind === 'failed') throw outcome.error;
      if (outcome.kind !== 'done' || outcome.receipt.rows !== rows.length)
        throw new Error(`Not every row was stored: ${JSON.stringify(outcome)}`);
    }
  }
  return log;
}
