import zlib from 'node:zlib';
import { snappyCompress } from 'hyparquet-writer/src/snappy.js';
import type { IngestOptions } from '../schema/table-schema';

export type Codec = IngestOptions['compression'];

const ZSTD_LEVEL = 1;
/** A call of zstd takes as long as 10 kB of work in it, and on fewer bytes than this it saves next to nothing. */
const LEAST_ZSTD_BYTES = 128;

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
    zstd = (bytes): Uint8Array => (bytes.length < LEAST_ZSTD_BYTES ? storedFrame(bytes) : compress(bytes));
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

const ZSTD_MAGIC = [0x28, 0xb5, 0x2f, 0xfd];
const SINGLE_SEGMENT = 0x20;

/** A zstd frame (RFC 8878) of one raw block, for fewer than 256 bytes. */
function storedFrame(bytes: Uint8Array): Uint8Array {
  const lastRawBlock = (bytes.length << 3) | 1;
  const header = [...ZSTD_MAGIC, SINGLE_SEGMENT, bytes.length, lastRawBlock & 0xff, lastRawBlock >> 8, 0];
  const frame = Buffer.allocUnsafe(header.length + bytes.length);
  frame.set(header);
  frame.set(bytes, header.length);
  return frame;
}

/** Parquet's number for a codec, and a function that compresses a page. */
export function pageCompressor(codec: Codec): { id: number; compress: Compress } {
  if (codec === 'none') return { id: 0, compress: (bytes) => bytes };
  if (codec === 'snappy') return { id: 1, compress: snappyCompress };
  if (codec === 'gzip') return { id: 2, compress: zlib.gzipSync };
  if (!zstd) throw new Error('The codecs have not been loaded.');
  return { id: 6, compress: zstd };
}
