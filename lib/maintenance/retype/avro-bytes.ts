import { ORIGIN } from '../../formats/avro/read-values';
import { type AvroNode, branchName, logicalTypeOf } from '../../formats/avro/schema-nodes';
import { isUnion } from '../../schema/changes/type-changes';
import type { ColumnType, ListType, MapType, Value } from '../../schema/column';
import { BadRecordError } from '../../schema/errors';
import { fieldsOf } from './pair-columns';

/** A column's value in Avro's binary encoding. */
export function avroBytes(node: AvroNode, type: ColumnType, value: Value): Uint8Array {
  if (node.type === 'union') return unionBytes(node, type, value);
  if (node.type === 'null' || type.origin === ORIGIN.empty) return new Uint8Array(0);
  if (value === null) throw new BadRecordError('a record past the recursion depth lacks a value that it needs');
  const items = value as Value[];
  const logical = logicalTypeOf(node);
  if (logical === 'decimal') return decimalBytes(value as bigint, node.size);
  switch (node.type) {
    case 'record':
      return type.kind === 'struct' ? recordBytes(node, type, items) : (value as Uint8Array);
    case 'array':
      return block(items.map((item) => avroBytes(node.parts[0], (type as ListType).element, item)));
    case 'map':
      return block(
        (items as Value[][]).map(([key, item]) =>
          Buffer.concat([sized(key), avroBytes(node.parts[0], (type as MapType).value, item)]),
        ),
      );
    case 'boolean':
      return Uint8Array.of(Number(value));
    case 'float':
      return new Uint8Array(Float32Array.of(value as number).buffer);
    case 'double':
      return new Uint8Array(Float64Array.of(value as number).buffer);
    case 'string':
    case 'bytes':
      return sized(value);
    case 'fixed':
      if ((value as Uint8Array).length === node.size) return value as Uint8Array;
      throw new BadRecordError(`the value does not have the ${node.size} bytes of ${node.name}`);
    case 'enum':
      return choice(node.symbols?.indexOf(value as string) ?? -1, value);
    default:
      return zigzag(BigInt(value as number | bigint) / (logical === 'millis' ? 1000n : 1n));
  }
}

function recordBytes(node: AvroNode, type: ColumnType, values: readonly Value[]): Uint8Array {
  const columns = fieldsOf(type);
  const lost = columns.find(({ hidden }, index) => hidden === 'removed' && values[index] !== null);
  if (lost) throw new BadRecordError(`the value of ${lost.name} past the recursion depth would be lost`);
  return Buffer.concat(
    node.fields.map((field) => {
      const index = columns.findIndex(({ name }) => name === field.name);
      return avroBytes(field.node, columns[index].type, values[index]);
    }),
  );
}

function unionBytes({ parts }: AvroNode, type: ColumnType, value: Value): Uint8Array {
  const member = value !== null && isUnion(type) ? (value as Value[]).findIndex((each) => each !== null) : -1;
  const column = fieldsOf(type)[member];
  const index = parts.findIndex((part) =>
    column ? branchName(part) === column.name : (part.type === 'null') === (value === null),
  );
  const tag = choice(index, value);
  return Buffer.concat([
    tag,
    avroBytes(parts[index], column?.type ?? type, column ? (value as Value[])[member] : value),
  ]);
}

function choice(index: number, value: Value): Uint8Array {
  if (index < 0) throw new BadRecordError(`the new type has no place for ${String(value).slice(0, 60)}`);
  return zigzag(BigInt(index));
}

function zigzag(value: bigint): Uint8Array {
  const bytes: number[] = [];
  let rest = (value << 1n) ^ (value >> 63n);
  for (; rest > 127n; rest >>= 7n) bytes.push(Number(rest & 127n) | 128);
  return Uint8Array.of(...bytes, Number(rest));
}

function sized(value: Value): Uint8Array {
  const bytes = Buffer.from(value as string);
  return Buffer.concat([zigzag(BigInt(bytes.length)), bytes]);
}

function block(items: readonly Uint8Array[]): Uint8Array {
  return Buffer.concat([...(items.length > 0 ? [zigzag(BigInt(items.length))] : []), ...items, Uint8Array.of(0)]);
}

function decimalBytes(value: bigint, fixedSize: number | undefined): Uint8Array {
  const size = fixedSize ?? Math.floor((value < 0n ? ~value : value).toString(2).length / 8) + 1;
  const digits = BigInt.asUintN(8 * size, value).toString(16);
  const bytes = Buffer.from(digits.padStart(2 * size, '0'), 'hex');
  return fixedSize === undefined ? sized(bytes) : bytes;
}
