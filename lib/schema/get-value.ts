import type { Value } from './column';
import type { Vector } from './row-buffers';

const utf8 = new TextDecoder('utf-8', { ignoreBOM: true });

/** One slot of a vector. A binary value is a view of the vector's bytes. */
export function getValue(vector: Vector, slot: number): Value {
  const { type, valid, words, children } = vector;
  if (!valid[slot]) return null;
  const elements = (read: (element: number) => Value): Value[] =>
    Array.from({ length: words[slot + 1] - words[slot] }, (_, index) => read(words[slot] + index));
  const fields = (at: number): Value[] => children.map((child) => getValue(child, at));
  const view = new DataView(words.buffer);
  switch (type.kind) {
    case 'struct':
      return fields(slot);
    case 'list':
      return elements((element) => getValue(children[0], element));
    case 'map':
      return elements(fields);
    case 'string':
      return utf8.decode(vector.bytesAt(slot));
    case 'binary':
      return vector.bytesAt(slot);
    case 'boolean':
      return words[slot] !== 0;
    case 'float':
      return view.getFloat32(4 * slot, true);
    case 'double':
      return view.getFloat64(8 * slot, true);
    case 'int64':
    case 'timestamp':
      return view.getBigInt64(8 * slot, true);
    case 'decimal':
      return view.getBigUint64(16 * slot, true) + (view.getBigInt64(16 * slot + 8, true) << 64n);
    default:
      return words[slot];
  }
}
