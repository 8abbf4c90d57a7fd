import { deserializeTCompactProtocol } from 'hyparquet/src/thrift.js';
import { ByteWriter } from 'hyparquet-writer/src/bytewriter.js';
import { serializeTCompactProtocol } from 'hyparquet-writer/src/thrift.js';

/*
 * Footers stay in their Thrift form, with the field numbers of parquet.thrift. hyparquet's friendlier form turns
 * statistics into Dates and doubles, which loses microseconds and 64-bit digits.
 */
export type Thrift = Record<`field_${number}`, unknown>;

/** One leaf column of one row group. */
export interface Chunk {
  /** Physical names, as `Leaf.parquetPath`. */
  readonly path: readonly string[];
  readonly start: number;
  readonly size: number;
  readonly uncompressedSize: number;
  /** Values and nulls together. */
  readonly values: number;
  readonly nulls?: number;
  /** Plain-encoded bounds; see `chunkBounds`. */
  readonly min?: Uint8Array;
  readonly max?: Uint8Array;
  readonly metadata: Thrift;
  /** A new chunk's bloom filter, with its header. A parsed chunk has only its place: see `bloomFilterRange`. */
  readonly bloomFilter?: Uint8Array;
  /** Set by `conformFooter` where the values must be cast to their column's type, and early ones may be refused. */
  readonly converted?: 'cast' | 'oldCalendar';
}

export interface RowGroup {
  readonly rows: number;
  readonly chunks: readonly Chunk[];
}

export interface Footer {
  readonly schema: readonly Thrift[];
  readonly createdBy?: Uint8Array;
  /** Wirelake's own entry among the footer's keys and values. */
  readonly note?: string;
  /** Whether Spark wrote it in its LEGACY mode or before 3.1, in which old dates and times count from another calendar. */
  readonly hasOldCalendar?: boolean;
  readonly rowGroups: readonly RowGroup[];
}

const MAGIC = Buffer.from('PAR1');
const NOTE_KEY = 'wirelake';
const TRAILER_BYTES = 8;
const text = new TextDecoder('utf-8', { ignoreBOM: true });

/** Bytes from the start of the footer to the end of the file, read from at least the file's last eight. */
export function footerSize(tail: Uint8Array): number {
  if (tail.length < TRAILER_BYTES || !MAGIC.equals(tail.subarray(-4))) throw new Error('Not a Parquet file.');
  return viewOf(tail).getUint32(tail.length - TRAILER_BYTES, true) + TRAILER_BYTES;
}

/** Parses the footer from the end of a file: at least its last `footerSize` bytes. The result does not hold on to `tail`. */
export function parseFooter(tail: Uint8Array): Footer {
  const size = footerSize(tail);
  if (size > tail.length) throw new Error(`A Parquet footer of ${size} bytes was read from ${tail.length}.`);
  const file: Thrift = deserializeTCompactProtocol({ view: viewOf(new Uint8Array(tail.subarray(-size))), offset: 0 });
  const entries = (file.field_5 ?? []) as Thrift[];
  const decode = (bytes: unknown): string => text.decode(bytes as Uint8Array | undefined);
  const notes = new Map(entries.map((entry) => [decode(entry.field_1), entry.field_2]));
  const hasOldCalendar =
    [...notes.keys()].some((key) => key.startsWith('org.apache.spark.legacy')) ||
    /^([12]|3\.0)\./.test(decode(notes.get('org.apache.spark.version')));
  return {
    note: decode(notes.get(NOTE_KEY)) || undefined,
    hasOldCalendar: hasOldCalendar || undefined,
    schema: file.field_2 as Thrift[],
    createdBy: file.field_6 as Uint8Array | undefined,
    rowGroups: (file.field_4 as Thrift[]).map((group) => ({
      rows: Number(group.field_3),
      chunks: (group.field_1 as Thrift[]).map((chunk) => parseChunk(chunk.field_3 as Thrift)),
    })),
  };
}

function parseChunk(metadata: Thrift): Chunk {
  const statistics = (metadata.field_12 ?? {}) as Thrift;
  return {
    path: (metadata.field_3 as Uint8Array[]).map((name) => text.decode(name)),
    start: Number(metadata.field_11 || metadata.field_9),
    size: Number(metadata.field_7),
    uncompressedSize: Number(metadata.field_6),
    values: Number(metadata.field_5),
    nulls: statistics.field_3 === undefined ? undefined : Number(statistics.field_3),
    min: statistics.field_6 as Uint8Array | undefined,
    max: statistics.field_5 as Uint8Array | undefined,
    metadata,
  };
}

/** Where in its file a parsed chunk's bloom filter lies, if it has one and the footer gives its size. */
export function bloomFilterRange({ metadata }: Chunk): { start: number; size: number } | undefined {
  const { field_14: start, field_15: size } = metadata;
  return start && size ? { start: Number(start), size: Number(size) } : undefined;
}

/**
 * The pieces of a Parquet file that holds just the chunks in `footer`, back to back, and then the bloom filters of
 * new chunks; the last piece is its footer. Chunks may come from several files of one schema. Every row group must
 * have the same leaves, at least one, in schema order: the schema is cut down to those.
 */
export function assembleParquet(footer: Footer, bytesOf: (chunk: Chunk) => Uint8Array): Uint8Array[] {
  const pieces: Uint8Array[] = [MAGIC];
  const filters = new Map<Thrift, Uint8Array>();
  let position = MAGIC.length;
  const rowGroups = footer.rowGroups.map(({ rows, chunks }): Thrift => {
    const start = position;
    const columns = chunks.map((chunk): Thrift => {
      const moved = moveChunk(chunk, position);
      pieces.push(bytesOf(chunk));
      position += chunk.size;
      if (chunk.bloomFilter) filters.set(moved, chunk.bloomFilter);
      return { field_2: 0n, field_3: moved };
    });
    return {
      field_1: columns,
      field_2: BigInt(chunks.reduce((sum, chunk) => sum + chunk.uncompressedSize, 0)),
      field_3: BigInt(rows),
      field_5: BigInt(start),
      field_6: BigInt(position - start),
    };
  });
  for (const [metadata, filter] of filters) {
    Object.assign(metadata, { field_14: BigInt(position), field_15: filter.length });
    pieces.push(filter);
    position += filter.length;
  }

  const leaves = footer.rowGroups[0].chunks;
  const writer = new ByteWriter();
  serializeTCompactProtocol(writer, {
    field_1: 1,
    field_2: cutSchema(footer.schema, new Set(leaves.map(({ path }) => path.join('\0')))),
    field_3: BigInt(footer.rowGroups.reduce((sum, group) => sum + group.rows, 0)),
    field_4: rowGroups,
    field_5: footer.note && [{ field_1: NOTE_KEY, field_2: footer.note }],
    field_6: footer.createdBy,
    // Readers trust a chunk's bounds only when the file names their order.
    field_7: leaves.map(() => ({ field_1: {} })),
  });
  writer.appendUint32(writer.offset);
  writer.appendBytes(MAGIC);
  return [...pieces, new Uint8Array(writer.getBuffer())];
}

/** A chunk's metadata at a new position, without the page indexes and bloom filters that lie outside it. */
function moveChunk({ path, metadata, start, nulls, min, max }: Chunk, position: number): Thrift {
  const shift = (offset: unknown): bigint | undefined =>
    offset ? (offset as bigint) + BigInt(position - start) : undefined;
  const { field_1, field_2, field_4, field_5, field_6, field_7 } = metadata;
  const { field_7: maxIsExact, field_8: minIsExact } = (metadata.field_12 ?? {}) as Thrift;
  const bounds = min && max && { field_5: max, field_6: min, field_7: maxIsExact, field_8: minIsExact };
  return {
    ...{ field_1, field_2, field_3: path, field_4, field_5, field_6, field_7 },
    field_9: shift(metadata.field_9),
    field_11: shift(metadata.field_11),
    field_12: nulls === undefined ? undefined : { field_3: BigInt(nulls), ...bounds },
  };
}

/** The flattened schema tree without the leaves that `paths` lacks, and without the groups that this empties. */
function cutSchema(schema: readonly Thrift[], paths: ReadonlySet<string>): Thrift[] {
  let next = 0;
  const cut = (above: readonly string[] | undefined): Thrift[] => {
    const element = schema[next++];
    const path = above ? [...above, text.decode(element.field_4 as Uint8Array)] : [];
    if (!element.field_5) return paths.has(path.join('\0')) ? [element] : [];
    const children = Array.from({ length: element.field_5 as number }, () => cut(path)).filter((kept) => kept.length);
    return children.length ? [{ ...element, field_5: children.length }, ...children.flat()] : [];
  };
  return cut(undefined);
}

function viewOf(bytes: Uint8Array): DataView {
  return new DataView(bytes.buffer, bytes.byteOffset, bytes.byteLength);
}
