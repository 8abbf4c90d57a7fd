import { type Column, RAW_COLUMN } from '../../../schema/column';
import { CutDigits, digitsKey, type ExactTime, isCutDigits } from '../../../schema/cut-digits';
import type { RowBuffers, Vector } from '../../../schema/row-buffers';

/** Gives the timestamps of a stored row their cut digits back, while the row is written as a record. */
export class RowTimes {
  private readonly keys = new Map<Vector, string>();
  private readonly raw?: Vector;
  private digits?: CutDigits;

  constructor(source: RowBuffers) {
    this.raw = source.vector(RAW_COLUMN);
    this.findKeys(source.root, []);
  }

  start(row: number): void {
    const kept = this.raw?.valid[row] ? this.raw.bytesAt(row) : undefined;
    this.digits = kept && isCutDigits(kept) ? new CutDigits(kept) : undefined;
  }

  /** To be asked about each of a vector's values in the row, in their order. */
  next(vector: Vector, micros: bigint): bigint | ExactTime {
    return this.digits?.next(this.keys.get(vector) ?? '', micros) ?? micros;
  }

  private findKeys(vector: Vector, path: readonly Column[]): void {
    const { type, children } = vector;
    const key = digitsKey(path, type);
    if (key !== undefined) this.keys.set(vector, key);
    for (const [at, child] of children.entries()) {
      this.findKeys(child, type.kind === 'struct' ? [...path, type.fields[at]] : path);
    }
  }
}
