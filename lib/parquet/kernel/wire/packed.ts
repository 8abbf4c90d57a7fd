import { copyBytes } from './arena';
import { openSlots } from './levels';
import { readFixed, storeVarint } from './scalars';
import { Field, Reader } from './table';
import { FAILED, lengthEnd, shortVarintEnd, varintValue, Wire } from './varint';

/** Reads a packed run of a list of numbers, whose length is at `at`. Returns the position after it, or `FAILED`. */
export function readPacked(field: Field, at: usize, messageEnd: usize, slot: u32, repetition: u32): usize {
  const start = shortVarintEnd(at);
  const end = lengthEnd(at, start, messageEnd);
  if (end === FAILED || end === start) return end;
  const count = countPacked(field.tag & 7, start, end);
  if (!count || !openSlots(field, slot, repetition, count)) return FAILED;

  const leaf = field.leaf;
  const out = leaf.values + (leaf.valueCount - count) * leaf.width;
  // Each call is inlined, and so becomes a loop for one type alone.
  switch (field.reader) {
    case Reader.Bool:
      return readVarints(field, Reader.Bool, start, end, out, 1);
    case Reader.Int32:
      return readVarints(field, Reader.Int32, start, end, out, 4);
    case Reader.Sint32:
      return readVarints(field, Reader.Sint32, start, end, out, 4);
    case Reader.Uint32:
      return readVarints(field, Reader.Uint32, start, end, out, 8);
    case Reader.Int64:
      return readVarints(field, Reader.Int64, start, end, out, 8);
    case Reader.Sint64:
      return readVarints(field, Reader.Sint64, start, end, out, 8);
    case Reader.Uint64:
      return readVarints(field, Reader.Uint64, start, end, out, 16);
    case Reader.EnumName:
      return readVarints(field, Reader.EnumName, start, end, out, 8);
    case Reader.Fixed32:
      return widen(Reader.Fixed32, start, end, out, 8);
    case Reader.Fixed64:
      return widen(Reader.Fixed64, start, end, out, 16);
    default:
      copyBytes(out, start, end - start);
      return end;
  }
}

/** The values in a run that is not empty, or 0 if its last one is cut short. */
function countPacked(wireType: u32, start: usize, end: usize): u32 {
  const length = <u32>(end - start);
  if (wireType === Wire.Fixed32) return length & 3 ? 0 : length >> 2;
  if (wireType === Wire.Fixed64) return length & 7 ? 0 : length >> 3;
  if (load<i8>(end - 1) < 0) return 0;
  let count: u32 = 0;
  for (let at = start; at < end; at += BLOCK_BYTES) count += popcnt(lastBytes(at, end));
  return count;
}

const BLOCK_BYTES: usize = 32;

/** A bit for each byte of a block that ends a varint, before `end`. May read into the slack. */
// @inline
function lastBytes(block: usize, end: usize): u32 {
  const bits = ~(i8x16.bitmask(v128.load(block)) | (i8x16.bitmask(v128.load(block, 16)) << 16));
  return end - block < BLOCK_BYTES ? bits & ((1 << (<u32>(end - block))) - 1) : bits;
}

/** Assumes room for a value for each last byte. As those are found first, no value waits for the one before it. */
// @inline
function readVarints(field: Field, reader: Reader, start: usize, end: usize, first: usize, width: usize): usize {
  let at = start;
  let out = first;
  for (let block = start; block < end; block += BLOCK_BYTES) {
    for (let bits = lastBytes(block, end); bits; bits &= bits - 1) {
      const next = block + ctz(bits) + 1;
      if (next - at > 10) return FAILED;
      storeVarint(field, reader, varintValue(at, next), out);
      at = next;
      out += width;
    }
  }
  return end;
}

/** Assumes whole values, and room for them. */
// @inline
function widen(reader: Reader, start: usize, end: usize, first: usize, width: usize): usize {
  let out = first;
  for (let at = start; at < end; out += width) at = readFixed(reader, at, out);
  return end;
}
