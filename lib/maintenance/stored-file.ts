import type { DataFile } from '../delta/data-file';
import type { DeltaLog } from '../delta/delta-log';
import { DamagedTableError } from '../delta/log-errors';
import { InexactFileError } from '../parquet/convert-values';
import { type Chunk, type Footer, footerSize, parseFooter, type RowGroup } from '../parquet/footer';
import { readRowGroup } from '../parquet/read-row-group';
import type { RowBuffers, Vector } from '../schema/row-buffers';
import type { ByteRange, ObjectStore } from '../storage/object-store';

/** Wirelake's own files are smaller. A larger one is fetched a row group at a time. */
const WHOLE_BYTES = 64 * 1024 * 1024;
const FOOTER_GUESS_BYTES = 64 * 1024;

/** Thrown when a data file is not in the store. */
export class FileGoneError extends Error {
  constructor(readonly path: string) {
    super(`The data file ${path} is gone.`);
  }
}

/** Rethrows any error but that of a file which a rival has replaced and vacuumed. One in the table may never vanish. */
export async function checkRemoved(log: DeltaLog, error: unknown): Promise<undefined> {
  if (!(error instanceof FileGoneError)) throw error;
  if (!(await log.latest())?.files.some(({ path }) => path === error.path)) return undefined;
  throw new DamagedTableError(
    `The data file ${log.store.location}/${error.path} is missing. Restore it from a backup.`,
  );
}

/** Fetches a file whose rows are all wanted, unless it is too large to hold. */
export async function openFile(store: ObjectStore, file: DataFile): Promise<StoredFile> {
  if (file.size > WHOLE_BYTES) return new StoredFile(store, file);
  const bytes = await store.get(file.path);
  if (!bytes) throw new FileGoneError(file.path);
  return new StoredFile(store, file, bytes);
}

/** Reads a data file, by byte range unless it is given whole. Another engine's may throw `InexactFileError`. */
export class StoredFile {
  constructor(
    private readonly store: ObjectStore,
    readonly file: DataFile,
    private readonly whole?: Uint8Array,
  ) {}

  async footer(): Promise<Footer> {
    const { size } = this.file;
    const tailOf = (bytes: number): Promise<Uint8Array> => this.fetch({ start: Math.max(0, size - bytes), end: size });
    const guess = this.whole ?? (await tailOf(this.file.footerSize ?? FOOTER_GUESS_BYTES));
    const needed = this.attempt(() => footerSize(guess));
    const tail = needed > guess.length ? await tailOf(needed) : guess;
    return this.attempt(() => parseFooter(tail));
  }

  /** As `readRowGroup`. The group may have been cut down to some of its chunks, and only their span is fetched. */
  async read(footer: Footer, group: RowGroup, buffers: RowBuffers, at: number): Promise<ReadonlySet<Vector>> {
    if (group.rows === 0) return new Set();
    const start = group.chunks.reduce((least, chunk) => Math.min(least, chunk.start), Number.POSITIVE_INFINITY);
    const end = group.chunks.reduce((most, chunk) => Math.max(most, chunk.start + chunk.size), 0);
    const bytes = await this.fetch({ start, end });
    const bytesOf = (chunk: Chunk): Uint8Array => bytes.subarray(chunk.start - start, chunk.start - start + chunk.size);
    return this.attempt(() => readRowGroup(bytesOf, footer, group, buffers, at));
  }

  private async fetch(range: ByteRange): Promise<Uint8Array> {
    const bytes = this.whole?.subarray(range.start, range.end) ?? (await this.store.get(this.file.path, range));
    if (!bytes) throw new FileGoneError(this.file.path);
    return bytes;
  }

  private attempt<Result>(step: () => Result): Result {
    try {
      return step();
    } catch (cause) {
      if (cause instanceof InexactFileError || !this.file.foreign) throw cause;
      throw new InexactFileError(`it cannot be read (${cause instanceof Error ? cause.message : cause})`, { cause });
    }
  }
}
