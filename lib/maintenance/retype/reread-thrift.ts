import { isUtf8 } from 'node:buffer';
import { PROTOCOLS, TYPE } from '../../formats/thrift/protocol';
import { ORIGIN, recordReader } from '../../formats/thrift/read-struct';
import { isThriftListing, itemType } from '../../schema/changes/type-changes';
import type { Column, ColumnType, Value } from '../../schema/column';
import { BadRecordError } from '../../schema/errors';
import { valueFromJson } from '../../schema/json-reader';
import { enumNumbers } from './enum-numbers';
import { fieldsOf, storedIndexes } from './pair-columns';
import { byValue, type Convert, named, type OpenRereader } from './rereader';
import { thriftStruct } from './thrift-bytes';

/** Thrift's integers each have a wire type of their own, so a row is converted by value. */
export const thriftRereader: OpenRereader = (from, to) => ({
  reader: (pairs) => byValue(pairs, ({ before, after }) => fieldConverter(before, after)),
  // A record that is still ahead gives all that its row has, unless the reader now skips an integer that fits.
  reframe: narrowsField(from.columns, to.columns) ? undefined : (record): Uint8Array => record,
});

function narrowsField(stored: readonly Column[], columns: readonly Column[]): boolean {
  return storedIndexes(stored, columns).some(
    (from, at) => stored[from] && narrows(stored[from].type, columns[at].type),
  );
}

function narrows(before: ColumnType, after: ColumnType): boolean {
  if (after.kind === 'list' || after.kind === 'map') return narrows(itemType(before), itemType(after));
  if (after.kind === 'struct') return narrowsField(fieldsOf(before), after.fields);
  return bitsOf(after) < bitsOf(before);
}

/** The width of an integer or an enum, and 0 for other types. */
function bitsOf({ origin = '' }: ColumnType): number {
  return origin === 'enum' ? 32 : Number(/^i(\d+)$/.exec(origin)?.[1] ?? 0);
}

function fieldConverter(before: Column | undefined, after: Column): Convert {
  if (after.hidden === 'removed') return (value) => value;
  const convert = before && valueConverter(before.type, after.type);
  // A record that left the field out reads as the new default, if there is one.
  const absent = valueFromJson(after.type, after.default);
  return named(after.name, (value) => convert?.(value) ?? absent);
}

function structConverter(stored: readonly Column[], columns: readonly Column[]): Convert {
  const indexes = storedIndexes(stored, columns);
  const fields = columns.map((column, at) => fieldConverter(stored[indexes[at]], column));
  return (struct) => fields.map((convert, at) => convert((struct as Value[])[indexes[at]] ?? null));
}

function valueConverter(before: ColumnType, after: ColumnType): Convert {
  const convert = contentConverter(before, after);
  return (value) => (value === null ? null : convert(value));
}

function contentConverter(before: ColumnType, after: ColumnType): Convert {
  if (isThriftListing(before, after)) {
    const convert = contentConverter(before, itemType(after));
    return (value) => [convert(value)];
  }
  if (before.kind === 'list' && after.kind === 'list') {
    const convert = valueConverter(before.element, after.element);
    return (list) => (list as Value[]).map(convert);
  }
  if (before.kind === 'map' && after.kind === 'map') {
    const [key, value] = [valueConverter(before.key, after.key), valueConverter(before.value, after.value)];
    return (map) => (map as Value[][]).map((entry) => [key(entry[0]), value(entry[1])]);
  }
  if (after.kind === 'struct') {
    if (before.origin === ORIGIN.serialized) return structReader(after.fields);
    const convert = structConverter(fieldsOf(before), after.fields);
    return before.origin === ORIGIN.empty ? (): Value => convert([]) : convert;
  }
  if (after.origin === ORIGIN.serialized && before.origin !== ORIGIN.serialized) {
    const prefix = Uint8Array.of(PROTOCOLS['thrift-binary'].id);
    if (before.origin === ORIGIN.empty) return () => Uint8Array.of(...prefix, TYPE.stop);
    return (struct) => Buffer.concat([prefix, thriftStruct(fieldsOf(before), struct as Value[])]);
  }
  if (bitsOf(after) > 0) return integerConverter(before, after);
  if (before.kind !== 'binary' || after.kind !== 'string') return (value) => value;
  return (bytes) => {
    if (!isUtf8(bytes as Uint8Array)) throw new BadRecordError('the bytes are not UTF-8 text');
    return bytes;
  };
}

function integerConverter(before: ColumnType, after: ColumnType): Convert {
  const numberOf = before.kind === 'string' ? enumNumbers(before) : undefined;
  const bits = bitsOf(after);
  const names = after.kind === 'string' ? new Map(after.symbols) : undefined;
  return (value) => {
    const integer = BigInt(numberOf ? numberOf(value as string) : (value as number | bigint));
    if (BigInt.asIntN(bits, integer) !== integer) throw new BadRecordError(`${integer} does not fit in ${bits} bits`);
    if (names) return names.get(Number(integer)) ?? String(integer);
    return bits === 64 ? integer : Number(integer);
  };
}

/** Reads a struct that was stored serialized, after its protocol's byte. */
function structReader(columns: readonly Column[]): Convert {
  const [binary, compact] = [recordReader(columns, 'thrift-binary'), recordReader(columns, 'thrift-compact')];
  return (value) => {
    const bytes = value as Uint8Array;
    const { protocol, read } = bytes[0] === PROTOCOLS['thrift-binary'].id ? binary : compact;
    const struct = read(bytes, 1, bytes.length);
    if (protocol.flags !== 0) throw new BadRecordError('the serialized struct has fields that the schema lacks');
    return struct;
  };
}
