import { Char, cursor, digitAt, putFixed, putVarint, take } from './cursor';
import { takeDouble } from './doubles';
import { Type } from './plan';

/** Writes a number of any numeric type, which may stand in quotes. */
export function putNumber(type: Type): bool {
  const isQuoted = take(Char.Quote);
  const isWritten = type === Type.Double || type === Type.Float ? putFloating(type) : putInteger(type);
  return isWritten && (!isQuoted || take(Char.Quote));
}

export function putFloating(type: Type): bool {
  const value = takeDouble();
  if (type === Type.Double) {
    putFixed<f64>(value);
    return abs(value) <= f64.MAX_VALUE;
  }
  const narrow = f32(value);
  putFixed<f32>(narrow);
  return abs(narrow) <= f32.MAX_VALUE && (narrow !== 0 || value === 0);
}

/** Takes plain digits. A point or an exponent after them is left to fail as whatever should follow a value. */
export function putInteger(type: Type): bool {
  const isNegative = take(Char.Minus);
  const first = cursor.at;
  let at = first;
  let size: u64 = 0;
  for (; digitAt(at) <= 9; at++) {
    if (size >= u64.MAX_VALUE / 10 && (size > u64.MAX_VALUE / 10 || digitAt(at) > 5)) return false;
    size = size * 10 + digitAt(at);
  }
  cursor.at = at;
  if (at === first || (digitAt(first) === 0 && (isNegative || at - first > 1))) return false;

  const value = isNegative ? -i64(size) : i64(size);
  if (type === Type.Sint32 || type === Type.Sint64) putVarint((value << 1) ^ (value >> 63));
  else if (type === Type.Fixed32 || type === Type.Sfixed32) putFixed<i32>(i32(value));
  else if (type === Type.Fixed64 || type === Type.Sfixed64) putFixed<i64>(value);
  else putVarint(value);

  if (type === Type.Uint64 || type === Type.Fixed64) return !isNegative;
  if (type === Type.Uint32 || type === Type.Fixed32) return !isNegative && size <= u32.MAX_VALUE;
  const isWide = type === Type.Int64 || type === Type.Sint64 || type === Type.Sfixed64;
  return size - u64(isNegative) <= u64(isWide ? i64.MAX_VALUE : i32.MAX_VALUE);
}
