/* What a scan looks for in protobuf records. `convert/routing/key-plan.ts` makes it, and has the same numbers. */

/** The wire type of a step that only counts as a member of its oneof. */
export const RIVAL: u32 = 8;

/** A field on the way to a key, and what the record at hand holds there. The record itself is the first step. */
@unmanaged
export class Step {
  number: u32 = 0;
  wireType: u32 = 0;
  /** Bit `number % 64` is set for each child. */
  childBits: u64 = 0;
  firstChild: Step | null = null;
  sibling: Step | null = null;
  /** The same step for all members of a oneof, and else this one. */
  group: Step | null = null;

  /** The serial number of the last record that had a member of the group, and of the last that had this field. */
  groupSeenIn: u32 = 0;
  seenIn: u32 = 0;
  /** A varint's or a fixed-size value's bits, or the length of the bytes at `start`. */
  bits: u64 = 0;
  start: usize = 0;
}

/** How a key's bits or bytes are understood. */
export enum Reading {
  /** Not at all: that is enough to tell which records have the same value. */
  Opaque = 0,
  Boolean = 1,
  Int32 = 2,
  Uint32 = 3,
  Sint32 = 4,
  Int64 = 5,
  Uint64 = 6,
  Sint64 = 7,
  Float = 8,
  Double = 9,
  Bytes = 10,
  Text = 11,
  Enum = 12,
  /** Its step has the children 1 and 2. */
  Timestamp = 13,
  /** Its step has the children 1 to 3. */
  Date = 14,
}

/** A value of an enum. */
@unmanaged
export class EnumValue {
  number: i32 = 0;
  /** From the first symbol to its name. */
  nameOffset: u32 = 0;
  nameLength: u32 = 0;
}

@unmanaged
export class Key {
  step: Step | null = null;
  /** Set for a field without presence: it is zero, not null, where this message is there without it. */
  holder: Step | null = null;
  reading: Reading = Reading.Opaque;
  /** The bytes of an integer in its column. 0 for an enum that is stored by name. */
  width: u32 = 0;
  /** If not 0, an integer is cut down to periods of so many units. */
  period: i64 = 0;
  /** In the order of their numbers. */
  symbols: usize = 0;
  symbolCount: u32 = 0;
}

/** The room for a step or a key. */
const ENTRY_BYTES: u32 = 64;

export function stepAt(steps: usize, index: u32): Step {
  return changetype<Step>(steps + index * ENTRY_BYTES);
}

export function keyAt(keys: usize, index: u32): Key {
  return changetype<Key>(keys + index * ENTRY_BYTES);
}

/** Assumes that `steps` were filled with zeros. */
export function defineStep(steps: usize, index: u32, parentIndex: u32, number: u32, wireType: u32, group: u32): void {
  const step = stepAt(steps, index);
  const parent = stepAt(steps, parentIndex);
  step.number = number;
  step.wireType = wireType;
  step.group = stepAt(steps, group);
  step.sibling = parent.firstChild;
  parent.firstChild = step;
  parent.childBits |= (<u64>1) << (<u64>number);
}

/** `holder` is -1 for a field with presence. */
export function defineKey(
  keys: usize,
  index: u32,
  steps: usize,
  step: u32,
  holder: i32,
  reading: Reading,
  width: u32,
  period: f64,
  symbols: usize,
  symbolCount: u32,
): void {
  const key = keyAt(keys, index);
  key.step = stepAt(steps, step);
  key.holder = holder < 0 ? null : stepAt(steps, holder);
  key.reading = reading;
  key.width = width;
  key.period = <i64>period;
  key.symbols = symbols;
  key.symbolCount = symbolCount;
}

// @inline
export function childOf(message: Step, number: u32): Step | null {
  let child = message.firstChild;
  while (child !== null && child.number !== number) child = child.sibling;
  return child;
}
