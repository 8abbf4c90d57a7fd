import { allocate, release, resize } from './memory';

/** How a leaf holds each value. `leaf-buffers.ts` has the same numbers. */
export enum Kind {
  /** One byte, 0 or 1. */
  Boolean = 0,
  /** Also dates. */
  Int32 = 1,
  /** Also timestamps. */
  Int64 = 2,
  Float = 3,
  Double = 4,
  /** A `Span`. */
  Binary = 5,
  /** A `Span` of valid UTF-8. */
  Text = 6,
  /** 16 bytes, little-endian, in two's complement, whatever the precision. */
  Decimal = 7,
}

/** Bytes that lie elsewhere in the memory, and stay there until the leaf is encoded. `SLACK` bytes follow them. */
@unmanaged
export class Span {
  start: usize = 0;
  length: u32 = 0;
}

/**
 * One leaf column of a row group, as Parquet has it before encoding: a definition and a repetition level for each
 * slot, and a value for each slot whose definition level is the greatest. Lowering the two counts takes slots back.
 */
@unmanaged
export class Leaf {
  kind: Kind = Kind.Boolean;
  /** The bytes of one entry in `values`. */
  width: u32 = 0;
  /** From 1 to 255. */
  maxDefinition: u32 = 0;
  maxRepetition: u32 = 0;

  slotCount: u32 = 0;
  slotCapacity: u32 = 0;
  /** A byte for each slot. */
  definitions: usize = 0;
  /** A byte for each slot, or no buffer if `maxRepetition` is 0. */
  repetitions: usize = 0;

  valueCount: u32 = 0;
  valueCapacity: u32 = 0;
  values: usize = 0;
}

const LEAST_CAPACITY: u64 = 64;
/** The heap has no larger blocks than 1 GiB. */
const LARGEST_BUFFER: u64 = 1 << 29;

/** The bytes that all leaves' buffers may take, and take. */
const LIMIT: u64 = 1 << 30;
let used: u64 = 0;

export function leafBytes(): f64 {
  return <f64>used;
}

/** A row of leaves without slots, each to be set up by `defineLeaf`. */
export function createLeaves(count: u32): usize {
  const leaves = allocate(count * offsetof<Leaf>());
  memory.fill(leaves, 0, count * offsetof<Leaf>());
  return leaves;
}

export function leafAt(leaves: usize, index: u32): Leaf {
  return changetype<Leaf>(leaves + index * offsetof<Leaf>());
}

export function defineLeaf(leaves: usize, index: u32, kind: Kind, maxDefinition: u32, maxRepetition: u32): void {
  const leaf = leafAt(leaves, index);
  leaf.kind = kind;
  leaf.width = widthOf(kind);
  leaf.maxDefinition = maxDefinition;
  leaf.maxRepetition = maxRepetition;
}

function widthOf(kind: Kind): u32 {
  if (kind === Kind.Boolean) return 1;
  if (kind === Kind.Int32 || kind === Kind.Float) return 4;
  return kind === Kind.Decimal ? 16 : 8;
}

/** Takes every slot from the leaves, and frees their buffers. */
export function clearLeaves(leaves: usize, count: u32): void {
  for (let index: u32 = 0; index < count; index++) {
    const leaf = leafAt(leaves, index);
    used -= <u64>leaf.slotCapacity * slotWidth(leaf) + <u64>leaf.valueCapacity * leaf.width;
    release(leaf.definitions);
    release(leaf.repetitions);
    release(leaf.values);
    memory.fill(
      changetype<usize>(leaf) + offsetof<Leaf>('slotCount'),
      0,
      offsetof<Leaf>() - offsetof<Leaf>('slotCount'),
    );
  }
}

/** Makes room for `more` slots. False, with the leaf as it was, if that would pass the limit. */
// @inline
export function reserveSlots(leaf: Leaf, more: u32): bool {
  return more <= leaf.slotCapacity - leaf.slotCount || growSlots(leaf, more);
}

/** Makes room for `more` values. False, with the leaf as it was, if that would pass the limit. */
// @inline
export function reserveValues(leaf: Leaf, more: u32): bool {
  return more <= leaf.valueCapacity - leaf.valueCount || growValues(leaf, more);
}

/** Adds a slot. Assumes room for it. */
// @inline
export function addSlot(leaf: Leaf, definition: u32, repetition: u32): void {
  const slot = leaf.slotCount++;
  store<u8>(leaf.definitions + slot, definition);
  if (leaf.maxRepetition) store<u8>(leaf.repetitions + slot, repetition);
}

/** Adds `count` slots with the same levels. Assumes room for them. */
export function addSlots(leaf: Leaf, count: u32, definition: u32, repetition: u32): void {
  fillLevels(leaf.definitions + leaf.slotCount, count, definition);
  if (leaf.maxRepetition) fillLevels(leaf.repetitions + leaf.slotCount, count, repetition);
  leaf.slotCount += count;
}

/** `memory.fill` is a call out of WebAssembly, which costs more than a short run. May write into the slack. */
function fillLevels(levels: usize, count: u32, level: u32): void {
  if (count > 256) {
    memory.fill(levels, <u8>level, count);
    return;
  }
  const sixteen = i8x16.splat(<i8>level);
  for (let done: u32 = 0; done < count; done += 16) v128.store(levels + done, sixteen);
}

/** Adds a value, and returns where to store it. Assumes room for it. */
// @inline
export function addValue(leaf: Leaf): usize {
  return leaf.values + leaf.valueCount++ * leaf.width;
}

function slotWidth(leaf: Leaf): u32 {
  return leaf.maxRepetition ? 2 : 1;
}

function growSlots(leaf: Leaf, more: u32): bool {
  const capacity = grownCapacity(leaf.slotCapacity, <u64>leaf.slotCount + more, slotWidth(leaf));
  if (!capacity) return false;
  leaf.definitions = resize(leaf.definitions, capacity);
  if (leaf.maxRepetition) leaf.repetitions = resize(leaf.repetitions, capacity);
  leaf.slotCapacity = capacity;
  return true;
}

function growValues(leaf: Leaf, more: u32): bool {
  const capacity = grownCapacity(leaf.valueCapacity, <u64>leaf.valueCount + more, leaf.width);
  if (!capacity) return false;
  leaf.values = resize(leaf.values, capacity * leaf.width);
  leaf.valueCapacity = capacity;
  return true;
}

/** A capacity of at least `needed` entries, now counted as used; or 0 if the limit allows none. */
function grownCapacity(capacity: u64, needed: u64, width: u64): u32 {
  const most = min(LARGEST_BUFFER / width, capacity + (LIMIT - used) / width);
  if (needed > most) return 0;
  // Near the limit, one leaf does not take all that is left.
  const doubled = max(2 * capacity, LEAST_CAPACITY);
  const grown = max(needed, min(doubled, needed + (most - needed) / 8));
  used += (grown - capacity) * width;
  return <u32>grown;
}
