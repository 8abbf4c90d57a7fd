/*
 * Numbers, tags and lengths. A varint or a fixed-size value is read without a look at the end of its message: it starts
 * at most ten bytes past that end, and `SLACK` bytes follow the input. Whoever loops over a message checks that it
 * stopped exactly at the end, which also catches `FAILED`.
 */

/** In place of a position: the bytes are not what they should be. It is past every end. */
export const FAILED: usize = usize.MAX_VALUE;

export enum Wire {
  Varint = 0,
  Fixed64 = 1,
  Length = 2,
  StartGroup = 3,
  EndGroup = 4,
  Fixed32 = 5,
}

const HIGH_BITS: u64 = <u64>0x80808080 * 0x100000001;

/** The position after a varint, or `FAILED` if it has more than ten bytes. It suits numbers of any size. */
// @inline
export function varintEnd(at: usize): usize {
  const stops = stopBits(load<u64>(at));
  if (stops) return at + 1 + <usize>(ctz(stops) >> 3);
  if (load<i8>(at, 8) >= 0) return at + 9;
  return load<i8>(at, 9) >= 0 ? at + 10 : FAILED;
}

/** The same, for a tag or a length, which is mostly one byte. */
// @inline
export function shortVarintEnd(at: usize): usize {
  if (load<i8>(at) >= 0) return at + 1;
  return load<i8>(at, 1) >= 0 ? at + 2 : varintEnd(at);
}

/** The low 64 bits of the varint from `at` to `next`. */
// @inline
export function varintValue(at: usize, next: usize): u64 {
  const size = next - at;
  if (size <= 8) return joinSevens(load<u64>(at) & (~HIGH_BITS >> (64 - 8 * <u64>size)));
  const tenth: u64 = size > 9 ? load<u8>(at, 9) : 0;
  return joinSevens(load<u64>(at) & ~HIGH_BITS) | ((<u64>(load<u8>(at, 8) & 127)) << 56) | (tenth << 63);
}

/** Of the eight bytes of `word`, the top bit of each that would end a varint. */
// @inline
export function stopBits(word: u64): u64 {
  return ~word & HIGH_BITS;
}

/** The varint that `word` starts with. Assumes that it has `stops`. */
// @inline
export function wordValue(word: u64, stops: u64): u64 {
  return joinSevens(word & ~HIGH_BITS & (stops ^ (stops - 1)));
}

// @inline
export function unzigzag(number: u64): u64 {
  return (number >> 1) ^ (0 - (number & 1));
}

/** Closes the gaps between eight groups of seven bits: in pairs, in fours, and then all. */
// @inline
function joinSevens(word: u64): u64 {
  const pairs = word - ((word & (<u64>0x7f007f00 * 0x100000001)) >> 1);
  const fours = pairs - 3 * ((pairs & (<u64>0x3fff0000 * 0x100000001)) >> 2);
  return (fours & 0xfffffff) | ((fours >> 32) << 28);
}

/** The tag from `at` to `next`, or 0, which no field has, if it is too long. */
// @inline
export function tagValue(at: usize, next: usize): u32 {
  const first: u32 = load<u8>(at);
  if (first < 128) return first;
  return next - at === 2 ? (first & 127) | ((<u32>load<u8>(at, 1)) << 7) : longTag(at, next);
}

function longTag(at: usize, next: usize): u32 {
  const tag = varintValue(at, next);
  return next - at > 5 || tag >> 32 ? 0 : <u32>tag;
}

/** Where a value ends whose length stands from `at` to `start`, or `FAILED` if that is past `end`. */
// @inline
export function lengthEnd(at: usize, start: usize, end: usize): usize {
  const length: u64 = start - at === 1 ? load<u8>(at) : longLength(at, start);
  return <u64>start + length <= <u64>end ? start + <usize>length : FAILED;
}

/** It is cut down to 2^32, which is past every end. */
function longLength(at: usize, start: usize): u64 {
  const most: u64 = 1 << 32;
  return start - at > 9 && load<u8>(at, 9) ? most : min(varintValue(at, start), most);
}
