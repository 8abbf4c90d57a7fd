import type { Column, ColumnType, DecimalType, ListType, MapType, StructType, Value } from '../../schema/column';
import { BadRecordError } from '../../schema/errors';
import { inField } from '../../schema/json-reader';
import { MAX_SECONDS, MIN_SECONDS } from '../../schema/scalar-text';
import { ByteReader, checkDepth } from '../byte-reader';
import { type AvroNode, branchesOf, branchName, logicalTypeOf } from './schema-nodes';

export const ORIGIN = { union: 'union', empty: 'empty record', serialized: 'serialized record' } as const;

type Read = () => Value;

/** Reads the values of `columns` from a record that was written with, or resolved to, the schema `root`. */
export function recordReader(
  root: AvroNode,
  columns: readonly Column[],
): (bytes: Uint8Array, start: number, end: number) => Value[] {
  const reader = new ByteReader();
  const read = structReader(reader, root, columns);
  return (bytes, start, end) => {
    reader.open(bytes, start, end);
    return read() as Value[];
  };
}

/** Moves over one value, with the checks that finding its end needs. */
export function skipValue(reader: ByteReader, node: AvroNode, depth = 1): void {
  const { type, parts } = node;
  if (type === 'string' || type === 'bytes') reader.advance(Number(reader.zigzag()));
  else if (type === 'long' || type === 'int' || type === 'enum') reader.varint();
  else if (type === 'double') reader.advance(8);
  else if (type === 'float') reader.advance(4);
  else if (type === 'boolean') reader.advance(1);
  else if (type === 'fixed') reader.advance(node.size as number);
  else if (type === 'union') skipValue(reader, parts[choice(reader, parts.length)], depth);
  else if (type !== 'null') {
    checkDepth(depth);
    if (type === 'record') for (const field of node.fields) skipValue(reader, field.node, depth + 1);
    else {
      eachItem(reader, () => {
        if (type === 'map') reader.advance(Number(reader.zigzag()));
        skipValue(reader, parts[0], depth + 1);
      });
    }
  }
}

export function choice(reader: ByteReader, choices: number): number {
  const index = reader.zigzag32();
  if (index < 0 || index >= choices)
    throw new BadRecordError(`a union or an enum of ${choices} has no number ${index}`);
  return index;
}

/** Items come in blocks. A negative count is followed by the block's size. */
export function eachItem(reader: ByteReader, readItem: () => void): void {
  for (let total = 0, count = reader.zigzag32(); count !== 0; count = reader.zigzag32()) {
    if (count < 0) reader.zigzag();
    total = reader.count(total + Math.abs(count), 0);
    for (let left = Math.abs(count); left > 0; left--) readItem();
  }
}

function structReader(reader: ByteReader, node: AvroNode, columns: readonly Column[]): Read {
  const fields = node.fields.map(({ name, node: inner }) => {
    const index = columns.findIndex((column) => !column.hidden && column.name === name);
    return { name, index, inner, read: index < 0 ? undefined : valueReader(reader, inner, columns[index].type) };
  });
  const blank: Value[] = columns.map(() => null);
  return () => {
    const values = blank.slice();
    for (const { name, index, inner, read } of fields) {
      try {
        if (read) values[index] = read();
        else skipValue(reader, inner);
      } catch (error) {
        throw inField(error, name);
      }
    }
    return values;
  };
}

function unionReader(reader: ByteReader, node: AvroNode, type: ColumnType): Read {
  const members = branchesOf(node).length > 1 ? (type as StructType).fields : undefined;
  const reads = node.parts.map((branch): Read => {
    if (branch.type === 'null') return () => null;
    if (!members) return valueReader(reader, branch, type);
    const asRecord = { ...node, fields: [{ name: branchName(branch), node: branch }] };
    return structReader(reader, asRecord, members);
  });
  return () => reads[choice(reader, reads.length)]();
}

function valueReader(reader: ByteReader, node: AvroNode, type: ColumnType): Read {
  const size = (): number => node.size ?? Number(reader.zigzag());
  const logical = logicalTypeOf(node);
  if (logical === 'decimal') return () => decimalOf(reader.take(size()), type as DecimalType);
  if (logical === 'date') return () => inYears(reader.zigzag32(), 1 / 86_400);
  if (logical === 'micros') return () => inYears(reader.zigzag(), 1e6);
  if (logical === 'millis') return () => BigInt(inYears(reader.zigzag(), 1e3)) * 1000n;
  switch (node.type) {
    case 'null':
      return () => null;
    case 'boolean':
      return () => reader.byte() !== 0;
    case 'int':
      return () => reader.zigzag32();
    case 'long':
      return () => reader.zigzag();
    case 'float':
      return () => reader.view.getFloat32(reader.advance(4), true);
    case 'double':
      return () => reader.view.getFloat64(reader.advance(8), true);
    case 'string':
      return () => reader.text(size());
    case 'enum':
      return () => node.symbols?.[choice(reader, node.symbols.length)] ?? null;
    case 'union':
      return unionReader(reader, node, type);
    case 'array':
      return itemsReader(reader, valueReader(reader, node.parts[0], (type as ListType).element));
    case 'map': {
      const read = valueReader(reader, node.parts[0], (type as MapType).value);
      return itemsReader(reader, () => [reader.text(size()), read()]);
    }
    case 'record':
      if (type.kind === 'struct') return structReader(reader, node, type.fields);
      return () => {
        const start = reader.position;
        skipValue(reader, node);
        return type.kind === 'boolean' || reader.bytes.subarray(start, reader.position);
      };
    default:
      return () => reader.take(size());
  }
}

function itemsReader(reader: ByteReader, read: Read): Read {
  return () => {
    const items: Value[] = [];
    eachItem(reader, () => items.push(read()));
    return items;
  };
}

function inYears<Count extends number | bigint>(count: Count, perSecond: number): Count {
  if (count >= Math.round(MIN_SECONDS * perSecond) && count < Math.round((MAX_SECONDS + 1) * perSecond)) return count;
  throw new BadRecordError(`${count} is outside the years 1 to 9999`);
}

function decimalOf(bytes: Uint8Array, { precision }: DecimalType): bigint {
  const value =
    bytes.length > 64 ? undefined : BigInt.asIntN(8 * bytes.length, BigInt(`0x0${Buffer.from(bytes).toString('hex')}`));
  if (value !== undefined && (value < 0n ? -value : value) < 10n ** BigInt(precision)) return value;
  throw new BadRecordError(`the decimal has more than ${precision} digits`);
}
