import { writeVarint } from './varint';

/*
 * Parquet's hybrid of runs and bit-packed groups of eight, for levels (`T` is u8) and dictionary codes (u32).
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

  const padded = memory.data(32, 16);
  v128.store(padded, v128.load(numbers));
  v128.store(padded, v128.load(numbers, 16), 16);
  for (let index = count % 8; index < 8; index++) store<T>(padded + index * sizeof<T>(), 0);
  packEight<T>(out, padded, bits);
  return out + bits;
}

// @inline
function packEight<T>(out: usize, numbers: usize, bits: u32): void {
  if (sizeof<T>() === 1) packLevels(out, numbers, bits);
  else packCodes(out, numbers, bits);
}

/** Closes the gaps between neighbours, then between pairs, then between fours. Stores 8 bytes. */
// @inline
function packLevels(out: usize, levels: usize, bits: u64): void {
  const eight = load<u64>(levels);
  const evenBytes: u64 = 0x00ff00ff00ff00ff;
  const evenPairs: u64 = 0x0000ffff0000ffff;
  const pairs = (eight & evenBytes) | (((eight >> 8) & evenBytes) << bits);
  const fours = (pairs & evenPairs) | (((pairs >> 16) & evenPairs) << (2 * bits));
  store<u64>(out, (fours & 0xffffffff) | ((fours >> 32) << (4 * bits)));
}

/** Two at a time, after the bits left over from the last byte. Assumes at most 28 bits. May store 8 bytes too many. */
// @inline
function packCodes(out: usize, codes: usize, bits: u32): void {
  let word: u64 = 0;
  let filled: u32 = 0;
  for (let pair: usize = 0; pair < 32; pair += 8) {
    word |= (<u64>load<u32>(codes + pair) | ((<u64>load<u32>(codes + pair, 4)) << bits)) << filled;
    filled += 2 * bits;
    store<u64>(out, word);
    out += filled / 8;
    word >>= filled & ~7;
    filled %= 8;
  }
}
