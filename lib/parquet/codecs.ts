import zlib from 'node:zlib';
import { snappyCompress } from 'hyparquet-writer/src/snappy.js';
import type { IngestOptions } from '../schema/table-schema';
import { type Compress, loadZstd } from './writer/zstd';

export type Codec = IngestOptions['compression'];

let zstd: Compress | undefined;
let loading: Promise<void> | undefined;

/** Must have been awaited, on the same thread, before a row group is encoded. */
export function loadCodecs(): Promise<void> {
  loading ??= loadZstd().then((compress) => {
    zstd = compress;
  });
  return loading;
}

/** Parquet's number for a codec, and a function that compresses a page. */
export function pageCompressor(codec: Codec): { id: number; compress: Compress } {
  if (codec === 'none') return { id: 0, compress: (bytes) => bytes };
  if (codec === 'snappy') return { id: 1, compress: snappyCompress };
  if (codec === 'gzip') return { id: 2, compress: zlib.gzipSync };
  if (!zstd) throw new Error('The codecs have not been loaded.');
  return { id: 6, compress: zstd };
}
