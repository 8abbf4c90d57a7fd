import type { DataFile } from '../../delta/data-file';
import type { DeltaLog } from '../../delta/delta-log';
import type { LiveFile } from '../../delta/log-actions';
import { UnsupportedTableError } from '../../delta/log-errors';
import { parsePartitionValue } from '../../delta/partition-values';
import { rowCount } from '../../delta/statistics';
import { loadCodecs } from '../../parquet/codecs';
import { InexactFileError } from '../../parquet/convert-values';
import { writeOptionsOf } from '../../parquet/encode-row-group';
import type { Footer } from '../../parquet/footer';
import { physicalName, type ScalarType, SOURCE_COLUMN, UPLOADED_AT_COLUMN } from '../../schema/column';
import { BadRecordError, IncompatibleSchemaError } from '../../schema/errors';
import { columnsAt } from '../../schema/evolve';
import { LIMITS } from '../../schema/limits';
import { RowBuffers, type Vector } from '../../schema/row-buffers';
import { valueSetter } from '../../schema/set-value';
import { inOrder } from '../../storage/parallel';
import { adoptRows } from '../adopt-rows';
import { rowConverter } from '../retype/convert-rows';
import { checkRemoved, openFile, StoredFile } from '../stored-file';
import { BATCH_BYTES, LayoutWriter, RUN_BYTES } from './layout-writer';
import type { MigrationPlan } from './plan';
import { type Piece, stayOf } from './saved-work';

/** Files up to this size are fetched ahead, and larger ones a row group at a time. */
const SMALL_FILE_BYTES = 2 * 1024 * 1024;
const PARALLEL_FILES = 16;
/** The most scratch space that a piece takes, beyond its last file. */
const SHUFFLE_BYTES = 2 * 1024 ** 3;
const ROWS_PER_STEP = 4096;

export interface ConvertControls {
  /** The bytes of columns after which a piece is saved. @default by the number of partitions */
  readonly pieceBytes?: number;
  /** The bytes of columns that are held in memory. @default 128 MiB */
  readonly batchBytes?: number;
}

/** A piece being written. */
interface Open {
  readonly writer: LayoutWriter;
  readonly writtenFrom: number;
  readonly files: LiveFile[];
  rows: number;
}

/** Writes a table's files again under a migration's schema. */
export class FileConverter {
  private readonly source: RowBuffers;
  private readonly batch: RowBuffers;
  private readonly convertRow: (from: number, to: number) => boolean;
  private readonly uploadTimes = new Map<string, number | undefined>();
  private readonly repartitions: boolean;

  constructor(
    private readonly log: DeltaLog,
    private readonly plan: MigrationPlan,
    private readonly controls: ConvertControls,
  ) {
    const { from, to } = plan;
    this.source = new RowBuffers(from.columns);
    this.batch = new RowBuffers(to.columns);
    const uploadedAt = (key: string): number | undefined => this.uploadTimes.get(key);
    this.convertRow = rowConverter({ from, to, source: this.source, target: this.batch, uploadedAt });
    this.repartitions = JSON.stringify(from.partitionBy) !== JSON.stringify(to.partitionBy);
  }

  /** Leaves out a file that a rival has replaced and vacuumed. `onRead` hears of stored bytes as they are read. */
  async *pieces(files: readonly LiveFile[], onRead: (bytes: number) => void): AsyncGenerator<Piece> {
    const { log } = this;
    await loadCodecs();
    const opened = inOrder(files, PARALLEL_FILES, async (file) => ({
      file,
      stored: await (file.size <= SMALL_FILE_BYTES
        ? openFile(log.store, file).catch((error) => checkRemoved(log, error))
        : new StoredFile(log.store, file)),
    }));
    let open: Open | undefined;
    try {
      for await (const { file, stored } of opened) {
        if (!stored) continue;
        try {
          const footer = await stored.footer();
          open ??= this.begin(footer);
          open.rows += await this.convertFile(stored, footer, open.writer, onRead);
          open.files.push(file);
        } catch (error) {
          await checkRemoved(log, this.explain(error, file));
          await open?.writer.abandon();
          open = undefined;
        }
        if (!open || !this.isFull(open.writer)) continue;
        const piece = await finish(open);
        open = undefined;
        yield piece;
      }
      const piece = open && (await finish(open));
      open = undefined;
      if (piece) yield piece;
    } finally {
      await open?.writer.abandon();
    }
  }

  private begin(footer: Footer): Open {
    const { log, plan } = this;
    const options = { ...writeOptionsOf(footer), ...plan.target.writeOptions };
    const writer = new LayoutWriter(log.store, plan.to, this.batch, options, this.controls.batchBytes ?? BATCH_BYTES);
    return { writer, writtenFrom: log.clock.now(), files: [], rows: 0 };
  }

  /** A kill loses the open piece, so it is small, unless its rows go to so many partitions that files would be tiny. */
  private isFull({ bytes, partitionCount }: LayoutWriter): boolean {
    const wanted = this.repartitions ? Math.max(BATCH_BYTES, partitionCount * RUN_BYTES) : BATCH_BYTES;
    const limit = this.controls.pieceBytes ?? Math.min(wanted, SHUFFLE_BYTES);
    return bytes >= limit || partitionCount >= LIMITS.partitionsPerUpload;
  }

  private async convertFile(
    stored: StoredFile,
    footer: Footer,
    writer: LayoutWriter,
    onRead: (bytes: number) => void,
  ): Promise<number> {
    const { source, batch, plan } = this;
    const { file } = stored;
    const rows = footer.rowGroups.reduce((sum, group) => sum + group.rows, 0);
    const logged = rowCount(file.stats) ?? rows;
    if (logged !== rows) throw new InexactFileError(`it holds ${rows} rows, and the log says ${logged}`);
    const mostPartitions = writer.partitionCount + LIMITS.partitionsPerUpload;
    for (const group of footer.rowGroups.filter((each) => each.rows > 0)) {
      const absent = await stored.read(footer, group, source, 0);
      if (footer.note === undefined) adoptRows(plan.from, { file, buffers: source, from: 0, to: group.rows, absent });
      else this.fillPartitionColumns(file, group.rows);
      await plan.repair?.apply(source, 0, group.rows);
      await this.findUploadTimes(group.rows);
      for (let start = 0; start < group.rows; start += ROWS_PER_STEP) {
        const end = Math.min(group.rows, start + ROWS_PER_STEP);
        await writer.makeRoom();
        batch.root.reserve(writer.next + end - start);
        for (let row = start; row < end; row++) writer.take(this.convertRow(row, writer.next));
        if (writer.partitionCount > mostPartitions) throw this.tooManyPartitions();
      }
      onRead((file.size * group.rows) / rows);
    }
    return rows;
  }

  private fillPartitionColumns({ partitionValues }: DataFile, rows: number): void {
    const { columns, partitionBy } = this.plan.from;
    for (const field of partitionBy) {
      const [column] = columnsAt(columns, [field.column]);
      if (column.hidden === 'partition') continue;
      const value = parsePartitionValue(partitionValues[physicalName(column)] ?? null, column.type as ScalarType);
      const set = valueSetter(this.source.vector(column.name) as Vector);
      for (let row = 0; row < rows; row++) set(row, value);
    }
  }

  private async findUploadTimes(rows: number): Promise<void> {
    const { source, uploadTimes } = this;
    if (!this.batch.vector(UPLOADED_AT_COLUMN)) return;
    const [keys, times] = [source.vector(SOURCE_COLUMN) as Vector, source.vector(UPLOADED_AT_COLUMN)];
    const text = new TextDecoder('utf-8', { ignoreBOM: true });
    for (let row = 0; row < rows; row++) {
      if (times?.valid[row] || !keys.valid[row]) continue;
      const key = text.decode(keys.bytesAt(row));
      if (uploadTimes.has(key)) continue;
      const committed = (await this.plan.target.receiptsOf(key)).filter(({ version }) => version !== undefined);
      // Rows do not say which of a key's uploads they came from. By the latest, none expires early.
      const latest = Math.max(...committed.map(({ uploadedAt }) => Date.parse(uploadedAt)));
      uploadTimes.set(key, committed.length > 0 ? latest : undefined);
    }
  }

  private tooManyPartitions(): IncompatibleSchemaError {
    const columns = this.plan.to.partitionBy.map(({ column }) => column).join(', ');
    return new IncompatibleSchemaError(
      `One file of the table has more than ${LIMITS.partitionsPerUpload} different values of ${columns}, the limit. ` +
        'Partition by something coarser and put the field in sortBy. Nothing was changed.',
    );
  }

  private explain(error: unknown, { path }: DataFile): unknown {
    const place = `${this.log.store.location}/${path}`;
    if (error instanceof BadRecordError) {
      return new IncompatibleSchemaError(
        `A row of ${place} cannot be migrated: ${error.message}. Delete the row, or partition by another field. ` +
          'Nothing was changed.',
      );
    }
    if (!(error instanceof InexactFileError)) return error;
    return new UnsupportedTableError(
      `${place} cannot be rewritten exactly, so nothing was changed: ${error.message}. ` +
        'Correct or delete its rows in the engine that wrote it, then try again.',
    );
  }
}

async function finish({ writer, files, rows, writtenFrom }: Open): Promise<Piece> {
  const written = await writer.finish();
  const after = written.reduce((sum, { stats }) => sum + (rowCount(stats) ?? 0), 0);
  if (after !== rows) throw new Error(`Files of ${rows} rows were migrated as ${after} rows.`);
  return { sources: files.map(stayOf), written, writtenFrom };
}
