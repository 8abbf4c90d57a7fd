import { skipValue } from './skip';
import { Flag, raise, state } from './state';

/*
 * Each of the first unknown fields that a run meets gets a bit. Records with the same bits have the same unknown
 * fields, so JavaScript names those once and not for every record.
 */

const NUMBERED: u32 = 31;
/** The record may have unknown fields that its other bits do not show. */
const UNLISTED: u32 = 1 << NUMBERED;

/** For each bit, the field's place in the table and its number. */
const MET = memory.data(8 * NUMBERED, 8);
let metCount: u32 = 0;

export function forgetUnknown(): void {
  metCount = 0;
}

/** Moves over a field that has no column. `place` is the part of the table that stands for its message. */
export function skipUnknown(place: usize, tag: u32, at: usize, end: usize, depth: u32): usize {
  raise(Flag.UnknownFields);
  const identity = ((<u64>place) << 32) | (tag >> 3);
  let bit: u32 = 0;
  while (bit < metCount && load<u64>(MET + 8 * bit) !== identity) bit++;
  if (bit === metCount && bit < NUMBERED) store<u64>(MET + 8 * metCount++, identity);
  state().unknown |= 1 << bit;
  return skipValue(tag, at, end, depth);
}

/** The same, where the table has no place for each message. */
export function skipUnlisted(tag: u32, at: usize, end: usize, depth: u32): usize {
  raise(Flag.UnknownFields);
  noteUnlisted();
  return skipValue(tag, at, end, depth);
}

export function noteUnlisted(): void {
  state().unknown |= UNLISTED;
}
