import { reserveSlots, reserveValues } from '../leaves/leaf';
import { copyBytes, emptyArena, takeBytes } from './arena';
import { catchUp, openSlot, openValue, rollBack } from './levels';
import { readMessage } from './message';
import { endRun } from './runs';
import { storeSpan } from './scalars';
import { charge, Flag, state } from './state';
import { Field, fieldAt, Table } from './table';
import { forgetUnknown, noteUnlisted } from './unknown';

/** Why `shredRecords` stopped. */
enum Stop {
  Done = 0,
  /** The record is invalid, or valid but not as serializers write it. */
  GaveUp = 1,
  Full = 2,
  /** The record has a flag in `Table.refuse`. It gets no row, and the run goes on. */
  Refused = 3,
}

/** In place of a record's flags: it is bad. */
const LEFT_OUT: u8 = 128;

/** Records to shred. Each array has an entry for each. lib/formats/protobuf/shred/layout.ts has the same members. */
@unmanaged
class Batch {
  count: u32 = 0;
  /** The index to go on from. */
  next: u32 = 0;
  /** Record `i` lies from `bytes + starts[i]` to `bytes + ends[i]`, and `SLACK` bytes follow. */
  bytes: usize = 0;
  starts: usize = 0;
  ends: usize = 0;
  /** The same for what `_raw` keeps of it. */
  keptBytes: usize = 0;
  keptStarts: usize = 0;
  keptEnds: usize = 0;
  /** A byte of `Flag`s, to which those found are added. */
  flags: usize = 0;
  /** Gets 32 bits for the record's unknown fields: see unknown.ts. */
  unknown: usize = 0;
}

/**
 * Adds a row for each record, until one cannot be added, of which it leaves nothing behind. The rows may decode into
 * `sizeLimit` bytes, and the first by itself into `firstLimit`.
 */
export function shredRecords(table: Table, batch: Batch, sizeLimit: u32, firstLimit: u32): Stop {
  state().table = table;
  state().size = table.size;
  state().isFull = false;
  if (batch.next === 0) forgetUnknown();
  for (; batch.next < batch.count; batch.next++) {
    const index = batch.next;
    if (load<u8>(batch.flags + index) === LEFT_OUT) continue;
    const row = table.root.slotCount++;
    state().sizeLimit = row ? sizeLimit : firstLimit;
    const stop = shredRecord(table, batch, index, row);
    if (stop === Stop.Done) {
      table.size = <u32>state().size;
      if (row + 1 === SAMPLE_ROWS) reserveAhead(table, batch.count - index, sizeLimit);
      continue;
    }
    table.root.slotCount = row;
    for (let field: u32 = 0; field < table.fieldCount; field++) {
      endRun(fieldAt(table, field));
      rollBack(fieldAt(table, field));
    }
    if (stop !== Stop.Refused) return stop;
    state().size = table.size;
  }
  return Stop.Done;
}

/** After this many rows the leaves get room for the rest, up to so many decoded bytes, to spare them the moves. */
const SAMPLE_ROWS: u32 = 1024;
const MOST_AHEAD: u32 = 64 << 20;

/** Only a forecast: a leaf that gets no room here, or too little, grows when it must. */
function reserveAhead(table: Table, records: u32, sizeLimit: u32): void {
  const times = 1.125 * min(<f64>records / SAMPLE_ROWS, <f64>min(sizeLimit, MOST_AHEAD) / max(table.size, SAMPLE_ROWS));
  for (let index: u32 = 0; index < table.fieldCount; index++) {
    const field = fieldAt(table, index);
    endRun(field);
    reserveSlots(field.leaf, <u32>(times * field.leaf.slotCount));
    reserveValues(field.leaf, <u32>(times * field.leaf.valueCount));
  }
}

// @inline
function shredRecord(table: Table, batch: Batch, index: u32, row: u32): Stop {
  state().flags = load<u8>(batch.flags + index);
  state().unknown = 0;
  table.digits.valueCount = 0;
  // Whoever found these flags has rewritten the record.
  if (state().flags) noteUnlisted();
  const start = batch.bytes + load<u32>(batch.starts + 4 * index);
  const end = batch.bytes + load<u32>(batch.ends + 4 * index);
  if (table.parent && !openSlot(changetype<Field>(table.parent), row, 0)) return Stop.Full;
  if (!readMessage(table.record, start, end, row, 0)) return state().isFull ? Stop.Full : Stop.GaveUp;

  const flags = state().flags;
  if (flags & table.keep && !keepRecord(table, batch, index, row)) return Stop.Full;
  if (!charge(table.rowSize)) return Stop.Full;
  store<u8>(batch.flags + index, flags);
  store<u32>(batch.unknown + 4 * index, state().unknown);
  return flags & table.refuse ? Stop.Refused : Stop.Done;
}

/** A row that has no other reason to be kept whole keeps only its cut digits. */
function keepRecord(table: Table, batch: Batch, index: u32, row: u32): bool {
  const out = openValue(changetype<Field>(table.raw), row, 0);
  if (!out) return false;
  const start = batch.keptBytes + load<u32>(batch.keptStarts + 4 * index);
  const end = batch.keptBytes + load<u32>(batch.keptEnds + 4 * index);
  const digits = table.digits;
  const prefix = table.keptPrefix;
  if ((state().flags & table.keep) === Flag.CutNanoseconds) storeJoined(out, digits.values, digits.valueCount, 0, 0);
  else if (prefix.length) storeJoined(out, prefix.start, prefix.length, start, end - start);
  else storeSpan(out, start, end);
  return true;
}

/** Stores a span of a copy of two runs of bytes. */
function storeJoined(out: usize, first: usize, firstLength: usize, second: usize, secondLength: usize): void {
  const copy = takeBytes(state().table.arena, firstLength + secondLength);
  copyBytes(copy, first, firstLength);
  copyBytes(copy + firstLength, second, secondLength);
  storeSpan(out, copy, copy + firstLength + secondLength);
}

/** Gives every leaf all its rows, but those that are null in each. False if there is no room. */
export function finishRows(table: Table): bool {
  for (let index: u32 = 0; index < table.fieldCount; index++) {
    const field = fieldAt(table, index);
    endRun(field);
    const isUnused = field.filled === 0 && field.absent === 0;
    if (!isUnused && field.filled < field.above.slotCount && !catchUp(field, field.above.slotCount)) return false;
  }
  return true;
}

/** Starts again without rows. The leaves keep their buffers. */
export function forgetRows(table: Table): void {
  table.size = 0;
  table.root.slotCount = 0;
  emptyArena(table.arena);
  for (let index: u32 = 0; index < table.fieldCount; index++) {
    const field = fieldAt(table, index);
    field.filled = 0;
    field.runLimit = 0;
    field.copyLimit = 0;
    field.leaf.slotCount = 0;
    field.leaf.valueCount = 0;
    if (field.oneof) store<u32>(field.oneof, 0);
  }
}

export function rowCount(table: Table): u32 {
  return table.root.slotCount;
}

/** Where the last record's cut digits are, and their bytes. */
export function digitsStart(table: Table): usize {
  return table.digits.values;
}

export function digitsLength(table: Table): u32 {
  return table.digits.valueCount;
}
