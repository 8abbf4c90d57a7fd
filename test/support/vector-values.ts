import type { Value } from '../../lib/schema/column';
import type { Vector } from '../../lib/schema/row-buffers';

/** One slot of a column buffer, read without the product's code. */
export function valueAt(vector: Vector, slot: number): Value {
  const { type, valid, words, children } = vector;
  if (!valid[slot]) return null;
  const view = new DataView(words.buffer);
  const elements = () => Array.from({ length: words[slot + 1] - words[slot] }, (_, index) => words[slot] + index);
  switch (type.kind) {
    case 'struct':
      return children.map((child) => valueAt(child, slot));
    case 'list':
      return elements().map((element) => valueAt(children[0], element));
    case 'map':
      return elements().map((entry) => children.map((child) => valueAt(child, entry)));
    case 'string':
      return new TextDecoder('utf-8', { fatal: true, ignoreBOM: true }).decode(vector.bytesAt(slot));
    case 'binary':
      return vector.bytesAt(slot).slice();
    case 'boolean':
      return words[slot] === 1;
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
