import type { Value } from './column';
import type { Vector } from './row-buffers';

/** A `Value`, in which a string may also be its UTF-8 bytes, and a 64-bit integer a number. A missing field is null. */
type Setter = (slot: number, value: Value | undefined) => void;

/** Makes a function that writes a value to a slot of a vector. */
export function valueSetter(vector: Vector): Setter {
  const set = contentSetter(vector);
  return (slot, value) => {
    vector.valid[slot] = value === null || value === undefined ? 0 : 1;
    set(slot, value ?? null);
  };
}

const NO_VALUES: readonly Value[] = [];
const bits = new DataView(new ArrayBuffer(8));

function contentSetter(vector: Vector): (slot: number, value: Value) => void {
  const children = vector.children.map(valueSetter);
  switch (vector.type.kind) {
    case 'struct':
      return (slot, value) => {
        const fields = (value ?? NO_VALUES) as Value[];
        for (let index = 0; index < children.length; index++) children[index](slot, fields[index]);
      };
    case 'list':
      return elementSetter(vector, (items) => items, children[0]);
    case 'map':
      return elementSetter(vector, lastEntries, (slot, entry) => {
        children[0](slot, (entry as Value[])[0]);
        children[1](slot, (entry as Value[])[1]);
      });
    case 'string':
    case 'binary':
      return (slot, value) => setText(vector, slot, (value ?? '') as string | Uint8Array);
    case 'float':
      return (slot, value) => {
        bits.setFloat32(0, Number(value), true);
        vector.words[slot] = bits.getInt32(0, true);
      };
    case 'double':
      return (slot, value) => {
        bits.setFloat64(0, Number(value), true);
        copyBits(vector, 2 * slot);
      };
    case 'int64':
    case 'timestamp':
      return (slot, value) => {
        if (typeof value === 'bigint') {
          bits.setBigInt64(0, value, true);
          copyBits(vector, 2 * slot);
        } else {
          vector.words[2 * slot] = Number(value);
          vector.words[2 * slot + 1] = Math.floor(Number(value) / 2 ** 32);
        }
      };
    case 'decimal':
      return (slot, value) => {
        for (const half of [0, 1]) {
          bits.setBigInt64(0, ((value ?? 0n) as bigint) >> BigInt(64 * half), true);
          copyBits(vector, 4 * slot + 2 * half);
        }
      };
    default:
      return (slot, value) => {
        vector.words[slot] = Number(value);
      };
  }
}

function copyBits({ words }: Vector, at: number): void {
  words[at] = bits.getInt32(0, true);
  words[at + 1] = bits.getInt32(4, true);
}

function elementSetter(
  vector: Vector,
  choose: (items: readonly Value[]) => readonly Value[],
  set: Setter,
): (slot: number, value: Value) => void {
  return (slot, value) => {
    const items = choose((value ?? NO_VALUES) as Value[]);
    const start = vector.words[slot];
    vector.reserveElements(start + items.length);
    for (let index = 0; index < items.length; index++) set(start + index, items[index]);
    vector.words[slot + 1] = start + items.length;
  };
}

/** Of entries with one key, the last stands. */
function lastEntries(entries: readonly Value[]): readonly Value[] {
  if (entries.length < 2) return entries;
  const identity = ([key]: Value[]): string =>
    ArrayBuffer.isView(key) ? Buffer.from(key).toString('latin1') : String(key);
  return [...new Map(entries.map((entry) => [identity(entry as Value[]), entry])).values()];
}

const SHORT_TEXT = 32;

function setText(vector: Vector, slot: number, text: string | Uint8Array): void {
  if (text.length > SHORT_TEXT) {
    vector.setBytes(slot, typeof text === 'string' ? Buffer.from(text) : text);
    return;
  }
  // Short text is quicker to copy in a loop than by a native call.
  const start = vector.words[slot];
  vector.reserveData(start + text.length);
  vector.words[slot + 1] = start + text.length;
  if (typeof text !== 'string') {
    const { data } = vector;
    for (let index = 0; index < text.length; index++) data[start + index] = text[index];
    return;
  }
  let seen = 0;
  for (let index = 0; index < text.length; index++) {
    seen |= text.charCodeAt(index);
    vector.data[start + index] = text.charCodeAt(index);
  }
  if (seen > 127) vector.setBytes(slot, Buffer.from(text));
}
