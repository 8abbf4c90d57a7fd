import { writeVarint } from './varint';

/*
 * Parquet's hybrid of runs and bit-packed groups of eight, for levels (`T` is u8) and dictionary codes (u16).
 * Numbers are loaded sixteen bytes at a time, so their buffer needs `SLACK`.
 */

/** A shorter run, in bits, is smaller once compressed if it stays in its groups. */
const LEAST_RUN_BITS: u32 = 128;

/** The most bytes that `writeHybrid` writes. */
export function hybridBytes(count: u32, bits: u32): u32 {
  return (count / 8 + 2) * (bits + 2) + 16;
}

/** Assumes that every number fits in `bits`, which is at least 1. */
export function writeHybrid<T>(out: usize, numbers: usize, count: u32, bits: u32): usize {
  const leastRun = max<u32>(8, LEAST_RUN_BITS / bits);
  let written: u32 = 0;
  let next: u32 = 0;
  // The numbers from `written` to `next` are whole groups that wait to be packed.
  while (next < count) {
    const run = runLength<T>(numbers + next * sizeof<T>(), count - next);
    if (run < leastRun && run < count - next) {
      next += max<u32>(8, run & ~7);
      continue;
    }
    out = writeGroups<T>(out, numbers + written * sizeof<T>(), next - written, bits);
    out = writeVarint(out, (<u64>run) << 1);
    store<T>(out, load<T>(numbers + next * sizeof<T>()));
    out += (bits + 7) / 8;
    next += run;
    written = next;
  }
  return writeGroups<T>(out, numbers + written * sizeof<T>(), count - written, bits);
}

/** How many of at most `count` numbers equal the first. */
// @inline
function runLength<T>(numbers: usize, count: u32): u32 {
  const first = v128.splat<T>(load<T>(numbers));
  const lanes = <u32>(16 / sizeof<T>());
  for (let run: u32 = 0; run < count; run += lanes) {
    const others = v128.bitmask<T>(v128.ne<T>(v128.load(numbers + run * sizeof<T>()), first));
    if (others) return min(count, run + <u32>ctz(others));
  }
  return count;
}

/** A last group that is not full is filled with zeros. */
function writeGroups<T>(out: usize, numbers: usize, count: u32, bits: u32): usize {
  if (count === 0) return out;
  out = writeVarint(out, ((<u64>((count + 7) / 8)) << 1) | 1);
  const end = numbers + (count & ~7) * sizeof<T>();
  for (; numbers < end; numbers += 8 * sizeof<T>(), out += bits) packEight<T>(out, numbers, bits);
  if (count % 8 === 0) return out;

  const padded = memory.data(16, 16);
  v128.store(padded, v128.load(numbers));
  for (let index = count % 8; index < 8; index++) store<T>(padded + index * sizeof<T>(), 0);
  packEight<T>(out, padded, bits);
  return out + bits;
}

/** Closes the gaps between neighbours, then between pairs, then between fours. May store 16 bytes. */
// @inline
function packEight<T>(out: usize, numbers: usize, bits: u64): void {
  if (sizeof<T>() === 1) {
    const eight = load<u64>(numbers);
    const evens: u64 = 0x00ff00ff00ff00ff;
    store<u64>(out, packFour((eight & evens) | (((eight >> 8) & evens) << bits), 2 * bits));
    return;
  }
  const low = packFour(load<u64>(numbers), bits);
  const high = packFour(load<u64>(numbers, 8), bits);
  // A shift by 64 would shift by nothing, so this one is made in two steps.
  store<u64>(out, low | ((high << (4 * bits - 1)) << 1));
  store<u64>(out, high >> (64 - 4 * bits), 8);
}

/** Packs four lanes of 16 bits. */
// @inline
function packFour(four: u64, bits: u64): u64 {
  const evens: u64 = 0x0000ffff0000ffff;
  const pairs = (four & evens) | (((four >> 16) & evens) << bits);
  return (pairs & 0xffffffff) | ((pairs >> 32) << (2 * bits));
}
