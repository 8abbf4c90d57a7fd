import { allocate, release } from '../leaves/memory';

/*
 * A stable sort of byte strings, none of which is the start of another. Entries are radix-sorted by the first 8 bytes
 * in which their keys differ, and each run of equal ones then by the bytes that follow.
 */

@unmanaged
class Entry {
  /** 8 bytes of the key, the first one highest, and zeros past its end. */
  word: u64 = 0;
  index: u32 = 0;
  /** Whether the key goes on after `word`. */
  isLonger: u32 = 0;
}

const ENTRY: u32 = 16;
const FEW_ENTRIES: u32 = 40;

let keys: usize = 0;
/** Key `i` lies from bound `i` to bound `i + 1`. */
let bounds: usize = 0;
/** Room for as many entries again, and 256 places in it. */
let spare: usize = 0;
let places: usize = 0;

/** Writes to `order` the indexes of `count` keys, from the least key to the greatest. */
export function sortByKeys(keyBytes: usize, keyBounds: usize, count: u32, order: usize): void {
  const entries = allocate(count * ENTRY);
  keys = keyBytes;
  bounds = keyBounds;
  spare = allocate(count * ENTRY);
  places = allocate(4 * 256);
  for (let index: u32 = 0; index < count; index++) entryAt(entries + index * ENTRY).index = index;
  sortFrom(entries, entries + count * ENTRY, 0);
  for (let index: u32 = 0; index < count; index++)
    store<u32>(order + 4 * index, entryAt(entries + index * ENTRY).index);
  release(places);
  release(spare);
  release(entries);
}

// @inline
function entryAt(at: usize): Entry {
  return changetype<Entry>(at);
}

/** Assumes that the keys have more than `shared` bytes, and that so many are the same in all. */
function sortFrom(first: usize, last: usize, shared: u32): void {
  let start = first;
  let end = last;
  let depth = shared;
  while (end - start > ENTRY) {
    const differing = loadWords(start, end, depth);
    const sameBytes = <u32>(clz(differing) >> 3);
    if (sameBytes > 0 && entryAt(start).isLonger) {
      depth += sameBytes;
      continue;
    }
    if (end - start <= FEW_ENTRIES * ENTRY) insertionSort(start, end);
    else if (!isSorted(start, end)) radixSort(start, end, differing);
    depth += 8;

    // A run of more than half is left to this loop, so the calls nest at most 32 deep.
    let largeStart = end;
    let largeEnd = end;
    for (let run = start; run < end; ) {
      let next = run + ENTRY;
      while (next < end && entryAt(next).word === entryAt(run).word) next += ENTRY;
      if (next - run > ENTRY && entryAt(run).isLonger) {
        if (next - run <= (end - start) / 2) sortFrom(run, next, depth);
        else {
          largeStart = run;
          largeEnd = next;
        }
      }
      run = next;
    }
    start = largeStart;
    end = largeEnd;
  }
}

/** Returns the bits that are not the same in all words. */
function loadWords(start: usize, end: usize, depth: u32): u64 {
  let differing: u64 = 0;
  for (let at = start; at < end; at += ENTRY) {
    const entry = entryAt(at);
    const from = load<u32>(bounds + 4 * entry.index) + depth;
    const left = load<u32>(bounds + 4 * entry.index, 4) - from;
    const word = bswap<u64>(load<u64>(keys + from));
    entry.word = left < 8 ? word & ~(u64.MAX_VALUE >> <u64>(8 * left)) : word;
    entry.isLonger = <u32>(left > 8);
    differing |= entry.word ^ entryAt(start).word;
  }
  return differing;
}

function isSorted(start: usize, end: usize): bool {
  for (let at = start + ENTRY; at < end; at += ENTRY) if (entryAt(at - ENTRY).word > entryAt(at).word) return false;
  return true;
}

function insertionSort(start: usize, end: usize): void {
  for (let next = start + ENTRY; next < end; next += ENTRY) {
    const entry = v128.load(next);
    const word = entryAt(next).word;
    let at = next;
    for (; at > start && entryAt(at - ENTRY).word > word; at -= ENTRY) v128.store(at, v128.load(at - ENTRY));
    v128.store(at, entry);
  }
}

/** One pass for each byte that differs, from the lowest. */
function radixSort(start: usize, end: usize, differing: u64): void {
  const size = end - start;
  let from = start;
  let to = spare;
  for (let byte: usize = 0; byte < 8; byte++) {
    if (((differing >> <u64>(8 * byte)) & 255) === 0) continue;
    distribute(from, size, byte, to);
    const filled = to;
    to = from;
    from = filled;
  }
  if (from !== start) memory.copy(start, from, size);
}

function distribute(from: usize, size: usize, byte: usize, to: usize): void {
  const table = places;
  memory.fill(table, 0, 4 * 256);
  for (let at = from; at < from + size; at += ENTRY) {
    const place = table + 4 * <usize>load<u8>(at + byte);
    store<usize>(place, load<usize>(place) + ENTRY);
  }
  let next = to;
  for (let place = table; place < table + 4 * 256; place += 4) {
    const bytes = load<usize>(place);
    store<usize>(place, next);
    next += bytes;
  }
  for (let at = from; at < from + size; at += ENTRY) {
    const place = table + 4 * <usize>load<u8>(at + byte);
    const target = load<usize>(place);
    v128.store(target, v128.load(at));
    store<usize>(place, target + ENTRY);
  }
}
