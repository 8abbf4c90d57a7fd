import { crc32 } from 'node:zlib';
import { RejectedUploadError } from '../../schema/errors';
import type { ByteQueue } from '../byte-queue';
import { cutShort, damaged, hasMoreThanZeros } from './stream-steps';

interface XzEmbedded {
  readonly memory: { readonly buffer: ArrayBuffer };
  create_context(): number;
  destroy_context(context: number): void;
  supply_input(context: number, length: number): void;
  get_next_output(context: number): number;
}

interface Loader {
  _getModuleInstance(): Promise<void>;
  readonly _moduleInstance: { readonly exports: XzEmbedded };
}

/** The words of a context. */
const WORD = { capacity: 0, input: 1, read: 2, output: 4, written: 5 } as const;
const RESULT = { ok: 0, streamEnd: 1, unsupportedCheck: 2, memoryLimit: 4, notXz: 5, unsupportedOptions: 6 } as const;
const UNSUPPORTED: readonly number[] = [RESULT.unsupportedCheck, RESULT.memoryLimit, RESULT.unsupportedOptions];

export function isXz(head: Buffer): boolean {
  const hasMagic = head.length >= 12 && head.toString('latin1', 0, 6) === '\xfd7zXZ\0';
  return hasMagic && crc32(head.subarray(6, 8)) === head.readUInt32LE(8);
}

/**
 * The library's own stream stops in silence after the first of several xz streams, and lets one run at a time. So this
 * takes the C functions from a WebAssembly instance of its own. The package's version is pinned for that reason.
 */
async function load(): Promise<XzEmbedded> {
  const loader: Loader = require('xz-decompress').XzReadableStream;
  await loader._getModuleInstance();
  return loader._moduleInstance.exports;
}

/** An instance that the last stream left in good order. Starting one costs more than a small block does. */
let idle: XzEmbedded | undefined;

export async function* unxz(queue: ByteQueue): AsyncIterable<Uint8Array> {
  const xz = idle ?? (await load());
  idle = undefined;
  do {
    const context = xz.create_context();
    yield* readStream(xz, context, queue);
    xz.destroy_context(context);
  } while (await hasMoreThanZeros(queue));
  idle = xz;
}

async function* readStream(xz: XzEmbedded, context: number, queue: ByteQueue): AsyncIterable<Uint8Array> {
  // Made anew each time, because memory that grows leaves earlier views empty.
  const words = (): Uint32Array => new Uint32Array(xz.memory.buffer, context, 6);
  for (let result: number = RESULT.ok; result !== RESULT.streamEnd; ) {
    const bytes = (await queue.peek(1)).subarray(0, words()[WORD.capacity]);
    new Uint8Array(xz.memory.buffer).set(bytes, words()[WORD.input]);
    xz.supply_input(context, bytes.length);
    words()[WORD.written] = 0;
    result = xz.get_next_output(context);
    const state = words().slice();
    queue.skip(state[WORD.read]);
    if (bytes.length === 0 && state[WORD.written] === 0 && result !== RESULT.streamEnd) {
      throw cutShort('xz', queue.offset);
    }
    if (result > RESULT.streamEnd) throw fault(result, queue.offset);
    yield new Uint8Array(xz.memory.buffer, state[WORD.output], state[WORD.written]).slice();
  }
}

function fault(result: number, offset: number): RejectedUploadError {
  if (UNSUPPORTED.includes(result)) {
    return new RejectedUploadError(
      'The xz data has a dictionary over 64 MiB, a filter other than LZMA2, or a SHA-256 check. ' +
        'Compress it with a plain level, -0 to -9, and the default check.',
    );
  }
  return damaged('xz', offset, result === RESULT.notXz ? 'other data follows a stream' : 'it fails its checks');
}
