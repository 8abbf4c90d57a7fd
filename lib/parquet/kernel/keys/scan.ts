import { appendKey, keyBytes, keyBytesUsed, startKeys } from './key-bytes';
import { childOf, keyAt, RIVAL, Step, stepAt } from './plan';

/*
 * Finds the key fields of protobuf records and skips all else. It answers only for a record that spells its keys as
 * serializers do: each field once, with its own wire type, and one member of a oneof. Any other is left to a decoder.
 */

/** Where the key bytes of a record start and end in `writtenKeys()`: those for its partition, then those for its order. */
@unmanaged
export class Found {
  /** `IRREGULAR` for a record that the scan does not answer for. */
  start: u32 = 0;
  middle: u32 = 0;
  end: u32 = 0;
}

export const IRREGULAR: u32 = u32.MAX_VALUE;
const VARINT: u32 = 0;
const FIXED64: u32 = 1;
const LENGTH: u32 = 2;
const FIXED32: u32 = 5;
const MORE_BITS: u64 = 0x8080808080808080;

export function foundAt(found: usize, index: u32): Found {
  return changetype<Found>(found + index * offsetof<Found>());
}

/** The buffer that the last scan wrote, which the caller releases. */
export function writtenKeys(): usize {
  return keyBytes;
}

export function writtenKeyBytes(): u32 {
  return keyBytesUsed;
}

/** Fills `found` for each record of `input`. The first `partitionKeys` of the keys are for the partition. */
export function scanKeys(
  steps: usize,
  keys: usize,
  partitionKeys: u32,
  keyCount: u32,
  input: usize,
  starts: usize,
  ends: usize,
  count: u32,
  found: usize,
): void {
  const record = stepAt(steps, 0);
  startKeys();
  for (let index: u32 = 0; index < count; index++) {
    const serial = index + 1;
    const result = foundAt(found, index);
    const start = keyBytesUsed;
    record.seenIn = serial;
    let isRegular = scan(record, input + load<u32>(starts + 4 * index), input + load<u32>(ends + 4 * index), serial);
    result.middle = start;
    for (let key: u32 = 0; isRegular && key < keyCount; key++) {
      isRegular = appendKey(keyAt(keys, key), serial);
      if (key < partitionKeys) result.middle = keyBytesUsed;
    }
    result.start = isRegular ? start : IRREGULAR;
    result.end = keyBytesUsed;
  }
}

/** Notes the fields of a message that are its steps. It may read 20 bytes past `end`, but answers false if it used them. */
function scan(message: Step, start: usize, end: usize, serial: u32): bool {
  const childBits = message.childBits;
  let at = start;
  while (at < end) {
    let tag = <u32>load<u8>(at++);
    if (tag > 127) {
      const next = <u32>load<u8>(at++);
      tag = (tag & 127) | (next << 7);
      if (next > 127) {
        const after = varintEnd(at - 2);
        const bits = varintBits(at - 2, after);
        if (after - at > 3 || bits >> 32) return false;
        tag = <u32>bits;
        at = after;
      }
    }
    const wireType = tag & 7;
    let value = at;
    if (wireType === VARINT) {
      at = varintEnd(at);
      if (at - value > 10) return false;
    } else if (wireType === LENGTH) {
      let length = <u64>load<u8>(value++);
      if (length > 127) {
        value = varintEnd(at);
        if (value - at > 5) return false;
        length = varintBits(at, value);
      }
      if (<u64>value + length > <u64>end) return false;
      at = value + <usize>length;
    } else if (wireType === FIXED64) at += 8;
    else if (wireType === FIXED32) at += 4;
    else return false;
    if ((childBits >> <u64>(tag >> 3)) & 1 && !note(message, tag, value, at, serial)) return false;
  }
  return at === end;
}

/** Takes the value from `start` to `end`, if its field is a step. */
function note(message: Step, tag: u32, start: usize, end: usize, serial: u32): bool {
  const step = childOf(message, tag >> 3);
  if (step === null) return true;
  const group = changetype<Step>(step.group);
  if (group.groupSeenIn === serial) return false;
  group.groupSeenIn = serial;
  if (step.wireType !== (tag & 7)) return step.wireType === RIVAL;
  step.seenIn = serial;
  step.start = start;
  if (step.wireType === VARINT) step.bits = varintBits(start, end);
  else if (step.wireType === FIXED64) step.bits = load<u64>(start);
  else if (step.wireType === FIXED32) step.bits = <u64>load<u32>(start);
  else step.bits = <u64>(end - start);
  return step.firstChild === null || scan(step, start, end, serial);
}

/** Where a varint ends, without a branch for the usual lengths. Past 16 bytes it gives up, at the 17th. */
// @inline
function varintEnd(at: usize): usize {
  const stops = ~load<u64>(at) & MORE_BITS;
  if (stops) return at + 1 + <usize>(ctz(stops) >> 3);
  return at + 9 + <usize>(ctz(~load<u64>(at, 8) & MORE_BITS) >> 3);
}

function varintBits(start: usize, end: usize): u64 {
  let bits: u64 = 0;
  for (let at = end; at > start; at--) bits = (bits << 7) | <u64>(load<u8>(at - 1) & 127);
  return bits;
}
