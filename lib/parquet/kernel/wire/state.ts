import { Table } from './table';

/** `DECODED` of lib/schema/format.ts. */
export enum Flag {
  UnknownFields = 1,
  CutNanoseconds = 2,
  Inexact = 4,
  Foreign = 8,
  Ahead = 16,
}

/** `LIMITS.recordNesting`. */
export const MAX_DEPTH: u32 = 100;

/** The record being shredded. */
@unmanaged
class State {
  table: Table = changetype<Table>(0);
  flags: u32 = 0;
  /** A bit for each of its unknown fields: see unknown.ts. */
  unknown: u32 = 0;
  /** Whether it failed for want of room, and not for what it holds. */
  isFull: bool = false;
  /** The decoded bytes of the rows with this one, and how many there may be. */
  size: u64 = 0;
  sizeLimit: u64 = 0;
}

const STATE = memory.data(offsetof<State>(), 8);

// @inline
export function state(): State {
  return changetype<State>(STATE);
}

// @inline
export function raise(flag: Flag): void {
  state().flags |= flag;
}

/** Notes that there is no room, and returns false for the caller to pass on. */
export function noRoom(): bool {
  state().isFull = true;
  return false;
}

/** Counts decoded bytes. False if that passes the limit. */
// @inline
export function charge(bytes: u64): bool {
  const size = state().size + bytes;
  state().size = size;
  return size <= state().sizeLimit || noRoom();
}
