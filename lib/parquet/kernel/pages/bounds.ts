import { Kind, Span } from '../leaves/leaf';
import { isSpanBefore, spanAt } from './spans';
import { holdsSpans, Layout, Values } from './values';

/** The least and the greatest value as `PLAIN` writes them, without a length. Valid until the next are found. */
export const least = changetype<Span>(memory.data(offsetof<Span>()));
export const greatest = changetype<Span>(memory.data(offsetof<Span>()));
const numbers = memory.data(16, 16);

/**
 * False if there are no bounds: without values, or with NaN, which engines order differently. Those of spans are
 * whole only once `widenBounds` has seen them all.
 */
export function findBounds(values: Values, kind: Kind): bool {
  if (values.count === 0) return false;
  if (kind === Kind.Float) return boundFloats<f32>(values);
  if (kind === Kind.Double) return boundFloats<f64>(values);
  if (holdsSpans(values)) {
    setSpan(least, spanAt(values.start, 0));
    setSpan(greatest, least);
  } else if (values.layout === Layout.Flags) boundIntegers<u8>(values);
  else if (values.width === 4) boundIntegers<i32>(values);
  else boundIntegers<i64>(values);
  return true;
}

function setNumbers<T>(low: T, high: T): void {
  store<T>(numbers, low);
  store<T>(numbers, high, 8);
  least.start = numbers;
  greatest.start = numbers + 8;
  least.length = greatest.length = sizeof<T>();
}

function boundIntegers<T>(values: Values): void {
  let low = load<T>(values.start);
  let high = low;
  const end = values.start + values.count * sizeof<T>();
  for (let at = values.start; at < end; at += sizeof<T>()) {
    low = min<T>(low, load<T>(at));
    high = max<T>(high, load<T>(at));
  }
  setNumbers<T>(low, high);
}

/** Only NaN is neither inside nor outside. A bound of zero is written as the format asks: -0.0 below and +0.0 above. */
function boundFloats<T extends number>(values: Values): bool {
  let low = load<T>(values.start);
  let high = low;
  const end = values.start + values.count * sizeof<T>();
  for (let at = values.start; at < end; at += sizeof<T>()) {
    const value = load<T>(at);
    if (value >= low && value <= high) continue;
    if (value < low) low = value;
    else if (value > high) high = value;
    else return false;
  }
  setNumbers<T>(low === 0 ? <T>-0.0 : low, high === 0 ? <T>0.0 : high);
  return true;
}

/** Bytes are unsigned, except for the first of a decimal. Most spans are placed by their first eight alone. */
export function widenBounds(spans: usize, end: usize, isDecimal: bool): void {
  const signBit: u64 = isDecimal ? 1 << 63 : 0;
  let lowHead = headOf(least) ^ signBit;
  let highHead = headOf(greatest) ^ signBit;
  for (; spans < end; spans += offsetof<Span>()) {
    const span = changetype<Span>(spans);
    const head = headOf(span) ^ signBit;
    if (head < lowHead || (head === lowHead && isSpanBefore(span, least))) {
      setSpan(least, span);
      lowHead = head;
    } else if (head > highHead || (head === highHead && isSpanBefore(greatest, span))) {
      setSpan(greatest, span);
      highHead = head;
    }
  }
}

function setSpan(bound: Span, span: Span): void {
  bound.start = span.start;
  bound.length = span.length;
}

/** The first eight bytes, filled with zeros, as a number that orders as they do. */
// @inline
function headOf(span: Span): u64 {
  const backwards = i8x16(7, 6, 5, 4, 3, 2, 1, 0, -1, -1, -1, -1, -1, -1, -1, -1);
  const isInside = i8x16.lt_s(backwards, i8x16.splat(<i8>min<u32>(span.length, 8)));
  return i64x2.extract_lane(v128.and(i8x16.swizzle(v128.load(span.start), backwards), isInside), 0);
}
