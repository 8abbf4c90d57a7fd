import { Kind, Leaf, leafAt, Span } from '../leaves/leaf';
import { allocate, release } from '../leaves/memory';
import { ESCAPE_BYTES, writeBlobText } from './blob-text';
import { xxh64 } from './xxh64';

/* Parquet's split block bloom filter: a value sets one bit in each of the eight words of one block. */

const BLOCK_BYTES: u32 = 32;
/** At 10.5 bits a value, 1% of absent values pass. */
const VALUES_IN_A_BLOCK: u32 = 24;

/** Arrow's reader takes only a power of two, and only such a filter can be folded. */
function blocksFor(values: u32): u32 {
  let blocks: u32 = 1;
  while (blocks * VALUES_IN_A_BLOCK < values) blocks *= 2;
  return blocks;
}

/** The bytes that `writeFilter` needs to work in; 0 for a leaf without values. */
export function filterRoom(leaves: usize, leafIndex: u32): u32 {
  const leaf = leafAt(leaves, leafIndex);
  const hashes = leaf.kind === Kind.Binary ? 2 * leaf.valueCount : leaf.valueCount;
  return hashes ? blocksFor(hashes) * BLOCK_BYTES : 0;
}

/**
 * Writes the filter of a leaf's values, and returns its size. It is built as if no value repeated, which shows how many
 * are distinct, and then folded to the size for those. `decimalBytes` is the width of a decimal in the file.
 */
export function writeFilter(leaves: usize, leafIndex: u32, decimalBytes: u32, filter: usize): u32 {
  const leaf = leafAt(leaves, leafIndex);
  let blocks = filterRoom(leaves, leafIndex) / BLOCK_BYTES;
  memory.fill(filter, 0, blocks * BLOCK_BYTES);
  const scratch = allocate(16);
  let distinct: u32 = 0;
  for (let index: u32 = 0; index < leaf.valueCount; index++) {
    const hash = hashValue(leaf, leaf.values + index * leaf.width, decimalBytes, scratch);
    if (insert(filter, blocks, hash)) distinct++;
  }
  release(scratch);
  if (leaf.kind === Kind.Binary) distinct += insertBlobTexts(leaf, filter, blocks);
  for (const wanted = blocksFor(distinct); blocks > wanted; blocks /= 2) fold(filter, blocks);
  return blocks * BLOCK_BYTES;
}

/**
 * DuckDB 1.5 looks bytes up by the text that it prints for them, and would skip the rows that it is asked for. So the
 * filter holds that text too. Returns how many were new.
 */
function insertBlobTexts(leaf: Leaf, filter: usize, blocks: u32): u32 {
  let added: u32 = 0;
  for (let index: u32 = 0; index < leaf.valueCount; index++) {
    const bytes = changetype<Span>(leaf.values + index * leaf.width);
    const text = allocate(ESCAPE_BYTES * bytes.length);
    if (insert(filter, blocks, xxh64(text, writeBlobText(bytes, text)))) added++;
    release(text);
  }
  return added;
}

/** The hash of a value's plain encoding, without a length. A decimal too wide for an integer is big-endian there. */
function hashValue(leaf: Leaf, value: usize, decimalBytes: u32, scratch: usize): u64 {
  if (leaf.kind === Kind.Binary || leaf.kind === Kind.Text) {
    const span = changetype<Span>(value);
    return xxh64(span.start, span.length);
  }
  if (leaf.kind !== Kind.Decimal) return xxh64(value, leaf.width);
  if (decimalBytes <= 8) return xxh64(value, decimalBytes);
  store<u64>(scratch, bswap<u64>(load<u64>(value, 8)));
  store<u64>(scratch, bswap<u64>(load<u64>(value)), 8);
  return xxh64(scratch + 16 - decimalBytes, decimalBytes);
}

export function blockOf(hash: u64, blocks: u32): u32 {
  return <u32>(((hash >> 32) * blocks) >> 32);
}

const SALTS = memory.data<u32>([
  0x47b6137b, 0x44974d91, 0x8824ad5b, 0xa2b7289d, 0x705495c7, 0x2df1424b, 0x9efc4947, 0x5c6bfb31,
]);

// @inline
function bitOf(hash: u64, offset: u32): u32 {
  return (<u32>1) << ((<u32>hash * load<u32>(SALTS + offset)) >> 27);
}

export function blockHolds(block: usize, hash: u64): bool {
  for (let offset: u32 = 0; offset < BLOCK_BYTES; offset += 4) {
    if (!(load<u32>(block + offset) & bitOf(hash, offset))) return false;
  }
  return true;
}

/** Whether a bit was new. */
function insert(filter: usize, blocks: u32, hash: u64): bool {
  const block = filter + blockOf(hash, blocks) * BLOCK_BYTES;
  let added: u32 = 0;
  for (let offset: u32 = 0; offset < BLOCK_BYTES; offset += 4) {
    const word = load<u32>(block + offset);
    const bit = bitOf(hash, offset);
    added |= bit & ~word;
    store<u32>(block + offset, word | bit);
  }
  return added !== 0;
}

/** A block's number is the hash's first bits, so a filter of half the size has each two neighbours as one. */
function fold(filter: usize, blocks: u32): void {
  for (let block: u32 = 0; block < blocks / 2; block++) {
    const pair = filter + 2 * block * BLOCK_BYTES;
    const joined = filter + block * BLOCK_BYTES;
    v128.store(joined, v128.or(v128.load(pair), v128.load(pair, 32)));
    v128.store(joined, v128.or(v128.load(pair, 16), v128.load(pair, 48)), 16);
  }
}
