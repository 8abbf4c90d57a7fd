import type { WriterProperties } from 'parquet-wasm/node';
import { type Column, physicalName } from '../schema/column';
import type { Vector } from '../schema/row-buffers';
import type { IngestOptions } from '../schema/table-schema';
import { arrowStream, schemaMessage } from './arrow-stream';
import { type Footer, parseFooter } from './footer';
import { parquetWasm } from './parquet-wasm';

export type WriteOptions = Pick<IngestOptions, 'compression' | 'dictionary'>;

/** A Parquet file of one row group, to be joined with others by `assembleParquet`. */
export interface EncodedRowGroup {
  readonly bytes: Uint8Array;
  readonly footer: Footer;
}

/** Makes a function that encodes the first `rows` slots of the vectors of `columns`. */
export function rowGroupEncoder(
  columns: readonly Column[],
  options: WriteOptions,
): (vectors: readonly Vector[], rows: number) => EncodedRowGroup {
  const schema = schemaMessage(columns);
  return (vectors, rows) => {
    const { Table, writeParquet } = parquetWasm();
    const properties = writerProperties(columns, vectors, rows, options);
    // writeParquet frees both of its arguments.
    const bytes = writeParquet(Table.fromIPCStream(arrowStream(schema, vectors, rows)), properties);
    const footer = parseFooter(bytes);
    const [group] = footer.rowGroups;
    if (footer.rowGroups.length !== 1 || group.rows !== rows) {
      throw new Error(`The Parquet writer was given ${rows} rows and wrote ${group?.rows ?? 0}.`);
    }
    // Parquet's bounds leave NaN out, and engines that order NaN above every number would then skip it.
    const leaves = vectors.flatMap((vector) => leafVectors(vector, rows));
    const chunks = group.chunks.map((chunk, index) =>
      holdsNaN(...leaves[index]) ? { ...chunk, min: undefined, max: undefined } : chunk,
    );
    return { bytes, footer: { ...footer, rowGroups: [{ rows, chunks }] } };
  };
}

function leafVectors(vector: Vector, slots: number): [Vector, number][] {
  if (vector.children.length === 0) return [[vector, slots]];
  return vector.children.flatMap((child) => leafVectors(child, vector.hasOffsets ? vector.words[slots] : slots));
}

function holdsNaN({ type, words, valid }: Vector, slots: number): boolean {
  if (type.kind !== 'float' && type.kind !== 'double') return false;
  const values =
    type.kind === 'float' ? new Float32Array(words.buffer, 0, slots) : new Float64Array(words.buffer, 0, slots);
  for (let slot = 0; slot < slots; slot++) if (Number.isNaN(values[slot]) && valid[slot]) return true;
  return false;
}

function writerProperties(
  columns: readonly Column[],
  vectors: readonly Vector[],
  rows: number,
  { compression, dictionary }: WriteOptions,
): WriterProperties {
  const { WriterPropertiesBuilder, Compression, EnabledStatistics } = parquetWasm();
  const codecs = {
    zstd: Compression.ZSTD,
    snappy: Compression.SNAPPY,
    gzip: Compression.GZIP,
    none: Compression.UNCOMPRESSED,
  };
  let builder = new WriterPropertiesBuilder()
    .setCompression(codecs[compression])
    .setMaxRowGroupSize(rows)
    .setStatisticsEnabled(EnabledStatistics.Chunk)
    .setDictionaryEnabled(dictionary !== false);
  if (dictionary === 'auto') {
    for (const [index, vector] of vectors.entries()) {
      if (vector.children.length === 0 && mostlyDistinct(vector, rows)) {
        builder = builder.setColumnDictionaryEnabled(physicalName(columns[index]), false);
      }
    }
  }
  return builder.build();
}

const SAMPLE_SIZE = 512;

function mostlyDistinct(vector: Vector, slots: number): boolean {
  const { words, width, data, valid } = vector;
  const step = Math.max(1, Math.floor(slots / SAMPLE_SIZE));
  const hashes = new Set<number>();
  let sampled = 0;
  for (let slot = 0; slot < slots; slot += step) {
    if (!valid[slot]) continue;
    let hash = 0;
    if (vector.hasOffsets) for (let at = words[slot]; at < words[slot + 1]; at++) hash = Math.imul(hash, 31) + data[at];
    else for (let at = slot * width; at < (slot + 1) * width; at++) hash = Math.imul(hash, 31) + words[at];
    hashes.add(hash);
    sampled++;
  }
  return hashes.size > 0.95 * sampled;
}
