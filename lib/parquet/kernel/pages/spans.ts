import { Span } from '../leaves/leaf';

/* Spans are read 32 bytes at a time, so that short ones take no branch. What a load finds past the end, in the slack, is masked out or ignored. */

const MIXER: u64 = 0x9e3779b97f4a7c15;
/** How many spans `fetchSpans` asks for at once. */
export const FETCHED: u32 = 64;
const sink = memory.data(4);

// @inline
export function spanAt(spans: usize, index: u32): Span {
  return changetype<Span>(spans + index * offsetof<Span>());
}

/**
 * Brings the bytes of the next spans before `end` into the cache. A leaf's spans lie far apart, and WebAssembly cannot
 * prefetch, but in a loop without branches the processor waits for many loads at once. Returns where it stopped.
 */
export function fetchSpans(spans: usize, end: usize): usize {
  end = min(end, spans + FETCHED * offsetof<Span>());
  let sum: u32 = 0;
  for (; spans < end; spans += offsetof<Span>()) {
    const span = changetype<Span>(spans);
    sum += <u32>load<u8>(span.start) + <u32>load<u8>(span.start + max<u32>(span.length, 31));
  }
  store<u32>(sink, sum);
  return end;
}

/** Copies up to 32 bytes too many, from the slack and into it: `memory.copy` costs more than a short value. */
// @inline
export function writeSpan(out: usize, span: Span): usize {
  const start = span.start;
  const length = span.length;
  let done: u32 = 0;
  do {
    v128.store(out + done, v128.load(start + done));
    v128.store(out + done, v128.load(start + done, 16), 16);
    done += 32;
  } while (done < length);
  return out + length;
}

/** Its high bits are the good ones. */
// @inline
export function hashWord(word: u64): u64 {
  return mix(0, word) * MIXER;
}

/** Its high bits are the good ones. */
// @inline
export function hashSpan(span: Span): u64 {
  let start = span.start;
  let left = span.length;
  let hash = (<u64>left) << 56;
  for (; left > 32; left -= 32, start += 32) hash = mixVectors(hash, v128.load(start), v128.load(start, 16));
  const lanes = i8x16(0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15);
  const first = v128.and(v128.load(start), i8x16.lt_s(lanes, i8x16.splat(<i8>left)));
  const second = v128.and(v128.load(start, 16), i8x16.lt_s(lanes, i8x16.splat(<i8>(left - 16))));
  return mixVectors(hash, first, second) * MIXER;
}

// @inline
function mixVectors(hash: u64, first: v128, second: v128): u64 {
  const one = mix(mix(hash, i64x2.extract_lane(first, 0)), i64x2.extract_lane(first, 1));
  const other = mix(mix(MIXER, i64x2.extract_lane(second, 0)), i64x2.extract_lane(second, 1));
  return one + other;
}

// @inline
function mix(hash: u64, word: u64): u64 {
  const product = (hash ^ word) * MIXER;
  return product ^ (product >> 32);
}

/** The first place at which two spans differ, or else one at or after `length`, which both have. */
// @inline
function firstDifference(a: Span, b: Span, length: u32): u32 {
  let done: u32 = 0;
  while (true) {
    const first = i8x16.bitmask(i8x16.ne(v128.load(a.start + done), v128.load(b.start + done)));
    const second = i8x16.bitmask(i8x16.ne(v128.load(a.start + done, 16), v128.load(b.start + done, 16)));
    const alike = <u32>ctz(first | (second << 16));
    if (length - done <= 32 || alike < 32) return done + alike;
    done += 32;
  }
}

// @inline
export function areSpansEqual(a: Span, b: Span): bool {
  return a.length === b.length && firstDifference(a, b, a.length) >= a.length;
}

/** In the order of unsigned bytes. */
export function isSpanBefore(a: Span, b: Span): bool {
  const shared = min(a.length, b.length);
  const at = firstDifference(a, b, shared);
  return at < shared ? load<u8>(a.start + at) < load<u8>(b.start + at) : a.length < b.length;
}
