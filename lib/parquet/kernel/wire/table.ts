import { Leaf, Span } from '../leaves/leaf';

/*
 * The table that drives the shredder. lib/formats/protobuf/shred writes it, and its layout.ts lists the members of
 * these classes in the same order. Each member is 32 bits.
 */

/** What a field's bytes are, and what becomes of them. */
export enum Reader {
  Bool = 0,
  Int32 = 1,
  Sint32 = 2,
  Uint32 = 3,
  Int64 = 4,
  Sint64 = 5,
  Uint64 = 6,
  EnumName = 7,
  /* From here on the bytes are no varint. Floats are copied as bits, which keeps -0.0 and every NaN. */
  Bits32 = 8,
  Bits64 = 9,
  Fixed32 = 10,
  Fixed64 = 11,
  Text = 12,
  Bytes = 13,
  /* From here on the bytes are a message. */
  Timestamp = 14,
  Date = 15,
  Wrapper = 16,
  Empty = 17,
  Serialized = 18,
  JsonStruct = 19,
  JsonList = 20,
  JsonValue = 21,
  /* From here on the field's leaf holds levels alone. */
  Struct = 22,
  Entry = 23,
  /** A member of a oneof that has no column, but would still unset one. */
  Rival = 24,
}

/** Finds a pointer by a number: the small numbers by index, and the others among sorted pairs. */
@unmanaged
export class Lookup {
  denseCount: u32 = 0;
  dense: usize = 0;
  sparseCount: u32 = 0;
  sparse: usize = 0;
}

@unmanaged
class Pair {
  number: u32 = 0;
  target: usize = 0;
}

/** The pointer for a number, or 0. */
// @inline
export function find(lookup: Lookup, number: u32): usize {
  return number < lookup.denseCount ? load<usize>(lookup.dense + 4 * number) : search(lookup, number);
}

function search(lookup: Lookup, number: u32): usize {
  let low: u32 = 0;
  let high = lookup.sparseCount;
  while (low < high) {
    const middle = (low + high) >> 1;
    const pair = changetype<Pair>(lookup.sparse + middle * offsetof<Pair>());
    if (pair.number === number) return pair.target;
    if (pair.number < number) low = middle + 1;
    else high = middle;
  }
  return 0;
}

/** A message at one place in the column tree. It finds a `Field` by its number. */
@unmanaged
export class Message extends Lookup {
  /** How many messages lie around its fields, this one included. */
  depth: u32 = 0;
  /** 1 for the message whose fields are the top-level columns. */
  isRow: u32 = 0;
  /** The `Field` that leads on to the row, or 0. */
  required: usize = 0;
}

/** One node of the column tree. A list and its element are one node. */
@unmanaged
export class Field {
  /** Its number and the wire type of one value. */
  tag: u32 = 0;
  reader: Reader = Reader.Bool;
  /** Its levels and values. A struct has a leaf too, which no file gets. */
  leaf: Leaf = changetype<Leaf>(0);
  /** How many slots of `above` its leaf accounts for. */
  filled: u32 = 0;
  /** For a list or a map, the decoded bytes of each element. Otherwise 0. */
  elementSize: u32 = 0;
  /** Where its oneof notes the last slot, counted from 1, in which a member was set. Otherwise 0. */
  oneof: usize = 0;
  /**
   * By `reader`: a struct's or an entry's `Message`, the `Lookup` of an enum's names or of a serialized message's
   * rules, the `Span` of a timestamp's label, or the `Field` of a wrapper's value.
   */
  detail: usize = 0;
  /** The leaf of the struct that holds it. */
  above: Leaf = changetype<Leaf>(0);
  /** Its definition level where that struct lacks it. If this is the greatest, it is zero there. */
  absent: u32 = 0;
  /** Where the eight bytes of that zero are, such as an enum's name; or 0 if they are zeros. */
  zero: usize = 0;
  /** For a map: its entries in the message being read, and the next map that this message has. */
  entries: u32 = 0;
  nextMap: usize = 0;
  /** Its run (see runs.ts), in slots of `above`: the first, and the first without room, which is 0 without a run. */
  runStart: u32 = 0;
  runLimit: u32 = 0;
  /** Where the value for slot 0 would lie. It may have wrapped around. */
  runValues: usize = 0;
  /** Where its run copies the next short string, if that is before the limit. */
  copyAt: usize = 0;
  copyLimit: usize = 0;

  @inline
  get hasValues(): bool {
    return this.reader < Reader.Struct;
  }
}

/** What a field of a serialized message must be. */
@unmanaged
export class Rule {
  wireType: u32 = 0;
  isList: u32 = 0;
  /** 1 for a number or an enum outside a map's entry. */
  isNumber: u32 = 0;
  isUtf8: u32 = 0;
  /** The `Lookup` of the rules for a message or an entry, or 0. */
  rules: usize = 0;
  /** What it adds to the depth: 1 for a message, and 0 for an entry. */
  deeper: u32 = 0;
}

@unmanaged
export class Table {
  /** A leaf whose `slotCount` is the number of rows. It has no buffers. */
  root: Leaf = changetype<Leaf>(0);
  record: Message = changetype<Message>(0);
  /** Every `Field`, each after the struct that holds it. */
  fields: usize = 0;
  fieldCount: u32 = 0;
  /** The `Field`s of `_parent` and `_raw`, or 0. */
  parent: usize = 0;
  raw: usize = 0;
  /** The `Flag`s for which a record is kept in `_raw`, and those for which it is refused. */
  keep: u32 = 0;
  refuse: u32 = 0;
  /** What stands before a record in `_raw`. */
  keptPrefix: Span = changetype<Span>(0);
  /** The decoded bytes of a row without text or elements. */
  rowSize: u32 = 0;
  /** The decoded bytes of the rows so far. */
  size: u32 = 0;
  /** Random, so that no input can aim its map keys at one bucket. */
  seed: u32 = 0;
  /** A leaf whose values are the bytes of the last record's cut digits. */
  digits: Leaf = changetype<Leaf>(0);
  /** The `Arena` of values that are no part of the input. */
  arena: usize = 0;
}

// @inline
export function fieldAt(table: Table, index: u32): Field {
  return changetype<Field>(load<usize>(table.fields + 4 * index));
}
