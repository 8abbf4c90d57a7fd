import type { Vector } from '../schema/row-buffers';

/** Well under the size at which the Parquet writer gives up on a dictionary. */
const MAX_BYTES = 512 * 1024;
const MAX_VALUES = 32 * 1024;

/** For each hash, a code plus one. Reused, like the rest. */
const table = new Int32Array(4 * MAX_VALUES);
const starts = new Int32Array(MAX_VALUES);
const sizes = new Int32Array(MAX_VALUES);
/** Four words of each value. With its size, they settle whether a value of up to 16 bytes is equal to it. */
const keys = new Int32Array(4 * MAX_VALUES);

export interface Interned {
  /** The bytes of each distinct value. */
  readonly values: Uint8Array[];
  /** An index into `values` for each slot that counts. */
  readonly codes: Uint16Array;
}

/** Each leaf's codes, reused from one row group to the next. */
const codeBuffers = new WeakMap<Vector, Uint16Array>();

/** How many values are distinct, and how many codes were written. */
type Counts = readonly [distinct: number, coded: number];

/**
 * Numbers the distinct values of a leaf in the order that they first occur, as a Parquet dictionary does. Only slots
 * that are set in every one of `masks` count. Returns undefined once there prove to be too many values.
 */
export function internValues(vector: Vector, slots: number, masks: readonly Uint8Array[]): Interned | undefined {
  if ((codeBuffers.get(vector)?.length ?? 0) < slots) codeBuffers.set(vector, new Uint16Array(vector.capacity));
  const codes = codeBuffers.get(vector) as Uint16Array;
  const most = Math.min(MAX_VALUES, slots >> 2);
  table.fill(0, 0, 2 ** (32 - Math.clz32(2 * most)));
  const present = masks.length > 1 ? masks.reduce(both(slots)) : masks[0];
  const counts = (vector.hasOffsets ? internText : internNumbers)(vector, slots, present, codes, most);
  if (!counts) return undefined;
  const [count, coded] = counts;
  const data = vector.hasOffsets ? vector.data : new Uint8Array(vector.words.buffer);
  const values = Array.from({ length: count }, (_, code) => data.subarray(starts[code], starts[code] + sizes[code]));
  return { values, codes: codes.subarray(0, coded) };
}

const both =
  (slots: number) =>
  (a: Uint8Array, b: Uint8Array): Uint8Array =>
    a.slice(0, slots).map((flag, slot) => flag & b[slot]);

/** Values of one or two words. Like `internText`, it returns undefined for more than `most` distinct ones. */
function internNumbers(
  { words, width }: Vector,
  slots: number,
  present: Uint8Array | undefined,
  codes: Uint16Array,
  most: number,
): Counts | undefined {
  const shift = Math.clz32(2 * most);
  let count = 0;
  let next = 0;
  for (let slot = 0; slot < slots; slot++) {
    if (present !== undefined && present[slot] === 0) continue;
    const a = words[slot * width];
    const b = words[slot * width + width - 1];
    let place = Math.imul((mix(0, a) + b) | 0, 0x9e3779b1) >>> shift;
    let code = table[place] - 1;
    while (code >= 0 && ((keys[2 * code] ^ a) | (keys[2 * code + 1] ^ b)) !== 0) {
      place = (place + 1) & (-1 >>> shift);
      code = table[place] - 1;
    }
    if (code < 0) {
      if (count === most) return undefined;
      code = count++;
      table[place] = count;
      starts[code] = 4 * width * slot;
      sizes[code] = 4 * width;
      keys[2 * code] = a;
      keys[2 * code + 1] = b;
    }
    codes[next++] = code;
  }
  return [count, next];
}

function internText(
  { words, data, view }: Vector,
  slots: number,
  present: Uint8Array | undefined,
  codes: Uint16Array,
  most: number,
): Counts | undefined {
  const shift = Math.clz32(2 * most);
  let count = 0;
  let next = 0;
  let bytes = 0;
  for (let slot = 0; slot < slots; slot++) {
    if (present !== undefined && present[slot] === 0) continue;
    const start = words[slot];
    const size = words[slot + 1] - start;
    let a = 0;
    let b = 0;
    let c = 0;
    let d = 0;
    // The words overlap in a short value, which spares a loop whose length the processor cannot predict.
    if (size >= 4) {
      const step = ((7 - size) >> 31) & 4;
      a = view.getInt32(start, true);
      b = view.getInt32(start + step, true);
      c = view.getInt32(start + size - 4 - step, true);
      d = view.getInt32(start + size - 4, true);
    } else if (size > 0) a = data[start] | (data[start + (size >> 1)] << 8) | (data[start + size - 1] << 16);
    let hash = mix(mix(mix(size, a), b), c);
    for (let at = start + 8; at < start + size - 8; at += 4) hash = mix(hash, view.getInt32(at, true));
    let place = Math.imul(hash ^ d, 0x9e3779b1) >>> shift;
    let code = table[place] - 1;
    while (code >= 0) {
      const key = 4 * code;
      const differ =
        (sizes[code] ^ size) | (keys[key] ^ a) | (keys[key + 1] ^ b) | (keys[key + 2] ^ c) | (keys[key + 3] ^ d);
      if (differ === 0 && (size <= 16 || sameMiddle(view, starts[code], start, size))) break;
      place = (place + 1) & (-1 >>> shift);
      code = table[place] - 1;
    }
    if (code < 0) {
      bytes += size + 4;
      if (count === most || bytes > MAX_BYTES) return undefined;
      code = count++;
      table[place] = count;
      starts[code] = start;
      sizes[code] = size;
      keys.set([a, b, c, d], 4 * code);
    }
    codes[next++] = code;
  }
  return [count, next];
}

function mix(hash: number, word: number): number {
  const product = Math.imul(hash ^ word, 0x85ebca6b);
  return product ^ (product >>> 15);
}

function sameMiddle(view: DataView, a: number, b: number, size: number): boolean {
  for (let at = 8; at < size - 8; at += 4)
    if (view.getInt32(a + at, true) !== view.getInt32(b + at, true)) return false;
  return true;
}
