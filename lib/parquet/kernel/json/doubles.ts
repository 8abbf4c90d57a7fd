import { Char, cursor, digitAt, peek, take } from './cursor';

const LARGEST_EXPONENT = 100;
const MOST_DIGITS = 19;

/** The first 128 bits, rounded down, of each power of ten within `LARGEST_EXPONENT`: the low half, then the high. */
let powers: usize = 0;

export function setPowersOfTen(table: usize): void {
  powers = table;
}

const EXACT_POWERS = memory.data<f64>([
  1, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10, 1e11, 1e12, 1e13, 1e14, 1e15, 1e16, 1e17, 1e18, 1e19, 1e20,
  1e21, 1e22,
]);

/** The double nearest to a JSON number. NaN if there is no number, if it is -0, or if its rounding is not certain. */
export function takeDouble(): f64 {
  const isNegative = take(Char.Minus);
  const first = cursor.at;
  let at = first;
  let digits: u64 = 0;
  for (; digitAt(at) <= 9; at++) digits = digits * 10 + digitAt(at);
  let count = i32(at - first);
  if (count === 0 || (count > 1 && digitAt(first) === 0)) return NaN;
  if (digitAt(first) === 0) count = 0;

  let exponent = 0;
  if (load<u8>(at) === Char.Point) {
    const fraction = ++at;
    for (; digitAt(at) <= 9; at++) {
      digits = digits * 10 + digitAt(at);
      count += i32(count > 0 || digits > 0);
    }
    if (at === fraction) return NaN;
    exponent = i32(fraction - at);
  }
  cursor.at = at;
  if ((peek() | 0x20) === Char.LowerE) {
    cursor.at++;
    const sign = take(Char.Plus) || !take(Char.Minus) ? 1 : -1;
    const start = cursor.at;
    let written = 0;
    for (; digitAt(cursor.at) <= 9; cursor.at++) written = written * 10 + digitAt(cursor.at);
    if (cursor.at === start || cursor.at - start > 4) return NaN;
    exponent += sign * written;
  }
  if (count > MOST_DIGITS || abs(exponent) > LARGEST_EXPONENT) return NaN;
  if (digits === 0) return isNegative ? NaN : 0;
  const size = scale(digits, exponent);
  return isNegative ? -size : size;
}

// @inline
function scale(digits: u64, exponent: i32): f64 {
  if (digits >> 53 || abs(exponent) > 22) return scaleWide(digits, exponent);
  // Both numbers are exact, so the one operation rounds correctly.
  const power = load<f64>(EXACT_POWERS + 8 * abs(exponent));
  return exponent < 0 ? f64(digits) / power : f64(digits) * power;
}

/** The method of Eisel and Lemire. The range of exponents keeps the result clear of subnormals and infinity. */
function scaleWide(digits: u64, exponent: i32): f64 {
  const zeros = clz(digits);
  const scaled = digits << zeros;
  const power = powers + 16 * (exponent + LARGEST_EXPONENT);
  const carried = highProduct(scaled, load<u64>(power));
  const low = scaled * load<u64>(power, 8) + carried;
  const high = highProduct(scaled, load<u64>(power, 8)) + u64(low < carried);

  // The true product is less than two units of `low` above this one. That must not straddle a rounding boundary.
  const top = high >> 63;
  const restMask = (u64(1) << (9 + top)) - 1;
  const rest = high & restMask;
  const bits = high >> (9 + top);
  const isOdd = (bits & 1) === 1;
  if (isOdd ? rest === 0 && low === 0 : rest === restMask && low >= u64.MAX_VALUE - 1) return NaN;

  const binaryExponent = u64(((217706 * exponent) >> 16) + 63 + 1023) + top - zeros;
  // The leading bit of the 53 adds one to the exponent, and so does a carry out of them.
  return reinterpret<f64>(((binaryExponent - 1) << 52) + ((bits + 1) >> 1));
}

// @inline
function highProduct(left: u64, right: u64): u64 {
  const lower = (left >> 32) * u32(right) + ((u64(u32(left)) * u32(right)) >> 32);
  const upper = u64(u32(left)) * (right >> 32) + u32(lower);
  return (left >> 32) * (right >> 32) + (lower >> 32) + (upper >> 32);
}
