import { type DescEnum, type DescMessage, ScalarType as Scalar } from '@bufbuild/protobuf';
import { WRAPPERS } from '../../formats/protobuf/columns';
import { type Descriptors, type Field, isGroup, openDescriptors } from '../../formats/protobuf/descriptors';
import { scalarWireType, WIRE } from '../../formats/protobuf/wire';
import { type Column, PARENT_COLUMN, UPLOADED_AT_COLUMN } from '../../schema/column';
import { columnsAt } from '../../schema/evolve';
import type { PartitionField, TableShape } from '../../schema/table-schema';
import { unitsPerPeriod } from './partition-codes';

/* What the kernel looks for in a table's protobuf records. Its `keys/plan.ts` describes the parts and their numbers. */

export interface Step {
  readonly parent: number;
  readonly number: number;
  wireType: number;
  readonly group: number;
}

export interface Key {
  readonly step: number;
  readonly holder: number;
  readonly reading: number;
  readonly width: number;
  readonly period: number;
  readonly symbols?: { readonly count: number; readonly table: Uint8Array };
}

export interface KeyPlan {
  /** The first is the record. */
  readonly steps: readonly Step[];
  readonly partitionKeys: readonly Key[];
  readonly sortKeys: readonly Key[];
}

const RIVAL = 8;
const READING = { opaque: 0, enum: 12, timestamp: 13, date: 14 } as const;
const SCALAR_READINGS: Record<Scalar, number> = {
  [Scalar.BOOL]: 1,
  [Scalar.INT32]: 2,
  [Scalar.SFIXED32]: 2,
  [Scalar.UINT32]: 3,
  [Scalar.FIXED32]: 3,
  [Scalar.SINT32]: 4,
  [Scalar.INT64]: 5,
  [Scalar.SFIXED64]: 5,
  [Scalar.UINT64]: 6,
  [Scalar.FIXED64]: 6,
  [Scalar.SINT64]: 7,
  [Scalar.FLOAT]: 8,
  [Scalar.DOUBLE]: 9,
  [Scalar.BYTES]: 10,
  [Scalar.STRING]: 11,
};
const WIDTHS: Record<string, number> = { boolean: 4, int32: 4, date: 4, int64: 8, timestamp: 8 };
const SYMBOL_BYTES = 12;

/** All records of an upload have the same `_uploaded_at`, so it tells none apart. */
export function isInRecord(path: readonly string[]): boolean {
  return path[0] !== UPLOADED_AT_COLUMN;
}

/** Undefined where only a decoder finds a key: in other languages, in a group or an Any, or a Struct's place in order. */
export function planKeys({ source, columns, partitionBy, sortBy }: TableShape): KeyPlan | undefined {
  if (source.language !== 'protobuf') return undefined;
  const planner = new Planner(openDescriptors(source));
  const partitionKeys = partitionBy
    .filter((field) => isInRecord(field.source))
    .map((field) => planner.key(columnsAt(columns, field.source), field));
  const sortKeys = sortBy.filter(isInRecord).map((path) => planner.key(columnsAt(columns, path)));
  const isWhole = (keys: (Key | undefined)[]): keys is Key[] => !keys.includes(undefined);
  return isWhole(partitionKeys) && isWhole(sortKeys) ? { steps: planner.steps, partitionKeys, sortKeys } : undefined;
}

class Planner {
  readonly steps: Step[] = [{ parent: -1, number: 0, wireType: WIRE.length, group: 0 }];

  constructor(private readonly descriptors: Descriptors) {}

  key(path: readonly Column[], partition?: PartitionField): Key | undefined {
    const fields = this.fieldsOn(path);
    if (!fields) return undefined;
    const { type, zero } = path[path.length - 1];
    const { message, scalar, enum: enumeration } = fields[fields.length - 1];
    const step = fields.reduce((parent, field) => this.step(parent, field), 0);
    const key = {
      step,
      holder: zero ? this.steps[step].parent : -1,
      width: WIDTHS[type.kind] ?? 0,
      period: partition?.grain ? unitsPerPeriod(partition, type) : 0,
    };
    if (partition && !partition.grain) return { ...key, reading: READING.opaque };
    if (enumeration) return { ...key, reading: READING.enum, symbols: symbolsOf(enumeration) };
    if (!message) return { ...key, reading: SCALAR_READINGS[scalar as Scalar] };
    if (WRAPPERS.has(message.typeName)) {
      const [value] = message.fields;
      return { ...key, step: this.step(step, value), holder: step, reading: SCALAR_READINGS[value.scalar as Scalar] };
    }
    if (type.kind !== 'timestamp' && type.kind !== 'date') return undefined;
    for (const part of message.fields) this.step(step, part);
    return { ...key, reading: READING[type.kind] };
  }

  /** The fields from the record down to a column. */
  private fieldsOn(path: readonly Column[]): Field[] | undefined {
    const { record, row, rowsPath, fieldsOf } = this.descriptors;
    const isOfParent = path[0].name === PARENT_COLUMN;
    const fields = isOfParent ? [] : [...rowsPath];
    let message: DescMessage | undefined = isOfParent ? record : row;
    for (const { id = 0, unpacked, alternatives } of path.slice(isOfParent ? 1 : 0)) {
      const field: Field | undefined = message && fieldsOf(message).get(id);
      if (!field || unpacked || alternatives) return undefined;
      fields.push(field);
      message = field.message;
    }
    return fields.some(isGroup) ? undefined : fields;
  }

  private step(parent: number, field: Field): number {
    const { steps } = this;
    const find = (): number => steps.findIndex((step) => step.parent === parent && step.number === field.number);
    if (find() < 0) {
      const group = steps.length;
      for (const { number } of field.oneof?.fields ?? [field]) steps.push({ parent, number, wireType: RIVAL, group });
    }
    steps[find()].wireType = field.message ? WIRE.length : scalarWireType(field.scalar ?? Scalar.INT32);
    return find();
  }
}

function symbolsOf({ values }: DescEnum): Key['symbols'] {
  // Among aliases the first name stands.
  const names = new Map([...values].reverse().map(({ number, name }) => [number, name]));
  const numbers = [...names.keys()].sort((a, b) => a - b);
  const table = Buffer.alloc(SYMBOL_BYTES * numbers.length + Buffer.byteLength([...names.values()].join('')));
  let nameAt = SYMBOL_BYTES * numbers.length;
  numbers.forEach((number, index) => {
    const length = table.write(names.get(number) as string, nameAt);
    for (const [word, value] of [number, nameAt, length].entries()) {
      table.writeInt32LE(value, SYMBOL_BYTES * index + 4 * word);
    }
    nameAt += length;
  });
  return { count: numbers.length, table };
}
