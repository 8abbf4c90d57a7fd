import { isUtf8 } from 'node:buffer';
import { ORIGIN, recordReader } from '../../formats/avro/read-values';
import { type AvroNode, avroNodes, branchesOf, branchName, logicalTypeOf } from '../../formats/avro/schema-nodes';
import { rescale, timeUnitOf } from '../../formats/avro/time-units';
import { isReadableAs, isUnion, itemType } from '../../schema/changes/type-changes';
import {
  type Column,
  type ColumnType,
  type DecimalType,
  isScalar,
  type StructType,
  type Value,
} from '../../schema/column';
import { BadRecordError } from '../../schema/errors';
import { valueFromJson } from '../../schema/json-reader';
import { MAX_SECONDS, MIN_SECONDS } from '../../schema/scalar-text';
import type { TableSchema } from '../../schema/table-schema';
import { avroBytes } from './avro-bytes';
import { fieldsOf, storedIndexes } from './pair-columns';
import { byValue, type Convert, named, type OpenRereader } from './rereader';

/** A place in one schema. A removed field has a column, but no node. */
interface Side {
  readonly type: ColumnType;
  readonly node?: AvroNode;
  /** The outermost struct of each record on the way, by which a serialized one is read and written. */
  readonly structs: ReadonlyMap<AvroNode, StructType>;
}

/** Resolves stored values by Avro's rules. The library's resolver would replace bytes that are not UTF-8 in silence. */
export const avroRereader: OpenRereader = (from, to) => {
  const [written, read] = [rootOf(from), rootOf(to)];
  return {
    affects: ({ before }) => from.source.content !== to.source.content && holdsSerialized(before.type),
    reader: (pairs) => byValue(pairs, ({ before, after }) => fieldConverter(written, before, read, after)),
  };
};

function rootOf({ source, columns }: TableSchema): Side {
  return { type: { kind: 'struct', fields: columns }, node: avroNodes(JSON.parse(source.content)), structs: new Map() };
}

function holdsSerialized(type: ColumnType): boolean {
  if (isScalar(type)) return type.origin === ORIGIN.serialized;
  return type.kind === 'struct'
    ? type.fields.some((field) => holdsSerialized(field.type))
    : holdsSerialized(itemType(type));
}

function fieldSide({ node, type, structs }: Side, column: Column): Side {
  const field = column.hidden ? undefined : node?.fields.find(({ name }) => name === column.name);
  const above = node && !structs.has(node) ? new Map(structs).set(node, type as StructType) : structs;
  return { type: column.type, node: field?.node, structs: above };
}

function fieldConverter(written: Side, before: Column | undefined, read: Side, after: Column): Convert {
  if (after.hidden) return (value) => value;
  const absent = valueFromJson(after.type, after.default);
  if (!before) return () => absent;
  const from = fieldSide(written, before);
  const convert = named(after.name, valueConverter(from, fieldSide(read, after)));
  // Where the old field could not be null, the row is older than the field.
  return (value) => (value === null && !isNullable(from.node) ? absent : convert(value));
}

function isNullable(node: AvroNode | undefined): boolean {
  return node?.type === 'null' || (node?.type === 'union' && branchesOf(node).length < node.parts.length);
}

function refuse(reason: string): never {
  throw new BadRecordError(reason);
}

function valueConverter(from: Side, to: Side): Convert {
  const converters = branches(from).map((branch) => branchConverter(branch, to));
  const takesNull = isNullable(to.node);
  return (value) => {
    const index = value !== null && isUnion(from.type) ? (value as Value[]).findIndex((each) => each !== null) : 0;
    if (value === null || index < 0) return takesNull ? null : refuse('it is null, which the new type is not');
    return converters[index](isUnion(from.type) ? (value as Value[])[index] : value);
  };
}

/** The members of a union but `null`, or the type itself. */
function branches(side: Side): Side[] {
  const nodes = side.node?.type === 'union' ? branchesOf(side.node) : [side.node];
  if (!isUnion(side.type)) return [{ ...side, node: nodes[0] }];
  return side.type.fields.map(({ name, type }) => ({
    ...side,
    type,
    node: nodes.find((node) => node && branchName(node) === name),
  }));
}

/** A value takes the branch of its own name or alias, or else of its kind, or else the first that it is promoted to. */
function branchConverter(from: Side, to: Side): Convert {
  const options = branches(to);
  const name = from.node && branchName(from.node);
  const readers = options.filter(({ type }) => isReadableAs('avro', bare(from.type), type));
  const chosen =
    readers.find(({ node }) => node && branchName(node) === name) ??
    readers.find(({ node }) =>
      (node as Named | undefined)?.aliases?.some((alias) => alias.split('.').pop() === name),
    ) ??
    readers.find(({ node, type }) => type.kind === from.type.kind && !node?.name) ??
    (options.length === 1 ? readers[0] : readers.find(({ node }) => !node?.name));
  if (!chosen) return () => refuse(`the new type has no place for a value of ${name ?? from.type.kind}`);
  const convert = contentConverter(from, chosen);
  if (!isUnion(to.type)) return convert;
  return (value) => options.map((option) => (option === chosen ? convert(value) : null));
}

interface Named {
  readonly aliases?: readonly string[];
  readonly default?: string;
}

/** A type without what lies inside it. */
function bare(type: ColumnType): ColumnType {
  if (type.kind === 'list') return { ...type, element: { kind: 'boolean' } };
  if (type.kind === 'map') return { ...type, value: { kind: 'boolean' } };
  return type.kind === 'struct' ? { ...type, fields: [] } : type;
}

function contentConverter(from: Side, to: Side): Convert {
  const inner = (side: Side, type: ColumnType): Side => ({ ...side, type, node: side.node?.parts[0] });
  if (from.type.kind === 'list' && to.type.kind === 'list') {
    const convert = valueConverter(inner(from, from.type.element), inner(to, to.type.element));
    return (list) => (list as Value[]).map(convert);
  }
  if (from.type.kind === 'map' && to.type.kind === 'map') {
    const convert = valueConverter(inner(from, from.type.value), inner(to, to.type.value));
    return (map) => (map as Value[][]).map(([key, value]) => [key, convert(value)]);
  }
  if (from.type.origin === ORIGIN.serialized || to.type.origin === ORIGIN.serialized) {
    // Made at first use, since such a record contains itself.
    let convert: Convert | undefined;
    return (value) => {
      convert ??= serializedConverter(from, to);
      return convert(value);
    };
  }
  return to.type.kind === 'struct' ? structConverter(from, to) : scalarConverter(from, to);
}

function structConverter(from: Side, to: Side): Convert {
  const [stored, columns] = [fieldsOf(from.type), fieldsOf(to.type)];
  const indexes = storedIndexes(stored, columns);
  const fields = columns.map((column, at) => fieldConverter(from, stored[indexes[at]], to, column));
  const lost = [...stored.keys()].filter((index) => !indexes.includes(index));
  return (value) => {
    const struct = value as Value[];
    const index = lost.find((each) => (struct[each] ?? null) !== null);
    if (index !== undefined)
      refuse(`the value of ${stored[index].name} would be lost, so remove that field separately`);
    return fields.map((convert, at) => convert(struct[indexes[at]] ?? null));
  };
}

function serializedConverter(from: Side, to: Side): Convert {
  const expand = (side: Side): Side => {
    if (side.type.origin !== ORIGIN.serialized) return side;
    const type = (side.node && side.structs.get(side.node)) ?? refuse('the old schema does not describe the record');
    return { ...side, type };
  };
  const [written, read] = [expand(from), expand(to)];
  const convert = structConverter(written, read);
  const decode = written === from ? undefined : recordReader(from.node as AvroNode, fieldsOf(written.type));
  return (value) => {
    const struct = convert(decode ? decode(value as Uint8Array, 0, (value as Uint8Array).length) : value);
    return read === to ? struct : avroBytes(to.node as AvroNode, read.type, struct);
  };
}

/** A column's units in one of its Avro type's. */
function scaleOf(node: AvroNode | undefined): bigint {
  return node && logicalTypeOf(node) === 'millis' ? 1000n : 1n;
}

function scalarConverter(from: Side, { type, node }: Side): Convert {
  const inYears = (count: bigint, perDay: bigint): bigint =>
    count >= (BigInt(MIN_SECONDS) / 86_400n) * perDay && count < (BigInt(MAX_SECONDS + 1) / 86_400n) * perDay
      ? count
      : refuse('the time is outside the years 1 to 9999');
  const integer = (value: Value): bigint => BigInt(value as number | bigint);
  const [unit, nextUnit] = [from.node, node].map((each) => each && timeUnitOf(each));
  if (unit && unit.family === nextUnit?.family) {
    // A timestamp column counts microseconds, whatever the unit of its Avro type.
    const before = from.type.kind === 'timestamp' ? 1000n : unit.nanoseconds;
    const after = type.kind === 'timestamp' ? 1000n : nextUnit.nanoseconds;
    return (value) => {
      const count = rescale(integer(value), before, after) ?? refuse(`${node?.logicalType} cannot hold the time`);
      return type.kind === 'int32' ? Number(count) : count;
    };
  }
  switch (type.kind) {
    case 'timestamp': {
      const scale = from.type.kind === 'timestamp' ? 1n : scaleOf(node);
      return (value) => inYears(integer(value) * scale, 86_400_000_000n);
    }
    case 'date':
      return (value) => Number(inYears(integer(value), 1n));
    case 'int64': {
      const scale = scaleOf(from.node);
      return (value) => integer(value) / scale;
    }
    case 'float':
    case 'double':
      return Number;
    case 'decimal': {
      const limit = 10n ** BigInt(type.precision);
      const factor = 10n ** BigInt(type.scale - (from.type as DecimalType).scale);
      return (value) => {
        const digits = integer(value) * factor;
        return digits < limit && digits > -limit
          ? digits
          : refuse(`the decimal has more than ${type.precision} digits`);
      };
    }
    case 'string':
      if (node?.symbols) return symbolConverter(node);
      return (value) =>
        typeof value === 'string' || isUtf8(value as Uint8Array) ? value : refuse('the bytes are not UTF-8 text');
    default:
      return (value) => value;
  }
}

/** Without a default, a symbol that the enum has lost stays, as it does when no file is rewritten. */
function symbolConverter(node: AvroNode): Convert {
  const symbols = new Set(node.symbols);
  return (value) => {
    const text = Buffer.from(value as string).toString();
    return symbols.has(text) ? text : ((node as Named).default ?? text);
  };
}
