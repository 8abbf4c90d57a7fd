import { addSlot, addSlots, Leaf, reserveSlots, reserveValues } from '../leaves/leaf';
import { charge, noRoom } from './state';
import { Field } from './table';

/*
 * Nothing is written for a field that a message lacks. A struct keeps levels of its own, and when one of its fields
 * is next seen, that field's leaf catches up by copying them. So `filled` also tells whether a field has been seen in
 * the message at hand. A leaf has a value for each slot of the greatest level at all times, even in a record that is
 * about to fail, which is what lets `rollBack` work from the levels alone.
 */

/**
 * Adds a slot of the greatest level for the message in `slot` of `field.above`, which starts at the repetition level
 * `repetition`. False if there is no room, or if a singular field already has one.
 */
// @inline
export function openSlot(field: Field, slot: u32, repetition: u32): bool {
  return (field.filled >= slot || catchUp(field, slot)) && addNextSlot(field, slot, repetition);
}

/** Assumes that the field has caught up. */
// @inline
function addNextSlot(field: Field, slot: u32, repetition: u32): bool {
  const leaf = field.leaf;
  const filled = field.filled;
  const elementSize = field.elementSize;
  if (elementSize ? !charge(elementSize) : filled > slot) return false;
  const index = leaf.slotCount;
  if (index === leaf.slotCapacity && !reserveSlots(leaf, 1)) return noRoom();
  const deepest = leaf.maxRepetition;
  store<u8>(leaf.definitions + index, leaf.maxDefinition);
  if (deepest) store<u8>(leaf.repetitions + index, select(deepest, repetition, filled > slot));
  leaf.slotCount = index + 1;
  field.filled = slot + 1;
  return true;
}

/** `openSlot` with a value. Returns where to write that, or 0. */
// @inline
export function openValue(field: Field, slot: u32, repetition: u32): usize {
  const leaf = field.leaf;
  // Catching up may add values, and the slot must not come before there is room for its own.
  if (field.filled < slot && !catchUp(field, slot)) return 0;
  const index = leaf.valueCount;
  if (index === leaf.valueCapacity && !reserveValues(leaf, 1)) return <usize>noRoom();
  if (!addNextSlot(field, slot, repetition)) return 0;
  leaf.valueCount = index + 1;
  return leaf.values + index * leaf.width;
}

/** The same for `count` elements of a list of scalars, at least one. */
export function openSlots(field: Field, slot: u32, repetition: u32, count: u32): bool {
  const leaf = field.leaf;
  if (field.filled < slot && !catchUp(field, slot)) return false;
  if (!charge(<u64>count * field.elementSize)) return false;
  if (!reserveSlots(leaf, count) || !reserveValues(leaf, count)) return noRoom();
  addSlot(leaf, leaf.maxDefinition, field.filled > slot ? leaf.maxRepetition : repetition);
  if (count > 1) addSlots(leaf, count - 1, leaf.maxDefinition, leaf.maxRepetition);
  leaf.valueCount += count;
  field.filled = slot + 1;
  return true;
}

/** Where the value of the slot that was opened last goes. */
// @inline
export function lastValue(leaf: Leaf): usize {
  return leaf.values + (leaf.valueCount - 1) * leaf.width;
}

/** Makes the slot that was opened last null. */
export function makeNull(leaf: Leaf): void {
  store<u8>(leaf.definitions + leaf.slotCount - 1, leaf.maxDefinition - 1);
  leaf.valueCount--;
}

/** Adds a slot for each of the struct's slots before `slot` that lacked the field. False if there is no room. */
export function catchUp(field: Field, slot: u32): bool {
  const leaf = field.leaf;
  const count = slot - field.filled;
  if (count > leaf.slotCapacity - leaf.slotCount && !reserveSlots(leaf, count)) return noRoom();
  const structs = writeAbsentLevels(field, count);
  if (field.absent === leaf.maxDefinition && field.hasValues && !addZeros(field, structs)) return noRoom();
  leaf.slotCount += count;
  field.filled = slot;
  return true;
}

/** Writes levels past the leaf's last slot, and returns how many of them are in a struct that is not null. */
// @inline
function writeAbsentLevels(field: Field, count: u32): u32 {
  const leaf = field.leaf;
  const above = field.above;
  const definitions = leaf.definitions + leaf.slotCount;
  const absent = i8x16.splat(<i8>field.absent);
  let structs = count;
  // Each loop may assume `SLACK` bytes after the levels that it reads and writes.
  if (above.maxDefinition) {
    const present = i8x16.splat(<i8>above.maxDefinition);
    for (let done: u32 = 0; done < count; done += 16) {
      const levels = v128.load(above.definitions + field.filled + done);
      const isPresent = i8x16.eq(levels, present);
      v128.store(definitions + done, v128.bitselect(absent, levels, isPresent));
      structs -= popcnt(~i8x16.bitmask(isPresent) & ((1 << min(count - done, 16)) - 1));
    }
  } else {
    for (let done: u32 = 0; done < count; done += 16) v128.store(definitions + done, absent);
  }
  for (let done: u32 = 0; leaf.maxRepetition && done < count; done += 16) {
    const levels = above.maxRepetition ? v128.load(above.repetitions + field.filled + done) : i8x16.splat(0);
    v128.store(leaf.repetitions + leaf.slotCount + done, levels);
  }
  return structs;
}

// @inline
function addZeros(field: Field, count: u32): bool {
  const leaf = field.leaf;
  if (count > leaf.valueCapacity - leaf.valueCount && !reserveValues(leaf, count)) return false;
  const zeros = field.zero ? v128.load64_splat(field.zero) : i8x16.splat(0);
  const values = leaf.values + leaf.valueCount * leaf.width;
  const bytes = count * leaf.width;
  // May write into the slack.
  for (let done: u32 = 0; done < bytes; done += 16) v128.store(values + done, zeros);
  leaf.valueCount += count;
  return true;
}

/** Takes back what a field has in slots that its struct no longer has. Assumes that the struct has been rolled back. */
export function rollBack(field: Field): void {
  if (field.oneof) store<u32>(field.oneof, 0);
  const leaf = field.leaf;
  const above = field.above;
  // A slot that repeats at no deeper level than the struct is the field's first in that struct.
  while (field.filled > above.slotCount) {
    const slot = --leaf.slotCount;
    if (field.hasValues && <u32>load<u8>(leaf.definitions + slot) === leaf.maxDefinition) leaf.valueCount--;
    if (!leaf.maxRepetition || <u32>load<u8>(leaf.repetitions + slot) <= above.maxRepetition) field.filled--;
  }
}
