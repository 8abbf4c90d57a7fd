import { formatPartitionValue, grainText, unitsPerSecond } from '../../delta/partition-values';
import type { ColumnType } from '../../schema/column';
import { BadRecordError } from '../../schema/errors';
import { LIMITS } from '../../schema/limits';
import { floorDivide } from '../../schema/scalar-text';
import type { PartitionField } from '../../schema/table-schema';
import type { KeyColumn } from './key-column';

function periodSeconds({ grain }: PartitionField): number {
  return grain === 'hour' ? 3600 : 86_400;
}

/** How many of a time source's units make an hour or a day. No such period lies in two partitions. */
export function unitsPerPeriod(field: PartitionField, source: ColumnType): number {
  return source.kind === 'date' ? 1 : Number(unitsPerSecond(field)) * periodSeconds(field);
}

/** Numbers the values of one partition column, making text only for a value that it has not met. */
export class PartitionCodes {
  /** Each code's partition value. */
  readonly texts: (string | null)[] = [];
  private readonly byText = new Map<string | null, number>();
  /** By a number that stands for the value: the value itself, its hour or day, or a string's hash. */
  private readonly byNumber = new Map<number, number>();
  private readonly encoded: Uint8Array[] = [];
  /** The seconds in the period that source values are first cut down to, and the source's units in it. */
  private readonly period: number;
  private readonly unitsPerPeriod: number;

  constructor(
    private readonly field: PartitionField,
    private readonly key: KeyColumn,
  ) {
    this.period = periodSeconds(field);
    this.unitsPerPeriod = unitsPerPeriod(field, key.type);
  }

  code(row: number): number {
    const { key, field } = this;
    if (key.isNull(row)) return this.intern(null);
    if (key.type.kind === 'string') return this.stringCode(row);
    const number = field.grain ? this.periodOf(row) : key.approximate(row);
    let code = this.byNumber.get(number);
    if (code === undefined) {
      code = this.intern(
        field.grain ? grainText(number * this.period, field.grain) : formatPartitionValue(key.value(row), key.type),
      );
      if (Number.isSafeInteger(number) && this.byNumber.size < MAX_REMEMBERED) this.byNumber.set(number, code);
    }
    return code;
  }

  private periodOf(row: number): number {
    const periods = this.key.approximate(row) / this.unitsPerPeriod;
    const whole = Math.floor(periods);
    // Rounding matters only at the very edge of a period.
    if (this.unitsPerPeriod === 1 || (periods - whole > 1e-6 && periods - whole < 1 - 1e-6)) return whole;
    return Number(floorDivide(BigInt(this.key.value(row) as bigint | number), BigInt(this.unitsPerPeriod)));
  }

  private stringCode(row: number): number {
    const { words, data } = this.key.vector;
    const start = words[row];
    const size = words[row + 1] - start;
    if (size > LIMITS.partitionValueBytes) {
      throw new BadRecordError(
        `its ${this.field.column} has ${size} bytes, and a partition value may have ${LIMITS.partitionValueBytes}`,
      );
    }
    let hash = size;
    for (let at = 0; at < size; at++) hash = (Math.imul(hash, 31) + data[start + at]) | 0;
    let code = this.byNumber.get(hash);
    if (code !== undefined && this.encoded[code].length === size) {
      const known = this.encoded[code];
      let at = 0;
      while (at < size && known[at] === data[start + at]) at++;
      if (at === size) return code;
    }
    code = this.intern(this.key.value(row) as string);
    this.encoded[code] = data.slice(start, start + size);
    this.byNumber.set(hash, code);
    return code;
  }

  private intern(text: string | null): number {
    let code = this.byText.get(text);
    if (code === undefined) {
      code = this.texts.push(text) - 1;
      this.byText.set(text, code);
    }
    return code;
  }
}

/** Times outside the years 1 to 9999 all share the null partition, so their periods are not bounded by its limit. */
const MAX_REMEMBERED = 100_000;
