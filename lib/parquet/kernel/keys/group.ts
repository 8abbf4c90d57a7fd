import { allocate, release } from '../leaves/memory';
import { foundAt, IRREGULAR } from './scan';

/** Writes, for each scanned record, the index of the first with the same partition keys, or `IRREGULAR`. */
export function findAlike(keys: usize, found: usize, count: u32, firsts: usize): void {
  // Open addressing, at most half full. An entry is a record's index plus one.
  const bits = 33 - clz(count | 1);
  const mask: u32 = (1 << bits) - 1;
  const table = allocate(4 << bits);
  memory.fill(table, 0, 4 << bits);
  for (let index: u32 = 0; index < count; index++) {
    const record = foundAt(found, index);
    let first = IRREGULAR;
    if (record.start !== IRREGULAR) {
      const start = keys + record.start;
      const length = record.middle - record.start;
      for (let slot = <u32>(hash(start, length) >> <u64>(64 - bits)); ; slot = (slot + 1) & mask) {
        if (!load<u32>(table + 4 * slot)) store<u32>(table + 4 * slot, index + 1);
        first = load<u32>(table + 4 * slot) - 1;
        const other = foundAt(found, first);
        if (other.middle - other.start === length && isSame(keys + other.start, start, length)) break;
      }
    }
    store<u32>(firsts + 4 * index, first);
  }
  release(table);
}

/** The next 8 bytes, or the `left` that there are. Assumes that there is one. */
// @inline
function wordAt(at: usize, left: u32): u64 {
  return load<u64>(at) << (<u64>(64 - 8 * min<u32>(left, 8)));
}

// @inline
function hash(start: usize, length: u32): u64 {
  let mixed: u64 = 0;
  for (let done: u32 = 0; done < length; done += 8) {
    mixed = (mixed ^ wordAt(start + done, length - done)) * 0x9e3779b97f4a7c15;
    mixed ^= mixed >> 32;
  }
  return mixed * 0x9e3779b97f4a7c15;
}

// @inline
function isSame(a: usize, b: usize, length: u32): bool {
  for (let done: u32 = 0; done < length; done += 8) {
    if (wordAt(a + done, length - done) !== wordAt(b + done, length - done)) return false;
  }
  return true;
}

/** Copies all records of `input` to `output`, back to back in the given order, and writes where each ends there. */
export function gatherSpans(
  input: usize,
  starts: usize,
  ends: usize,
  order: usize,
  count: u32,
  output: usize,
  newEnds: usize,
): void {
  // Where each record goes. They are then read as they lie, as a scattered read costs more than a scattered write.
  const targets = allocate(4 * count);
  let size: u32 = 0;
  for (let place: u32 = 0; place < count; place++) {
    const index = load<u32>(order + 4 * place);
    store<usize>(targets + 4 * index, output + size);
    size += load<u32>(ends + 4 * index) - load<u32>(starts + 4 * index);
    store<u32>(newEnds + 4 * place, size);
  }
  for (let index: u32 = 0; index < count; index++) {
    const start = load<u32>(starts + 4 * index);
    copy(input + start, load<u32>(ends + 4 * index) - start, load<usize>(targets + 4 * index));
  }
  release(targets);
}

/** Writes no byte too many. `memory.copy` is a call out of WebAssembly, which costs more than a short record. */
// @inline
function copy(from: usize, length: u32, to: usize): void {
  if (length >= 16) {
    for (let done: u32 = 0; done + 16 < length; done += 16) v128.store(to + done, v128.load(from + done));
    v128.store(to + length - 16, v128.load(from + length - 16));
  } else if (length >= 8) {
    store<u64>(to, load<u64>(from));
    store<u64>(to + length - 8, load<u64>(from + length - 8));
  } else for (let done: u32 = 0; done < length; done++) store<u8>(to + done, load<u8>(from + done));
}
