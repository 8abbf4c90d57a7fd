import type { Vector } from '../schema/row-buffers';

/** Well under the size at which the Parquet writer gives up on a dictionary. */
const MAX_BYTES = 512 * 1024;
const MAX_VALUES = 32 * 1024;

/** For each hash, a code plus one. Reused, like the rest. */
const table = new Int32Array(4 * MAX_VALUES);
const starts = new Int32Array(MAX_VALUES);
const sizes = new Int32Array(MAX_VALUES);

/**
 * Numbers the distinct strings of a leaf in the order that they first occur, as a Parquet dictionary does, and writes
 * each slot's number to `codes`. Only slots that are set in every one of `masks` count. Returns the strings, or
 * undefined once there prove to be too many.
 */
export function internValues(
  { words, data, view }: Vector,
  slots: number,
  masks: readonly Uint8Array[],
  codes: Int32Array,
): Uint8Array[] | undefined {
  const most = Math.min(MAX_VALUES, slots >> 2);
  const shift = Math.clz32(2 * most);
  const last = -1 >>> shift;
  table.fill(0, 0, last + 1);
  const present = masks.length > 1 ? masks.reduce(both(slots)) : masks[0];
  let count = 0;
  let bytes = 0;
  for (let slot = 0; slot < slots; slot++) {
    if (present !== undefined && present[slot] === 0) continue;
    const start = words[slot];
    const size = words[slot + 1] - start;
    let place = hash(view, start, size) >>> shift;
    let code = table[place] - 1;
    while (code >= 0 && !(sizes[code] === size && equal(view, starts[code], start, size))) {
      place = (place + 1) & last;
      code = table[place] - 1;
    }
    if (code < 0) {
      bytes += size + 4;
      if (count === most || bytes > MAX_BYTES) return undefined;
      code = count++;
      table[place] = count;
      starts[code] = start;
      sizes[code] = size;
    }
    codes[slot] = code;
  }
  return Array.from({ length: count }, (_, code) => data.subarray(starts[code], starts[code] + sizes[code]));
}

const both =
  (slots: number) =>
  (a: Uint8Array, b: Uint8Array): Uint8Array =>
    a.slice(0, slots).map((flag, slot) => flag & b[slot]);

function hash(view: DataView, start: number, size: number): number {
  let value = size;
  if (size < 4) {
    for (let at = 0; at < size; at++) value = (value << 8) | view.getUint8(start + at);
  } else {
    for (let at = 0; at < size - 4; at += 4) {
      value = Math.imul(value ^ view.getInt32(start + at, true), 0x85ebca6b);
      value ^= value >>> 15;
    }
    value ^= view.getInt32(start + size - 4, true);
  }
  return Math.imul(value, 0x9e3779b1);
}

function equal(view: DataView, a: number, b: number, size: number): boolean {
  if (size < 4) {
    for (let at = 0; at < size; at++) if (view.getUint8(a + at) !== view.getUint8(b + at)) return false;
    return true;
  }
  for (let at = 0; at < size - 4; at += 4)
    if (view.getInt32(a + at, true) !== view.getInt32(b + at, true)) return false;
  return view.getInt32(a + size - 4, true) === view.getInt32(b + size - 4, true);
}
