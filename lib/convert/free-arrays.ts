/** Smaller buffers are not worth the call, and may be part of Node's pool. */
const LEAST_BYTES = 16 * 1024;

/** What Node has had since 21. Shared memory lacks it. */
interface Transferable {
  transfer?(length: number): unknown;
}

/**
 * Frees at once the arrays that have their memory to themselves, which nothing may read afterwards. Left to V8, every
 * 20 MB or so of them would cost a collection of the whole heap.
 */
export function freeArrays(arrays: readonly ArrayBufferView[]): void {
  for (const { buffer, byteLength } of arrays) {
    if (byteLength >= LEAST_BYTES && byteLength === buffer.byteLength) (buffer as Transferable).transfer?.(0);
  }
}
