import { allocate } from '../leaves/memory';

/* What a schema looks like in JSON. lib/formats/protobuf/json/plan.ts fills it in, and has the same numbers. */

/** How one value is spelt and written. From 1 to 18 these are protobuf's own type numbers. */
export enum Type {
  /** Left to the reference library. */
  Other = 0,
  Double = 1,
  Float = 2,
  Int64 = 3,
  Uint64 = 4,
  Int32 = 5,
  Fixed64 = 6,
  Fixed32 = 7,
  Bool = 8,
  String = 9,
  Message = 11,
  Bytes = 12,
  Uint32 = 13,
  Enum = 14,
  Sfixed32 = 15,
  Sfixed64 = 16,
  Sint32 = 17,
  Sint64 = 18,
  ClosedEnum = 19,
  Timestamp = 20,
  Duration = 21,
  Date = 22,
  Wrapper = 23,
  Struct = 24,
  ListValue = 25,
  Value = 26,
}

export enum Shape {
  /** Written even if it is zero. */
  Explicit = 0,
  Implicit = 1,
  Required = 2,
  List = 3,
  Packed = 4,
  Map = 5,
}

@unmanaged
export class Field {
  tag: u32;
  type: Type;
  shape: Shape;
  /** Its place among the notes of its object. */
  slot: u32;
  /** The place of its oneof there, or else `slot`. */
  oneofSlot: u32;
  /** A message's `Message`; the owner of an enum's names; a wrapper's field; a map's key, which its value follows. */
  inner: usize;
}

/** It owns the names of its fields. */
@unmanaged
export class Message {
  slots: u32;
  requiredFields: u32;
  /** Set if its bytes may be stored as they are, so that its fields must come in the order of their numbers. */
  isOrdered: u32;
}

/** A key or an enum value as JSON spells it, with any quotes. */
@unmanaged
export class Name {
  owner: usize;
  text: usize;
  length: usize;
  /** A `Field`, or an enum value's number. */
  meaning: i32;
  /** The key that followed this one last time, or 0. */
  next: usize;
}

/** One open-addressing table holds the names of all owners. */
let names: usize = 0;
let nameMask: u32 = 0;

/** `capacity` is a power of two, and more than there will be names. */
export function reserveJsonNames(capacity: u32): void {
  names = allocate(capacity * offsetof<Name>());
  memory.fill(names, 0, capacity * offsetof<Name>());
  nameMask = capacity - 1;
}

export function addJsonName(owner: usize, text: usize, length: usize, meaning: i32): void {
  const name = findName(owner, text, length);
  name.owner = owner;
  name.text = text;
  name.length = length;
  name.meaning = meaning;
}

/** The entry of a name, or else a free one, whose `owner` is 0. */
export function findName(owner: usize, text: usize, length: usize): Name {
  let index = hashOf(text, length) + u32(owner);
  let name = changetype<Name>(names + (index & nameMask) * offsetof<Name>());
  while (name.owner && !(name.owner === owner && name.length === length && isSame(name.text, text, length))) {
    name = changetype<Name>(names + (++index & nameMask) * offsetof<Name>());
  }
  return name;
}

const MIX: u64 = 0x9e3779b97f4a7c15;

/** Up to eight bytes, of which `left` belong to the text. */
// @inline
function wordAt(at: usize, left: usize): u64 {
  return left >= 8 ? load<u64>(at) : load<u64>(at) << (64 - 8 * u64(left));
}

// @inline
export function hashOf(text: usize, length: usize): u32 {
  let hash: u64 = length;
  for (let done: usize = 0; done < length; done += 8) {
    const word = hash ^ wordAt(text + done, length - done);
    hash = (word ^ (word >> 32)) * MIX;
  }
  return u32(hash >> 32);
}

/** It reads no further than the first word that differs. */
// @inline
export function isSame(left: usize, right: usize, length: usize): bool {
  for (let done: usize = 0; done < length; done += 8) {
    if (wordAt(left + done, length - done) !== wordAt(right + done, length - done)) return false;
  }
  return true;
}
