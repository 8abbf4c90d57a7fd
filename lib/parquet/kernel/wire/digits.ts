/** With the sign, of a 32-bit number. */
export const MAX_INTEGER_DIGITS: usize = 11;

const MINUS: u8 = 0x2d;
const ZERO: u8 = 0x30;

/** Writes a number in decimal, and returns the position after it. */
export function writeInteger(number: i64, out: usize): usize {
  store<u8>(out, MINUS);
  const start = number < 0 ? out + 1 : out;
  let rest = <u64>abs(number);
  let end = start + 1;
  for (let higher = rest / 10; higher; higher /= 10) end++;
  for (let at = end; at > start; rest /= 10) store<u8>(--at, ZERO + <u8>(rest % 10));
  return end;
}
