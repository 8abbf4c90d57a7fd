import type { DataFile } from '../../delta/data-file';
import { conformFooter, UnreadableFileError } from '../../parquet/conform-footer';
import { type Footer, footerSize, parseFooter } from '../../parquet/footer';
import type { TableShape } from '../../schema/table-schema';
import type { ByteRange, ObjectStore } from '../../storage/object-store';
import { mapParallel } from '../../storage/parallel';
import { NotFoundError } from '../errors';
import type { ByteCache } from './byte-cache';

const PARALLEL_REQUESTS = 256;
/** One connection is slower than several, so a longer range is split. */
const REQUEST_BYTES = 8 * 1024 * 1024;
const FOOTER_GUESS_BYTES = 64 * 1024;
/** Roughly how much larger a footer is once parsed. */
const PARSED_FOOTER_FACTOR = 12;

/** Some bytes of a file: a column chunk, or part of a bloom filter. */
export interface Part {
  readonly start: number;
  readonly size: number;
}

interface Span<Chunk> {
  readonly file: DataFile;
  readonly start: number;
  end: number;
  readonly chunks: Chunk[];
}

/** Reads the footers and column chunks of one table for one query, and counts them. Data files never change. */
export class Fetcher {
  /** Requests sent to storage: none for what the cache held. */
  requests = 0;
  /** Bytes of the footers, bloom filters and chunks used, cached or not. */
  bytes = 0;
  private readonly opened = new Set<DataFile>();

  constructor(
    private readonly store: ObjectStore,
    private readonly cache?: ByteCache,
  ) {}

  get files(): number {
    return this.opened.size;
  }

  /** Another engine's footer comes as Wirelake would have written it for `shape`. */
  footers(files: readonly DataFile[], { columns, partitionBy }: TableShape): Promise<Footer[]> {
    const stored = columns.filter(({ name }) => !partitionBy.some(({ column }) => column === name));
    return mapParallel(files, PARALLEL_REQUESTS, async (file) => {
      const key = this.key(file, 'footer');
      const found = this.cache?.get<{ footer: Footer; size: number }>(key) ?? (await this.readFooter(file));
      this.cache?.set(key, found, found.size * PARSED_FOOTER_FACTOR);
      this.opened.add(file);
      this.bytes += found.size;
      return file.foreign ? conformFooter(found.footer, stored, `The data file ${file.path}`) : found.footer;
    });
  }

  /** Fetches in parallel. Only chunks that touch share a request, so no byte of another column is read. */
  async chunks<Chunk extends Part>(
    pieces: readonly { file: DataFile; chunks: readonly Chunk[] }[],
  ): Promise<Map<Chunk, Uint8Array>> {
    const found = new Map<Chunk, Uint8Array>();
    const spans: Span<Chunk>[] = [];
    for (const { file, chunks } of pieces) {
      for (const chunk of chunks) {
        this.bytes += chunk.size;
        const cached = this.cache?.get<Uint8Array>(this.key(file, `${chunk.start}+${chunk.size}`));
        const open = spans.at(-1);
        if (cached) {
          found.set(chunk, cached);
        } else if (open?.file === file && open.end === chunk.start && open.end - open.start < REQUEST_BYTES) {
          open.end += chunk.size;
          open.chunks.push(chunk);
        } else {
          spans.push({ file, start: chunk.start, end: chunk.start + chunk.size, chunks: [chunk] });
        }
      }
    }
    await mapParallel(spans, PARALLEL_REQUESTS, async (span) => {
      const bytes = await this.read(span.file, span);
      for (const chunk of span.chunks) {
        const part = bytes.subarray(chunk.start - span.start, chunk.start - span.start + chunk.size);
        found.set(chunk, part);
        // A copy, since a view would keep the whole span alive after its neighbours have left the cache.
        this.cache?.set(this.key(span.file, `${chunk.start}+${chunk.size}`), new Uint8Array(part), chunk.size);
      }
    });
    return found;
  }

  private async readFooter(file: DataFile): Promise<{ footer: Footer; size: number }> {
    const tailOf = (bytes: number): Promise<Uint8Array> =>
      this.read(file, { start: Math.max(0, file.size - bytes), end: file.size });
    const tail = await tailOf(file.footerSize ?? FOOTER_GUESS_BYTES);
    if (file.foreign && Buffer.from(tail.subarray(-4)).toString() !== 'PAR1') {
      throw new UnreadableFileError(
        `The data file ${file.path}, which another engine added, is encrypted, is not Parquet or has another size than ` +
          'the log says. RESTORE the version before it in that engine.',
      );
    }
    const size = footerSize(tail);
    return { footer: parseFooter(size > tail.length ? await tailOf(size) : tail), size };
  }

  private async read(file: DataFile, { start, end }: ByteRange): Promise<Uint8Array> {
    const count = Math.max(1, Math.floor((end - start) / REQUEST_BYTES));
    const edge = (index: number): number => start + Math.floor(((end - start) * index) / count);
    this.requests += count;
    const parts = await Promise.all(
      Array.from({ length: count }, async (_, index) => {
        const part = await this.store.get(file.path, { start: edge(index), end: edge(index + 1) });
        if (part) return part;
        throw new NotFoundError(
          `The data file ${file.path} is gone. If the query has a version or a cursor, that version has expired: ` +
            'ask again without it.',
        );
      }),
    );
    return count === 1 ? parts[0] : Buffer.concat(parts);
  }

  private key({ path, size }: DataFile, part: string): string {
    return `${this.store.location}\0${path}\0${size}\0${part}`;
  }
}
