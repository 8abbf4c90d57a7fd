/*
 * Everything lives in AssemblyScript's unmanaged heap, and is freed by whoever allocated it. A row group's buffers
 * are freed once it is encoded, so the next one reuses their memory. Any allocation may grow the memory, which
 * detaches the views that JavaScript holds.
 */

/** Every buffer has this many spare bytes at its end, so a loop may load or store one vector too many. */
export const SLACK: usize = 32;

export function allocate(bytes: usize): usize {
  return heap.alloc(bytes + SLACK);
}

/** Moves a buffer, or none (0), to one of another size with the same content. */
export function resize(buffer: usize, bytes: usize): usize {
  return buffer ? heap.realloc(buffer, bytes + SLACK) : allocate(bytes);
}

/** Frees a buffer, or none (0). */
export function release(buffer: usize): void {
  if (buffer) heap.free(buffer);
}
