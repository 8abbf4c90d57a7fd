/* Like every `write` function of the encoders, these assume room at `out` and return where they ended. */

export function writeVarint(out: usize, value: u64): usize {
  for (; value >= 0x80; value >>= 7) store<u8>(out++, <u32>value | 0x80);
  store<u8>(out, <u32>value);
  return out + 1;
}

export function writeZigzag(out: usize, value: i64): usize {
  return writeVarint(out, <u64>((value << 1) ^ (value >> 63)));
}

/** The bits that it takes to write every number up to `most`. */
export function bitWidth(most: u64): u32 {
  return 64 - <u32>clz(most);
}
