import { WIRE } from '../../../formats/protobuf/wire';
import { BadRecordError } from '../../../schema/errors';
import { getValue } from '../../../schema/get-value';
import type { Vector } from '../../../schema/row-buffers';
import { enumNumbers } from '../enum-numbers';
import type { WireBuffer } from './wire-buffer';

export type Write = (slot: number) => void;

/** How one value is written, without its tag. */
export interface ValueWriter {
  readonly wireType: number;
  readonly write: Write;
}

/** Writes the values of a vector as the protobuf scalar type `name`. */
function scalarWriter(out: WireBuffer, vector: Vector, name: string): ValueWriter {
  const { type, width } = vector;
  const low = (slot: number): number => vector.words[slot * width];
  const high = (slot: number): number => (width > 1 ? vector.words[slot * width + 1] : low(slot) >> 31);
  const varint = (write: Write): ValueWriter => ({ wireType: WIRE.varint, write });
  if (name === 'enum' && type.kind === 'string') {
    const numberOf = enumNumbers(type);
    return varint((slot) => {
      const number = numberOf(getValue(vector, slot) as string);
      out.varint(number, number >> 31);
    });
  }
  switch (name) {
    case 'string':
    case 'bytes':
      return delimited(out, (slot) => out.raw(vector.data, vector.words[slot], vector.words[slot + 1]));
    case 'sint32':
    case 'sint64':
      return varint((slot) => {
        const sign = high(slot) >> 31;
        out.varint((low(slot) << 1) ^ sign, ((high(slot) << 1) | (low(slot) >>> 31)) ^ sign);
      });
    case 'float':
    case 'fixed32':
    case 'sfixed32':
      return { wireType: WIRE.fixed32, write: (slot) => out.word(low(slot)) };
    case 'double':
    case 'fixed64':
    case 'sfixed64':
      return {
        wireType: WIRE.fixed64,
        write(slot): void {
          out.word(low(slot));
          out.word(high(slot));
        },
      };
    default:
      return varint((slot) => out.varint(low(slot), high(slot)));
  }
}

export function delimited(out: WireBuffer, writeBody: Write): ValueWriter {
  return {
    wireType: WIRE.length,
    write(slot): void {
      const start = out.open();
      writeBody(slot);
      out.close(start);
    },
  };
}

/** Makes a test for the zero value of a scalar, which negative zero is not. */
export function zeroTest(vector: Vector): (slot: number) => boolean {
  const { type, width } = vector;
  if (type.kind === 'string' && type.symbols) {
    const numberOf = enumNumbers(type);
    return (slot) => numberOf(getValue(vector, slot) as string) === 0;
  }
  if (vector.hasOffsets) return (slot) => vector.words[slot] === vector.words[slot + 1];
  return (slot) => vector.words[slot * width] === 0 && (width === 1 || vector.words[slot * width + 1] === 0);
}

/** Whether a value of an unsigned type, whose column is wider than the type, lies in its range. */
function rangeTest(vector: Vector, name: string): ((slot: number) => boolean) | undefined {
  if (name === 'uint32' || name === 'fixed32') return (slot) => vector.words[2 * slot + 1] === 0;
  if (vector.type.kind !== 'decimal') return undefined;
  return (slot) => vector.words[4 * slot + 2] === 0 && vector.words[4 * slot + 3] === 0;
}

/** Columns allow more than their fields do, and other engines know only the columns. */
export function checkedScalar(out: WireBuffer, vector: Vector, name: string): ValueWriter {
  const { wireType, write } = scalarWriter(out, vector, name);
  const isInRange = rangeTest(vector, name);
  return {
    wireType,
    write(slot): void {
      if (!vector.valid[slot] || isInRange?.(slot) === false) {
        throw new BadRecordError(`${getValue(vector, slot)} is no ${name}`);
      }
      write(slot);
    },
  };
}

export function tagged(out: WireBuffer, number: number, { wireType, write }: ValueWriter): Write {
  return (slot) => {
    out.tag(number, wireType);
    write(slot);
  };
}
