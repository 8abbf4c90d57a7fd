import zlib from 'node:zlib';
import { snappyCompress } from 'hyparquet-writer/src/snappy.js';
import type { IngestOptions } from '../schema/table-schema';

export type Codec = IngestOptions['compression'];

/*
 * parquet-wasm's own zstd and gzip are built for size, and would be its largest cost. So it writes pages uncompressed,
 * and they are compressed here: two to four times faster, to the same size.
 */

const ZSTD_LEVEL = 1;

type Compress = (bytes: Uint8Array) => Uint8Array;

/** What Node has had since 22.15. */
const native = zlib as unknown as {
  zstdCompressSync?(bytes: Uint8Array, options: object): Uint8Array;
  constants: { ZSTD_c_compressionLevel: number };
};

let zstd: Compress | undefined;
let loading: Promise<void> | undefined;

/** Must have been awaited, on the same thread, before a row group is encoded. */
export function loadCodecs(): Promise<void> {
  loading ??= loadZstd().then((compress) => {
    zstd = compress;
  });
  return loading;
}

async function loadZstd(): Promise<Compress> {
  const { zstdCompressSync, constants } = native;
  if (zstdCompressSync) {
    const params = { [constants.ZSTD_c_compressionLevel]: ZSTD_LEVEL };
    return (bytes) => zstdCompressSync(bytes, { params, chunkSize: 1024 + bytes.length });
  }
  const { init, createCCtx, compressUsingDict } = await import('@bokuweb/zstd-wasm');
  await init();
  // Only the call that takes a dictionary can use one context again and again.
  const [context, none] = [createCCtx(), new Uint8Array(0)];
  return (bytes) => compressUsingDict(context, bytes, none, ZSTD_LEVEL);
}

/** Parquet's number for a codec, and a function that compresses a page. */
export function pageCompressor(codec: Codec): { id: number; compress: Compress } {
  if (codec === 'none') return { id: 0, compress: (bytes) => bytes };
  if (codec === 'snappy') return { id: 1, compress: snappyCompress };
  if (codec === 'gzip') return { id: 2, compress: zlib.gzipSync };
  if (!zstd) throw new Error('The codecs have not been loaded.');
  return { id: 6, compress: zstd };
}
