interface Libzstd {
  readonly memory: { readonly buffer: ArrayBuffer };
  malloc(size: number): number;
  free(pointer: number): void;
  ZSTD_createDCtx(): number;
  ZSTD_freeDCtx(context: number): void;
  ZSTD_decompressStream(context: number, output: number, input: number): number;
}

let loading: Promise<Libzstd> | undefined;

/**
 * zstddec's own stream takes no asynchronous input and ignores libzstd's errors, so this takes the C functions from
 * its WebAssembly instance as that starts. The package's version is pinned for that reason.
 */
async function load(): Promise<Libzstd> {
  const { ZSTDDecoder } = await import('zstddec/stream');
  const decoder = new ZSTDDecoder();
  const start = decoder._init;
  return new Promise((resolve, reject) => {
    decoder._init = (result): void => {
      start(result);
      resolve(result.instance.exports as unknown as Libzstd);
    };
    decoder.init().catch(reject);
  });
}

const AGAIN = 'Compress and upload it again.';
const DAMAGED = `it is damaged. ${AGAIN}`;
export const WRONG_CHECKSUM = `a frame does not match its checksum. ${AGAIN}`;
/** By libzstd's stable error codes. */
const FAULTS = new Map([
  [10, `other data follows a frame. ${AGAIN}`],
  [16, 'its window is over 128 MiB, the limit. Compress it with --long=27 or less.'],
  [22, WRONG_CHECKSUM],
  [32, 'it needs a dictionary. Compress it without one.'],
]);
const OUT_OF_MEMORY = 64;

const INPUT_BYTES = 128 * 1024;
/** A `ZSTD_inBuffer` and a `ZSTD_outBuffer`: a pointer, a size and a position each. */
const STRUCT_WORDS = 6;

/** One streaming decompression, with its input and output buffers in WebAssembly memory. It must be closed. */
export class ZstdStream {
  /** Bytes of output that wait to be taken. */
  size = 0;
  betweenFrames = true;
  /** Why decompression cannot go on, and what to do. */
  fault: string | undefined;
  private readonly context: number;
  private readonly structs: number;
  private readonly input: number;
  private readonly output: number;

  static async open(capacity: number): Promise<ZstdStream> {
    loading ??= load();
    return new ZstdStream(await loading, capacity);
  }

  private constructor(
    private readonly zstd: Libzstd,
    private readonly capacity: number,
  ) {
    this.context = zstd.ZSTD_createDCtx();
    this.structs = zstd.malloc(4 * STRUCT_WORDS + INPUT_BYTES + capacity);
    if (!this.context || !this.structs) throw new Error('libzstd is out of memory.');
    this.input = this.structs + 4 * STRUCT_WORDS;
    this.output = this.input + INPUT_BYTES;
  }

  /** Decompresses until the output is full or a frame ends, and returns how many of the bytes it has read. */
  write(bytes: Uint8Array): number {
    const part = bytes.subarray(0, INPUT_BYTES);
    new Uint8Array(this.zstd.memory.buffer).set(part, this.input);
    this.words().set([this.input, part.length, 0, this.output, this.capacity, this.size]);
    const result = this.zstd.ZSTD_decompressStream(this.context, this.structs + 12, this.structs);
    if (result === -OUT_OF_MEMORY) throw new Error('libzstd is out of memory.');
    if (result < 0) this.fault = FAULTS.get(-result) ?? DAMAGED;
    const [, , read, , , size] = this.words();
    this.size = size;
    this.betweenFrames = result === 0;
    return read;
  }

  take(): Uint8Array {
    const chunk = new Uint8Array(this.zstd.memory.buffer, this.output, this.size).slice();
    this.size = 0;
    return chunk;
  }

  close(): void {
    this.zstd.ZSTD_freeDCtx(this.context);
    this.zstd.free(this.structs);
  }

  /** Made anew each time, because memory that grows leaves earlier views empty. */
  private words(): Uint32Array {
    return new Uint32Array(this.zstd.memory.buffer, this.structs, STRUCT_WORDS);
  }
}
