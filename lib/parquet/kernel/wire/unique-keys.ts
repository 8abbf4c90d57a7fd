import { fingerprint } from '../leaves/fingerprint';
import { Kind, Leaf, Span } from '../leaves/leaf';
import { allocate, release } from '../leaves/memory';
import { state } from './state';

const MIXER: u64 = ((<u64>0x9e3779b9) << 32) | 0x7f4a7c15;
/** Up to this many keys, comparing the fingerprints of each pair is quicker than hashing. */
const FEW_KEYS: u32 = 64;
/** 16 bits for each key, and a vector to spare. */
const PRINTS = memory.data(2 * FEW_KEYS + 16, 16);

/** Whether the `count` values of a leaf that lie before `end` all differ. */
export function areUniqueKeys(keys: Leaf, end: usize, count: u32): bool {
  if (count < 2) return true;
  const first = end - count * keys.width;
  return (count <= FEW_KEYS && differByPrint(keys, first, count)) || differByHash(keys, first, count);
}

/** False proves nothing. */
function differByPrint(keys: Leaf, first: usize, count: u32): bool {
  for (let index: u32 = 0; index < count; index++) {
    const key = first + index * keys.width;
    const print = keys.kind === Kind.Text ? fingerprint(changetype<Span>(key)) : numberAt(keys, key) * MIXER;
    store<u16>(PRINTS + 2 * index, <u32>(print >> 48));
  }
  for (let index: u32 = 1; index < count; index++) {
    const print = v128.load16_splat(PRINTS + 2 * index);
    // The search ends at the key itself, if not before.
    let block: u32 = 0;
    let matches = 0;
    for (; !matches; block += 8) matches = i16x8.bitmask(i16x8.eq(v128.load(PRINTS + 2 * block), print));
    if (block - 8 + ctz(matches) < index) return false;
  }
  return true;
}

function differByHash(keys: Leaf, first: usize, count: u32): bool {
  const bits = 33 - clz(count);
  const buckets = allocate(4 << bits);
  memory.fill(buckets, 0, 4 << bits);
  let isUnique = true;
  // Each bucket holds the address of a key. At least half stay empty, so every search ends.
  for (let index: u32 = 0; isUnique && index < count; index++) {
    const key = first + index * keys.width;
    let bucket = <u32>(hashOf(keys, key) >> (64 - bits));
    for (; isUnique && load<usize>(buckets + 4 * bucket); bucket = (bucket + 1) & ((1 << bits) - 1)) {
      isUnique = !isSame(keys, key, load<usize>(buckets + 4 * bucket));
    }
    store<usize>(buckets + 4 * bucket, key);
  }
  release(buckets);
  return isUnique;
}

/** A key that is no text. A decimal that is a key has no more than 64 bits. */
// @inline
function numberAt(keys: Leaf, key: usize): u64 {
  return firstBytes(key, keys.width);
}

/** Up to eight of `count` bytes, at least one. May read into the slack. */
// @inline
function firstBytes(at: usize, count: u32): u64 {
  return load<u64>(at) & (u64.MAX_VALUE >> (64 - 8 * <u64>min(count, 8)));
}

// @inline
function isSame(keys: Leaf, a: usize, b: usize): bool {
  if (keys.kind !== Kind.Text) return numberAt(keys, a) === numberAt(keys, b);
  const left = changetype<Span>(a);
  const right = changetype<Span>(b);
  if (left.length !== right.length) return false;
  for (let done: u32 = 0; done < left.length; done += 8) {
    const rest = left.length - done;
    if (firstBytes(left.start + done, rest) !== firstBytes(right.start + done, rest)) return false;
  }
  return true;
}

function hashOf(keys: Leaf, key: usize): u64 {
  const seed = <u64>state().table.seed * MIXER;
  if (keys.kind !== Kind.Text) return mix(seed, numberAt(keys, key));
  const text = changetype<Span>(key);
  let hash = mix(seed, text.length);
  for (let done: u32 = 0; done < text.length; done += 8) {
    hash = mix(hash, firstBytes(text.start + done, text.length - done));
  }
  return hash;
}

// @inline
function mix(hash: u64, word: u64): u64 {
  const product = (hash ^ word) * MIXER;
  return (product ^ (product >> 32)) * MIXER;
}
