import { Span } from './leaf';

const MIXER: u64 = ((<u64>0x9e3779b9) << 32) | 0x7f4a7c15;
/** Eight bytes of ones, then eight of zeros. */
const MASKS = memory.data<i64>([-1, 0]);

/**
 * A quick hash of a span's length and its first and last eight bytes, whose high bits are the good ones. Equal spans
 * have equal ones, but so do many others: it serves for guesses alone. May read into the slack.
 */
// @inline
export function fingerprint(span: Span): u64 {
  const length = span.length;
  const taken = min<u32>(length, 8);
  const mask = load<u64>(MASKS + 8 - taken);
  const head = load<u64>(span.start) & mask;
  const tail = load<u64>(span.start + length - taken) & mask;
  return (rotl<u64>((head + length) * MIXER, 32) + tail) * MIXER;
}
