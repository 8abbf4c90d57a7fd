import { addSlots } from '../leaves/leaf';
import { copyBytes, takeBytes } from './arena';
import { openValue } from './levels';
import { state } from './state';
import { Field, Reader } from './table';

/*
 * Most singular scalars have a value in one struct after another. During such a run only the values are written and
 * `filled` moves on. The leaf gets its levels and counts when the run ends, which it must before any other use.
 */

/**
 * A run copies strings of up to this many bytes, back to back. Left in their records, each would cost the encoders a
 * miss in the cache, which takes longer than all else that they do with it.
 */
export const COPIED_BYTES: u32 = 32;
const MOST_COPY_ROOM: u32 = 8192;

/** `openValue` for a field that is no message. */
// @inline
export function openScalar(field: Field, slot: u32, repetition: u32): usize {
  const isNext = field.filled === slot;
  if (field.runLimit) {
    if (field.reader >= Reader.Text && field.copyAt >= field.copyLimit) takeCopyRoom(field);
    if (isNext && slot < field.runLimit) {
      field.filled = slot + 1;
      return field.runValues + slot * field.leaf.width;
    }
    endRun(field);
  }
  const out = openValue(field, slot, repetition);
  if (out && !field.elementSize && !field.oneof && (isNext || isNeverNull(field))) startRun(field);
  return out;
}

/** Whether it has a value in every row, so that its run can go on with zeros through rows that lack it. */
// @inline
export function isNeverNull(field: Field): bool {
  return field.absent === field.leaf.maxDefinition && field.above.maxDefinition === 0;
}

function startRun(field: Field): void {
  const leaf = field.leaf;
  field.runStart = field.filled;
  field.runLimit = field.filled + min(leaf.slotCapacity - leaf.slotCount, leaf.valueCapacity - leaf.valueCount);
  field.runValues = leaf.values + (leaf.valueCount - field.filled) * leaf.width;
}

/** The room grows with the values, so that a wide table with few rows takes little. */
function takeCopyRoom(field: Field): void {
  const values = field.leaf.valueCount + field.filled - field.runStart;
  const room = min(8 * values, MOST_COPY_ROOM);
  field.copyAt = takeBytes(state().table.arena, room + COPIED_BYTES);
  field.copyLimit = field.copyAt + room;
}

/** Does nothing without a run. */
export function endRun(field: Field): void {
  if (!field.runLimit) return;
  const leaf = field.leaf;
  const count = field.filled - field.runStart;
  const first = leaf.slotCount;
  addSlots(leaf, count, leaf.maxDefinition, 0);
  if (leaf.maxRepetition) copyBytes(leaf.repetitions + first, field.above.repetitions + field.runStart, count);
  leaf.valueCount += count;
  field.runLimit = 0;
}

/** The position after a field's last value, in a run or not. */
// @inline
export function valuesEnd(field: Field): usize {
  const leaf = field.leaf;
  return field.runLimit ? field.runValues + field.filled * leaf.width : leaf.values + leaf.valueCount * leaf.width;
}
