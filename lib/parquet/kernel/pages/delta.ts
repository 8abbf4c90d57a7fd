import { Span } from '../leaves/leaf';
import { writeSpans } from './plain';
import { Values } from './values';
import { bitWidth, writeVarint, writeZigzag } from './varint';

/* Differences wrap around in the width of their type, as the format asks, so they never need more bits than it has. */

const BLOCK: u32 = 128;
const MINIBLOCK: u32 = 32;
/** A block's differences, as 64 bits each. */
const differences = memory.data(BLOCK * 8, 16);

/** The most bytes that the deltas of `count` integers take. */
export function deltaBytes(count: u32, width: u32): u32 {
  return (count + MINIBLOCK) * width + (count / BLOCK + 3) * 14;
}

/** `DELTA_BINARY_PACKED`. */
export function writeDeltas(out: usize, values: Values): usize {
  if (values.width === 4) return writeIntegers<i32>(out, values.start, values.count, 4);
  return writeIntegers<i64>(out, values.start, values.count, 8);
}

/** `DELTA_LENGTH_BYTE_ARRAY`: the deltas of all lengths, then all bytes. */
export function writeLengthDeltas(out: usize, values: Values): usize {
  out = writeIntegers<i32>(out, values.start + offsetof<Span>('length'), values.count, values.width);
  return writeSpans(out, values, false);
}

/** About the bits that each value takes as a delta, from a few miniblocks. Assumes two values or more. */
export function estimateDeltaBits(values: Values): f64 {
  const length = min(MINIBLOCK, values.count - 1);
  const samples = min<u32>(16, (values.count - 1) / length);
  const step = (values.count - 1) / samples;
  let bits: u32 = 0;
  for (let sample: u32 = 0; sample < samples; sample++) {
    const first = values.start + sample * step * values.width;
    const least = values.width === 4 ? subtract<i32>(first, length, 4) : subtract<i64>(first, length, 8);
    bits += bitWidth(rebase(differences, length, least));
  }
  return <f64>bits / samples;
}

function writeIntegers<T>(out: usize, integers: usize, count: u32, stride: u32): usize {
  out = writeVarint(out, BLOCK);
  out = writeVarint(out, BLOCK / MINIBLOCK);
  out = writeVarint(out, count);
  out = writeZigzag(out, count ? <i64>load<T>(integers) : 0);
  for (let done: u32 = 1; done < count; done += BLOCK) {
    const length = min(BLOCK, count - done);
    out = writeBlock(out, length, subtract<T>(integers + (done - 1) * stride, length, stride));
  }
  return out;
}

/** Fills `differences` from `count + 1` integers, and returns the least. */
function subtract<T>(integers: usize, count: u32, stride: u32): i64 {
  let least = i64.MAX_VALUE;
  let previous = load<T>(integers);
  for (let index: u32 = 0; index < count; index++) {
    integers += stride;
    const current = load<T>(integers);
    const difference = <i64>(current - previous);
    store<i64>(differences + index * 8, difference);
    least = min(least, difference);
    previous = current;
  }
  return least;
}

/** Takes `least` from each number, and returns the bits that are then set in any. */
function rebase(numbers: usize, count: u32, least: i64): u64 {
  let any: u64 = 0;
  for (const end = numbers + count * 8; numbers < end; numbers += 8) {
    const rest = load<u64>(numbers) - <u64>least;
    store<u64>(numbers, rest);
    any |= rest;
  }
  return any;
}

/** A miniblock that is not full is filled with zeros, and one that is empty has a width of 0 and no bytes. */
function writeBlock(out: usize, count: u32, least: i64): usize {
  for (let index = count; index % MINIBLOCK; index++) store<i64>(differences + index * 8, least);
  let widths = writeZigzag(out, least);
  store<u32>(widths, 0);
  out = widths + BLOCK / MINIBLOCK;
  for (let done: u32 = 0; done < count; done += MINIBLOCK) {
    const miniblock = differences + done * 8;
    const bits = bitWidth(rebase(miniblock, MINIBLOCK, least));
    store<u8>(widths++, bits);
    if (bits) packMiniblock(out, miniblock, bits);
    out += (MINIBLOCK / 8) * bits;
  }
  return out;
}

/** Assumes that `bits` is from 1 to 64, and that every number fits. May store 8 bytes too many. */
function packMiniblock(out: usize, numbers: usize, bits: u64): void {
  let word: u64 = 0;
  let filled: u64 = 0;
  for (const end = numbers + MINIBLOCK * 8; numbers < end; numbers += 8) {
    const number = load<u64>(numbers);
    word |= number << filled;
    filled += bits;
    if (filled < 64) continue;
    store<u64>(out, word);
    out += 8;
    filled -= 64;
    word = filled ? number >> (bits - filled) : 0;
  }
  store<u64>(out, word);
}
