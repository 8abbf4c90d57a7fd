import { setImmediate as yieldToIo } from 'node:timers/promises';
import { FileWriter } from '../convert/file-writer';
import { KeyColumn } from '../convert/key-column';
import { rowSorter } from '../convert/sort-rows';
import type { DataFile } from '../delta/data-file';
import { rowCount } from '../delta/statistics';
import { openFormat } from '../formats/open-format';
import { loadCodecs } from '../parquet/codecs';
import { rowGroupEncoder, rowGroupSize, writeOptionsOf } from '../parquet/encode-row-group';
import { parseFooter } from '../parquet/footer';
import { readRowGroup } from '../parquet/read-row-group';
import type { WriteOptions } from '../parquet/write-leaves';
import { leavesOf } from '../schema/column';
import { RowBuffers } from '../schema/row-buffers';
import type { TableSchema } from '../schema/table-schema';
import type { ObjectStore } from '../storage/object-store';
import { inOrder } from '../storage/parallel';
import { rowCopier } from './copy-rows';

const PARALLEL_FILES = 16;

/**
 * Writes the rows of some files of one partition, oldest file first, to new files that no commit names yet. Undefined,
 * with nothing left behind, if one of the files is gone.
 */
export async function rewriteFiles(
  store: ObjectStore,
  schema: TableSchema,
  files: readonly DataFile[],
): Promise<DataFile[] | undefined> {
  await loadCodecs();
  const writer = new FileWriter(store, schema);
  const loaded = new RowBuffers(schema.columns);
  const removed = new Set(
    leavesOf(schema.columns)
      .filter(({ columns }) => columns.some(({ hidden }) => hidden === 'removed'))
      .map(({ parquetPath }) => parquetPath.join('\0')),
  );
  // One file keeps its order, and may be larger than memory. Several are planned to fit.
  const streams = files.length === 1;
  const pending: Pending = { rows: 0, holdsRemovedFields: false };
  try {
    for await (const bytes of inOrder(files, PARALLEL_FILES, ({ path }) => store.get(path))) {
      if (!bytes) {
        await writer.abandon();
        return undefined;
      }
      const footer = parseFooter(bytes);
      pending.options = writeOptionsOf(footer);
      for (const group of footer.rowGroups) {
        readRowGroup(bytes, footer, group, loaded, pending.rows);
        pending.rows += group.rows;
        pending.holdsRemovedFields ||= group.chunks.some(
          ({ path, nulls, values }) => nulls !== values && removed.has(path.join('\0')),
        );
        if (streams) await writeRows(schema, loaded, pending, writer, files[0]);
      }
    }
    await writeRows(schema, loaded, pending, writer, files[0]);

    const written = await writer.finish();
    const [before, after] = [files, written].map((list) => list.reduce((sum, { stats }) => sum + rowCount(stats), 0));
    if (before !== after)
      throw new Error(`Files of ${before} rows in ${store.location} were rewritten as ${after} rows.`);
    return written;
  } catch (error) {
    await writer.abandon();
    throw error;
  }
}

/** What has been read and not yet written. */
interface Pending {
  rows: number;
  holdsRemovedFields: boolean;
  /** Those of the newest file. */
  options?: WriteOptions;
}

async function writeRows(
  schema: TableSchema,
  loaded: RowBuffers,
  pending: Pending,
  writer: FileWriter,
  { partitionValues }: DataFile,
): Promise<void> {
  const { rows, options, holdsRemovedFields } = pending;
  if (rows === 0 || !options) return;
  const order = new Uint32Array(rows).map((_, row) => row);
  const keys = schema.sortBy.map((path) => new KeyColumn(loaded.root, path));
  if (keys.length > 0) rowSorter(keys, rows)(order);

  const { columns } = schema;
  const stored = [...columns.keys()].filter(
    (index) => !schema.partitionBy.some(({ column }) => column === columns[index].name),
  );
  const encode = rowGroupEncoder(
    stored.map((index) => columns[index]),
    options,
  );
  const target = new RowBuffers(columns);
  const copy = rowCopier(loaded, target, openFormat(schema.source), holdsRemovedFields);
  const size = rowGroupSize(schema);
  // Columns take about twice the bytes of the records, by which row groups are sized at ingest.
  const step = Math.ceil(rows / Math.ceil(Math.max(rows / size.records, loaded.root.size(rows) / (2 * size.bytes))));
  target.root.reserve(step);
  for (let from = 0; from < rows; from += step) {
    const count = Math.min(step, rows - from);
    let hasUnknownFields = false;
    for (let row = 0; row < count; row++) if (copy(order[from + row], row)) hasUnknownFields = true;
    const group = encode(
      stored.map((index) => target.root.children[index]),
      count,
    );
    await writer.add(partitionValues, { ...group, hasUnknownFields });
    if (from + step < rows) await yieldToIo();
  }
  pending.rows = 0;
}
