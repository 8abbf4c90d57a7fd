/** Whether some bytes are UTF-8. Reads up to 16 bytes past them. */
// @inline
export function isUtf8(start: usize, length: u32): bool {
  return isAscii(start, length) || isUtf8BeyondAscii(start, length);
}

// @inline
export function isAscii(start: usize, length: u32): bool {
  let seen = i8x16.splat(0);
  let done: u32 = 0;
  for (; length - done > 16; done += 16) seen = v128.or(seen, v128.load(start + done));
  const tail = i8x16.bitmask(v128.load(start + done)) & ((1 << (length - done)) - 1);
  return (i8x16.bitmask(seen) | tail) === 0;
}

/*
 * The method of Keiser and Lemire, "Validating UTF-8 in less than one instruction per byte". Three nibbles of each
 * pair of bytes each allow some of these faults, and the pair has those that all three allow.
 */
const TOO_SHORT: u8 = 1;
const TOO_LONG: u8 = 2;
const OVERLONG_3: u8 = 4;
const TOO_LARGE: u8 = 8;
const SURROGATE: u8 = 16;
const OVERLONG_2: u8 = 32;
/** An overlong form of four bytes, or a too large one whose second byte is 1000____. */
const FOUR_BYTES_LOW: u8 = 64;
/** No fault where the second is the third or fourth byte of a character. */
const TWO_CONTINUATIONS: u8 = 128;

const ANY_LOW = TOO_SHORT | TOO_LONG | TWO_CONTINUATIONS;
const LARGE_LOW = ANY_LOW | TOO_LARGE | FOUR_BYTES_LOW;
const CONTINUATION = TOO_LONG | OVERLONG_2 | TWO_CONTINUATIONS;

// biome-ignore format: four nibbles to a line
const BY_FIRST_HIGH = memory.data<u8>([
  TOO_LONG, TOO_LONG, TOO_LONG, TOO_LONG,
  TOO_LONG, TOO_LONG, TOO_LONG, TOO_LONG,
  TWO_CONTINUATIONS, TWO_CONTINUATIONS, TWO_CONTINUATIONS, TWO_CONTINUATIONS,
  TOO_SHORT | OVERLONG_2, TOO_SHORT, TOO_SHORT | OVERLONG_3 | SURROGATE, TOO_SHORT | TOO_LARGE | FOUR_BYTES_LOW,
]);
// biome-ignore format: four nibbles to a line
const BY_FIRST_LOW = memory.data<u8>([
  ANY_LOW | OVERLONG_2 | OVERLONG_3 | FOUR_BYTES_LOW, ANY_LOW | OVERLONG_2, ANY_LOW, ANY_LOW,
  ANY_LOW | TOO_LARGE, LARGE_LOW, LARGE_LOW, LARGE_LOW,
  LARGE_LOW, LARGE_LOW, LARGE_LOW, LARGE_LOW,
  LARGE_LOW, LARGE_LOW | SURROGATE, LARGE_LOW, LARGE_LOW,
]);
// biome-ignore format: up to four nibbles to a line
const BY_SECOND_HIGH = memory.data<u8>([
  TOO_SHORT, TOO_SHORT, TOO_SHORT, TOO_SHORT,
  TOO_SHORT, TOO_SHORT, TOO_SHORT, TOO_SHORT,
  CONTINUATION | OVERLONG_3 | FOUR_BYTES_LOW, CONTINUATION | OVERLONG_3 | TOO_LARGE,
  CONTINUATION | SURROGATE | TOO_LARGE, CONTINUATION | SURROGATE | TOO_LARGE,
  TOO_SHORT, TOO_SHORT, TOO_SHORT, TOO_SHORT,
]);

function isUtf8BeyondAscii(start: usize, length: u32): bool {
  const lanes = i8x16(0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15);
  let before = i8x16.splat(0);
  let faults = i8x16.splat(0);
  // Bytes past the end count as zeros, and there is always one, so a character that is cut short is a fault.
  for (let done: u32 = 0; done <= length; done += 16) {
    const inside = i8x16.lt_s(lanes, i8x16.splat(<i8>min(length - done, 16)));
    const block = v128.and(v128.load(start + done), inside);
    faults = v128.or(faults, faultsIn(before, block));
    before = block;
  }
  return !v128.any_true(faults);
}

// @inline
function faultsIn(before: v128, block: v128): v128 {
  const oneBack = i8x16.shuffle(before, block, 15, 16, 17, 18, 19, 20, 21, 22, 23, 24, 25, 26, 27, 28, 29, 30);
  const twoBack = i8x16.shuffle(before, block, 14, 15, 16, 17, 18, 19, 20, 21, 22, 23, 24, 25, 26, 27, 28, 29);
  const threeBack = i8x16.shuffle(before, block, 13, 14, 15, 16, 17, 18, 19, 20, 21, 22, 23, 24, 25, 26, 27, 28);
  const byFirst = v128.and(
    i8x16.swizzle(v128.load(BY_FIRST_HIGH), i8x16.shr_u(oneBack, 4)),
    i8x16.swizzle(v128.load(BY_FIRST_LOW), v128.and(oneBack, i8x16.splat(15))),
  );
  const ofPairs = v128.and(byFirst, i8x16.swizzle(v128.load(BY_SECOND_HIGH), i8x16.shr_u(block, 4)));
  // The top bit survives only after a lead of three bytes or more, and of four.
  const isThird = i8x16.sub_sat_u(twoBack, i8x16.splat(<i8>(0xe0 - 0x80)));
  const isFourth = i8x16.sub_sat_u(threeBack, i8x16.splat(<i8>(0xf0 - 0x80)));
  return v128.xor(ofPairs, v128.and(v128.or(isThird, isFourth), i8x16.splat(<i8>TWO_CONTINUATIONS)));
}
