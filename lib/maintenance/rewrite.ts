import { setImmediate as yieldToIo } from 'node:timers/promises';
import { FileWriter } from '../convert/file-writer';
import { KeyColumn } from '../convert/routing/key-column';
import { sortRows } from '../convert/routing/sort-rows';
import type { DataFile } from '../delta/data-file';
import { rowCount } from '../delta/statistics';
import { holdsCutDigits } from '../formats/kept-record';
import { openFormat } from '../formats/open-format';
import { loadCodecs } from '../parquet/codecs';
import { InexactFileError } from '../parquet/convert-values';
import { rowGroupEncoder, rowGroupSize, writeOptionsOf } from '../parquet/encode-row-group';
import type { WriteOptions } from '../parquet/writer/encode-chunks';
import { RowBuffers, type Vector } from '../schema/row-buffers';
import type { TableSchema } from '../schema/table-schema';
import type { ObjectStore } from '../storage/object-store';
import { inOrder } from '../storage/parallel';
import { adoptRows } from './adopt-rows';
import { plainCopier, rowCopier } from './copy-rows';
import type { LeftAlone } from './left-alone';
import type { Bin } from './plan-compaction';
import { openFile, type StoredFile } from './stored-file';

const PARALLEL_FILES = 16;
/** The log does not say how large another engine's file is once decoded, so a plan may hold more than it meant to. */
const LOADED_BYTES = 256 * 1024 * 1024;

/** New files that no commit names yet, and the files whose rows they hold. */
export interface Rewrite {
  readonly files: readonly DataFile[];
  readonly written: readonly DataFile[];
  /** How many of their rows the new files lack. */
  readonly rowsRemoved?: number;
  /** False if the new files hold the very same rows. @default true */
  readonly changesValues?: boolean;
}

export interface RewriteOptions {
  /** Whether kept records stay as they are, rather than being decoded again. */
  readonly keepsValues: boolean;
  /** For a bin of one file: a flag for each of its rows, set for those to leave out. */
  readonly dropped?: Uint8Array;
}

/**
 * Writes the rows of some files of one partition, oldest file first, leaving out each file that would lose something.
 * If one of the files is gone it throws `FileGoneError`, with nothing left behind.
 */
export async function rewriteFiles(
  store: ObjectStore,
  schema: TableSchema,
  { files, redecodes }: Bin,
  { keepsValues, dropped }: RewriteOptions,
): Promise<Rewrite & { readonly leftAlone: readonly LeftAlone[] }> {
  await loadCodecs();
  const writer = new FileWriter(store, schema);
  const loaded = new RowBuffers(schema.columns);
  const pending: Pending = { rows: 0, holdsRemovedFields: false, keepsValues, shrinks: redecodes, dropped };
  const flush = (): Promise<void> => writeRows(schema, loaded, pending, writer, files[0]);
  const [read, leftAlone]: [DataFile[], LeftAlone[]] = [[], []];
  let [rows, changesValues] = [0, redecodes];
  try {
    const fetched = inOrder(files, PARALLEL_FILES, (file) => openFile(store, file));
    for await (const stored of fetched) {
      const { file } = stored;
      const start = pending.rows;
      try {
        let [count, marked] = [0, 0];
        for await (const group of loadFile(schema, stored, loaded, pending)) {
          count += group.rows;
          marked += group.marked;
          // One file keeps its order, and may be larger than memory. Several are planned to fit.
          if (files.length === 1) await flush();
        }
        if (marked > 0 && keepsValues && !dropped) {
          throw new InexactFileError('its _raw is outdated, and a table property forbids marking it');
        }
        read.push(file);
        rows += count;
        changesValues ||= marked > 0;
      } catch (error) {
        if (!(error instanceof InexactFileError)) throw error;
        pending.rows = Math.min(start, pending.rows);
        leftAlone.push({ path: file.path, reason: error.message });
      }
      if (pending.rows > 0 && loaded.root.size(pending.rows) > LOADED_BYTES) await flush();
    }
    if (leftAlone.length > 0 && read.length < (redecodes ? 1 : 2)) {
      await writer.abandon();
      return { files: [], written: [], changesValues: false, leftAlone };
    }
    await flush();

    let written = await writer.finish();
    const after = written.reduce((sum, { stats }) => sum + (rowCount(stats) ?? 0), 0);
    const rowsRemoved = dropped?.reduce((sum, flag) => sum + flag, 0) ?? 0;
    if (rows - rowsRemoved !== after)
      throw new Error(`Files of ${rows} rows in ${store.location} were rewritten as ${after} rows.`);
    if (keepsValues) {
      // Their kept records have not met the current schema, and will at a later compaction.
      const unknownTo = dropped && !files[0].foreign ? files[0].unknownTo : schema.history[0];
      written = written.map((file) => (file.unknownTo ? { ...file, unknownTo } : file));
    }
    return { files: read, written, rowsRemoved, changesValues: changesValues || rowsRemoved > 0, leftAlone };
  } catch (error) {
    await writer.abandon();
    throw error;
  }
}

/** What has been read and not yet written. */
interface Pending {
  rows: number;
  holdsRemovedFields: boolean;
  readonly keepsValues: boolean;
  /** Whether values change anyway, so that a kept record may give way to its cut digits. */
  readonly shrinks: boolean;
  /** The flags of the pending rows, and of those that follow. */
  dropped?: Uint8Array;
  /** Those of the newest file that Wirelake wrote. */
  options?: WriteOptions;
}

/** Adds a file's rows to those pending, a row group at a time. */
async function* loadFile(
  schema: TableSchema,
  stored: StoredFile,
  loaded: RowBuffers,
  pending: Pending,
): AsyncGenerator<{ rows: number; marked: number }> {
  const { file } = stored;
  const footer = await stored.footer();
  const isOwn = footer.note !== undefined;
  if (isOwn || !pending.options) pending.options = writeOptionsOf(footer);
  let rows = 0;
  for (const group of footer.rowGroups) {
    const [from, to] = [pending.rows, pending.rows + group.rows];
    const absent = await stored.read(footer, group, loaded, from);
    const marked = isOwn || from === to ? 0 : adoptRows(schema, { file, buffers: loaded, from, to, absent });
    pending.rows = to;
    pending.holdsRemovedFields ||= from < to && holdsRemovedFields(loaded.root, from, to);
    rows += group.rows;
    yield { rows: group.rows, marked };
  }
  const logged = rowCount(file.stats);
  if (logged !== undefined && logged !== rows) {
    throw new InexactFileError(`it holds ${rows} rows, and the log says ${logged}`);
  }
}

function holdsRemovedFields({ type, children, words, hasOffsets }: Vector, from: number, to: number): boolean {
  const [first, end] = hasOffsets ? [words[from], words[to]] : [from, to];
  return children.some((child, index) =>
    type.kind === 'struct' && type.fields[index].hidden === 'removed'
      ? holdsLeafValues(child, first, end)
      : holdsRemovedFields(child, first, end),
  );
}

function holdsLeafValues({ children, words, hasOffsets, valid }: Vector, from: number, to: number): boolean {
  if (children.length === 0) return valid.subarray(from, to).includes(1);
  const [first, end] = hasOffsets ? [words[from], words[to]] : [from, to];
  return children.some((child) => holdsLeafValues(child, first, end));
}

async function writeRows(
  schema: TableSchema,
  loaded: RowBuffers,
  pending: Pending,
  writer: FileWriter,
  { partitionValues }: DataFile,
): Promise<void> {
  const { rows: loadedRows, options, dropped } = pending;
  pending.rows = 0;
  pending.dropped = dropped?.subarray(loadedRows);
  if (loadedRows === 0 || !options) return;
  let order = new Uint32Array(loadedRows).map((_, row) => row);
  const keys = schema.sortBy.map((path) => new KeyColumn(loaded.root, path));
  sortRows(order, keys);
  if (dropped) order = order.filter((row) => !dropped[row]);
  const rows = order.length;
  if (rows === 0) return;

  const { columns } = schema;
  const stored = [...columns.keys()].filter(
    (index) => !schema.partitionBy.some(({ column }) => column === columns[index].name),
  );
  const encode = rowGroupEncoder(
    stored.map((index) => columns[index]),
    options,
  );
  const target = new RowBuffers(columns);
  const copy = pending.keepsValues
    ? plainCopier(loaded, target)
    : rowCopier(loaded, target, openFormat(schema.source), pending);
  const size = rowGroupSize(schema);
  // Columns take about twice the bytes of the records, by which row groups are sized at ingest.
  const bytes = (loaded.root.size(loadedRows) * rows) / loadedRows;
  const step = Math.ceil(rows / Math.ceil(Math.max(rows / size.records, bytes / (2 * size.bytes))));
  target.root.reserve(step);
  for (let from = 0; from < rows; from += step) {
    const count = Math.min(step, rows - from);
    let hasUnknownFields = false;
    for (let row = 0; row < count; row++) if (copy(order[from + row], row)) hasUnknownFields = true;
    const group = encode(
      stored.map((index) => target.root.children[index]),
      count,
    );
    await writer.add(partitionValues, { ...group, hasUnknownFields, hasCutDigits: holdsCutDigits(target, count) });
    if (from + step < rows) await yieldToIo();
  }
}
