import type { ScalarType, StructType, Value } from '../../schema/column';
import type { Vector } from '../../schema/row-buffers';

/** A partition or sort field, decoded for every record of a batch. */
export class KeyColumn {
  readonly type: ScalarType;
  readonly vector: Vector;
  /** The field's vector and those of the structs around it. */
  private readonly chain: Vector[] = [];

  constructor(root: Vector, path: readonly string[]) {
    let vector = root;
    for (const name of path) {
      vector = vector.children[(vector.type as StructType).fields.findIndex((field) => field.name === name)];
      this.chain.push(vector);
    }
    this.vector = vector;
    this.type = vector.type as ScalarType;
  }

  isNull(row: number): boolean {
    for (let level = 0; level < this.chain.length; level++) if (this.chain[level].valid[row] === 0) return true;
    return false;
  }

  value(row: number): Value {
    const { vector } = this;
    if (this.isNull(row)) return null;
    if (vector.hasOffsets) return Buffer.from(vector.bytesAt(row)).toString();
    if (this.type.kind === 'boolean') return vector.words[row] !== 0;
    if (vector.width === 1) return vector.words[row];
    const words = vector.words.subarray(row * vector.width, (row + 1) * vector.width);
    return BigInt.asIntN(
      32 * vector.width,
      words.reduceRight((sum, word) => (sum << 32n) | BigInt(word >>> 0), 0n),
    );
  }

  /** An integer as a double: exact below 2^53, and never out of order. */
  approximate(row: number): number {
    const { words, width } = this.vector;
    let value = words[(row + 1) * width - 1];
    for (let at = (row + 1) * width - 2; at >= row * width; at--) value = value * 2 ** 32 + (words[at] >>> 0);
    return value;
  }
}
