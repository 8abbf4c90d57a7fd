import zlib from 'node:zlib';

const LEVEL = 1;
/** Fewer bytes than this are stored as they are: zstd would save next to nothing. */
const LEAST_BYTES = 64;
/** The output of a context that is used again. Pages that may not fit are rare, and get one of their own. */
const OUTPUT_BYTES = 4 * 1024 * 1024;

/** The result is valid until the next call. */
export type Compress = (bytes: Uint8Array) => Uint8Array;

/** The inside of a zlib stream, through which Node's own synchronous calls work. */
interface Engine {
  readonly _handle?: {
    writeSync?(flush: number, ...inputAndOutput: [Uint8Array, number, number, Uint8Array, number, number]): void;
  };
  /** The bytes left free in the output, and left unread in the input. */
  readonly _writeState?: Uint32Array;
}

/** What Node has had since 22.15. */
interface NativeZstd {
  zstdCompressSync(bytes: Uint8Array, options: object): Uint8Array;
  createZstdCompress(options: object): Engine;
  readonly constants: { ZSTD_c_compressionLevel: number; ZSTD_e_end: number };
}

export async function loadZstd(): Promise<Compress> {
  const compress = 'zstdCompressSync' in zlib ? nativeZstd(zlib as unknown as NativeZstd) : await wasmZstd();
  return (bytes) => (bytes.length < LEAST_BYTES ? storedFrame(bytes) : compress(bytes));
}

/**
 * `zstdCompressSync` makes a stream and a context for each call, which takes longer than compressing 10 kB. Node has no
 * public way to keep them, so a stream's handle is used, provided that it gives the same bytes on a trial.
 */
function nativeZstd({ zstdCompressSync, createZstdCompress, constants }: NativeZstd): Compress {
  const params = { [constants.ZSTD_c_compressionLevel]: LEVEL };
  const afresh: Compress = (bytes) => zstdCompressSync(bytes, { params, chunkSize: 1024 + bytes.length });
  const engine = createZstdCompress({ params });
  if (engine._handle?.writeSync === undefined || engine._writeState === undefined) return afresh;

  const output = Buffer.allocUnsafeSlow(OUTPUT_BYTES);
  const again: Compress = (bytes) => {
    if (bytes.length > 0.9 * OUTPUT_BYTES) return afresh(bytes);
    engine._handle?.writeSync?.(constants.ZSTD_e_end, bytes, 0, bytes.length, output, 0, OUTPUT_BYTES);
    const [free, unread] = engine._writeState as Uint32Array;
    if (!engine._handle || unread > 0 || free === 0) throw new Error(`zstd failed on a page of ${bytes.length} bytes.`);
    return output.subarray(0, OUTPUT_BYTES - free);
  };
  const trials = ['first page ', 'second one '].map((text) => Buffer.from(text.repeat(20)));
  return trials.every((trial) => Buffer.compare(again(trial), afresh(trial)) === 0) ? again : afresh;
}

async function wasmZstd(): Promise<Compress> {
  const { init, createCCtx, compressUsingDict } = await import('@bokuweb/zstd-wasm');
  await init();
  // Only the call that takes a dictionary can use one context again and again.
  const [context, none] = [createCCtx(), new Uint8Array(0)];
  return (bytes) => compressUsingDict(context, bytes, none, LEVEL);
}

const MAGIC = [0x28, 0xb5, 0x2f, 0xfd];
const SINGLE_SEGMENT = 0x20;

/** A frame (RFC 8878) of one raw block, for fewer than 256 bytes. */
function storedFrame(bytes: Uint8Array): Uint8Array {
  const lastRawBlock = (bytes.length << 3) | 1;
  const header = [...MAGIC, SINGLE_SEGMENT, bytes.length, lastRawBlock & 0xff, lastRawBlock >> 8, 0];
  const frame = Buffer.allocUnsafe(header.length + bytes.length);
  frame.set(header);
  frame.set(bytes, header.length);
  return frame;
}
