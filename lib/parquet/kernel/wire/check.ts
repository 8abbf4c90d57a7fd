import { groupBodyEnd, skipValue } from './skip';
import { MAX_DEPTH } from './state';
import { find, Lookup, Rule } from './table';
import { noteUnlisted } from './unknown';
import { isUtf8 } from './utf8';
import { shortVarintEnd, tagValue, varintEnd, Wire } from './varint';

/** Whether a message that is stored as its bytes is valid at every depth. It accepts what `checkMessage` does. */
export function isValidMessage(rules: Lookup, start: usize, end: usize, depth: u32): bool {
  if (depth > MAX_DEPTH) return false;
  let at = start;
  while (at < end) {
    const value = shortVarintEnd(at);
    const tag = tagValue(at, value);
    at = skipValue(tag, value, end, depth);
    if (at > end) return false;
    const rule = find(rules, tag >> 3);
    if (!rule) noteUnlisted();
    else if (!follows(changetype<Rule>(rule), tag & 7, value, at, depth)) return false;
  }
  return true;
}

/** Assumes that the value from `at` to `next` has just been skipped. */
// @inline
function follows(rule: Rule, wireType: u32, at: usize, next: usize, depth: u32): bool {
  const start = wireType === Wire.Length ? shortVarintEnd(at) : at;
  if (wireType !== rule.wireType) {
    if (wireType !== Wire.Length || !rule.isNumber) return false;
    return isPacked(rule.wireType, start, next) && (rule.isList !== 0 || !looksLikeText(start, next));
  }
  if (!rule.rules) return !rule.isUtf8 || isUtf8(start, <u32>(next - start));
  const end = wireType === Wire.StartGroup ? groupBodyEnd() : next;
  return isValidMessage(changetype<Lookup>(rule.rules), start, end, depth + rule.deeper);
}

function isPacked(wireType: u32, start: usize, end: usize): bool {
  if (wireType !== Wire.Varint) return (end - start) % (wireType === Wire.Fixed32 ? 4 : 8) === 0;
  let at = start;
  while (at < end) at = varintEnd(at);
  return at === end;
}

/** See `isPackedRun`. */
function looksLikeText(start: usize, end: usize): bool {
  for (let at = start; at < end; at++) if (load<u8>(at) < 0x20) return false;
  return isUtf8(start, <u32>(end - start));
}
