import { MAX_DEPTH } from './state';
import { FAILED, lengthEnd, shortVarintEnd, tagValue, varintEnd, Wire } from './varint';

let lastBodyEnd: usize = 0;

/** The position after the value of a field whose tag ends at `at`, or `FAILED`. `depth` is that of its message. */
export function skipValue(tag: u32, at: usize, end: usize, depth: u32): usize {
  if (tag >> 3 === 0) return FAILED;
  switch (tag & 7) {
    case Wire.Varint:
      return varintEnd(at);
    case Wire.Fixed64:
      return at + 8;
    case Wire.Length:
      return lengthEnd(at, shortVarintEnd(at), end);
    case Wire.StartGroup:
      return skipGroup(tag, at, end, depth + 1);
    case Wire.Fixed32:
      return at + 4;
    default:
      return FAILED;
  }
}

/** Where the end tag starts of the group that was skipped last. */
export function groupBodyEnd(): usize {
  return lastBodyEnd;
}

function skipGroup(startTag: u32, start: usize, end: usize, depth: u32): usize {
  if (depth > MAX_DEPTH) return FAILED;
  for (let at = start; at < end; ) {
    const next = shortVarintEnd(at);
    const tag = tagValue(at, next);
    if (tag === startTag - Wire.StartGroup + Wire.EndGroup) {
      lastBodyEnd = at;
      return next <= end ? next : FAILED;
    }
    at = skipValue(tag, next, end, depth);
  }
  return FAILED;
}
