import { basename, dirname } from 'node:path';
import { DeltaLog } from '../../lib/delta/delta-log';
import { ingestUploads } from '../../lib/ingest/ingest';
import type { TableDefinition } from '../../lib/schema/table-schema';
import { folderStore } from '../../lib/storage/folder-store';

/** The whole ingest of one file into the table in a folder: hash, frame, decode, write, commit and receipt. */
export async function ingestFile(
  definition: TableDefinition,
  file: string,
  table: string,
  threads = 1,
): Promise<{ rows: number; files: number; bytes: number }> {
  const store = folderStore(dirname(file));
  const key = basename(file);
  const object = await store.head(key);
  if (!object) throw new Error(`There is no ${file}.`);
  const log = new DeltaLog(folderStore(table));
  const [outcome] = await ingestUploads(log, definition, [{ key, store, object }], { threads });
  if (outcome.kind === 'failed') throw outcome.error;
  if (outcome.kind !== 'done' || outcome.duplicate || outcome.receipt.status !== 'committed') {
    throw new Error(`${file} was not committed: ${JSON.stringify(outcome)}`);
  }
  const files = (await log.latest())?.files ?? [];
  return { rows: outcome.receipt.rows, files: files.length, bytes: files.reduce((sum, { size }) => sum + size, 0) };
}
