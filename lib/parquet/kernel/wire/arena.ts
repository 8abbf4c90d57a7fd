import { allocate, release } from '../leaves/memory';

/** Hands out bytes that never move, and frees them all at once. `SLACK` bytes follow whatever it hands out. */
@unmanaged
class Arena {
  /** The latest block, whose first word points to the one before. */
  block: usize = 0;
  next: usize = 0;
  end: usize = 0;
}

const BLOCK_BYTES: usize = 1 << 16;
const HEADER_BYTES: usize = 8;

export function createArena(): usize {
  const arena = allocate(offsetof<Arena>());
  memory.fill(arena, 0, offsetof<Arena>());
  return arena;
}

export function takeBytes(pointer: usize, bytes: usize): usize {
  const arena = changetype<Arena>(pointer);
  if (bytes >= arena.end - arena.next) {
    const size = HEADER_BYTES + max(bytes, BLOCK_BYTES);
    const block = allocate(size);
    store<usize>(block, arena.block);
    arena.block = block;
    arena.next = block + HEADER_BYTES;
    arena.end = block + size;
  }
  const start = arena.next;
  arena.next += bytes;
  return start;
}

/** Returns the bytes from `from` on, which must be among those taken last. */
export function returnBytes(pointer: usize, from: usize): void {
  changetype<Arena>(pointer).next = from;
}

export function emptyArena(pointer: usize): void {
  for (let block = changetype<Arena>(pointer).block; block; ) {
    const before = load<usize>(block);
    release(block);
    block = before;
  }
  memory.fill(pointer, 0, offsetof<Arena>());
}

/** Quicker than `memory.copy` for few bytes. Assumes slack after both places, and overwrites up to 15 bytes of it. */
// @inline
export function copyBytes(out: usize, start: usize, length: usize): void {
  for (let done: usize = 0; done < length; done += 16) v128.store(out + done, v128.load(start + done));
}
