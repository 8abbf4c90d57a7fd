import type { DescMessage } from '@bufbuild/protobuf';
import { BinaryWriter } from '@bufbuild/protobuf/wire';
import { JSON_TYPES, ORIGIN } from '../../formats/protobuf/columns';
import { type Descriptors, type Field, isGroup } from '../../formats/protobuf/descriptors';
import { WIRE } from '../../formats/protobuf/wire';
import { writeJsonText } from '../../formats/protobuf/write/message-struct';
import { dateParts } from '../../formats/protobuf/write/values';
import { isProtobufMessage, itemType, wellKnownFields } from '../../schema/changes/type-changes';
import { type Column, type ColumnType, PARENT_COLUMN } from '../../schema/column';
import { BadRecordError } from '../../schema/errors';
import { getValue } from '../../schema/get-value';
import { inField } from '../../schema/json-reader';
import { splitMicros } from '../../schema/json-scalars';
import type { Vector } from '../../schema/row-buffers';
import { fieldsOf } from './pair-columns';
import type { WireBuffer } from './wire-buffer';
import { delimited, rangeTest, scalarWriter, type ValueWriter, type Write, zeroTest } from './wire-scalars';

/*
 * Writes a row as the protobuf record that it came from. It goes by the columns, since a removed field has no
 * descriptor. The reader's side has a say in framing alone: what is a group, and what may be packed.
 */

export interface Wiring {
  readonly out: WireBuffer;
  readonly writer: Descriptors;
  readonly reader: Descriptors;
  /** Whether to write the fields that the reader has as removed columns. */
  readonly writesRemoved: boolean;
}

/** What both schemas know of a message. A reader that takes it as bytes knows nothing. */
interface Sides {
  readonly written?: DescMessage;
  readonly read?: DescMessage;
  readonly readColumns: readonly Column[];
}

export interface Member {
  readonly column: Column;
  readonly vector: Vector;
}

/** Makes a function that appends a row of top-level `members` to `out`, as a record for a reader of `readColumns`. */
export function recordWriter(wiring: Wiring, members: readonly Member[], readColumns: readonly Column[]): Write {
  const { writer, reader } = wiring;
  const writeRow = fieldsWriter(wiring, members, { written: writer.row, read: reader.row, readColumns });
  if (!reader.rowsField) return writeRow;
  const isParent = ({ name }: Column): boolean => name === PARENT_COLUMN;
  const parent = members.find(({ column }) => isParent(column))?.vector;
  const writeParent = fieldsWriter(wiring, parent ? membersOf(parent) : [], {
    written: writer.record,
    read: reader.record,
    readColumns: fieldsOf(readColumns.find(isParent)?.type),
  });
  const { number } = reader.rowsField;
  const writeElement = tagged(wiring, number, framed(wiring, number, isGroup(reader.rowsField), writeRow));
  return (slot) => {
    writeParent(slot);
    writeElement(slot);
  };
}

function membersOf({ type, children }: Vector): Member[] {
  return fieldsOf(itemType(type)).map((column, index) => ({ column, vector: children[index] }));
}

function fieldsWriter(wiring: Wiring, members: readonly Member[], sides: Sides): Write {
  const describe = (column: Column): Field | undefined =>
    sides.written && wiring.writer.fieldsOf(sides.written).get(column.id as number);
  const fields = members
    .filter(({ column }) => column.id !== undefined)
    .toSorted((a, b) => Number(a.column.id) - Number(b.column.id))
    .flatMap((member) => {
      const { column, vector } = member;
      const readColumn = sides.readColumns.find(({ id }) => id === column.id);
      if (readColumn?.hidden === 'removed' && !wiring.writesRemoved) return [];
      const written = describe(column);
      const read = sides.read && wiring.reader.fieldsOf(sides.read).get(column.id as number);
      const rivals = members.filter((other) => written?.oneof && describe(other.column)?.oneof === written.oneof);
      const write = fieldWriter(wiring, member, { written, read, readType: readColumn?.type });
      return { name: column.name, vector, isOmitted: omissionTest(member, rivals), write };
    });
  return (slot) => {
    for (const { name, vector, isOmitted, write } of fields) {
      try {
        if (vector.valid[slot] && !isOmitted?.(slot)) write(slot);
      } catch (error) {
        throw inField(error, name);
      }
    }
  };
}

/**
 * A field without presence is not written when it is zero. Nor is a zero in a oneof that has another member set: the
 * row is older than the oneof.
 */
function omissionTest({ column, vector }: Member, oneof: readonly Member[]): ((slot: number) => boolean) | undefined {
  if (vector.children.length > 0 || isProtobufMessage(column.type)) return undefined;
  const isZero = zeroTest(vector);
  if (column.zero) return isZero;
  if (oneof.length < 2) return undefined;
  return (slot) => oneof.some((other) => other.vector !== vector && other.vector.valid[slot]) && isZero(slot);
}

interface FieldSides {
  readonly written?: Field;
  readonly read?: Field;
  readonly readType?: ColumnType;
}

function fieldWriter(wiring: Wiring, { column, vector }: Member, sides: FieldSides): Write {
  const { out } = wiring;
  const number = column.id as number;
  const { kind } = column.type;
  if (kind !== 'list' && kind !== 'map') return tagged(wiring, number, valueWriter(wiring, vector, number, sides));

  const item =
    kind === 'map' ? entryWriter(wiring, vector, sides) : valueWriter(wiring, vector.children[0], number, sides);
  const { written, readType } = sides;
  // The reader of one number could not take a packed list.
  const isPacked = written?.fieldKind === 'list' && written.packed && (!readType || readType.kind === 'list');
  const writeItem = isPacked ? item.write : tagged(wiring, number, item);
  const writeAll: Write = (slot) => {
    for (let at = vector.words[slot]; at < vector.words[slot + 1]; at++) writeItem(at);
  };
  if (!isPacked) return writeAll;
  const writePacked = tagged(wiring, number, delimited(out, writeAll));
  return (slot) => {
    if (vector.words[slot + 1] > vector.words[slot]) writePacked(slot);
  };
}

/** Both parts of an entry are written even when they are zero, as serializers do. */
function entryWriter(wiring: Wiring, { children: [keys, values] }: Vector, sides: FieldSides): ValueWriter {
  const { written, read, readType } = sides;
  const readEntry = fieldsOf(readType && itemType(readType));
  const parts = [keys, values].flatMap((vector, index) => {
    const readColumn = readEntry.find(({ id }) => id === index + 1);
    if (readColumn?.hidden === 'removed' && !wiring.writesRemoved) return [];
    const entry = read?.fieldKind === 'map' ? undefined : read?.message;
    const readPart = entry ? wiring.reader.fieldsOf(entry).get(index + 1) : read;
    const partSides = { written, read: readPart, readType: readColumn?.type };
    return tagged(wiring, index + 1, valueWriter(wiring, vector, index + 1, partSides, true));
  });
  return delimited(wiring.out, (slot) => {
    for (const write of parts) write(slot);
  });
}

function valueWriter(wiring: Wiring, vector: Vector, number: number, sides: FieldSides, inEntry = false): ValueWriter {
  const { type } = vector;
  if (!isProtobufMessage(type)) return checkedScalar(wiring.out, vector, type.origin ?? '');
  const { written, read, readType } = sides;
  const readColumns = fieldsOf(readType && itemType(readType));
  const readMessage = read?.fieldKind === 'map' && !inEntry ? undefined : read?.message;
  const writeBody = bodyWriter(wiring, vector, { written: written?.message, read: readMessage, readColumns });
  const framing = read ?? written;
  return framed(wiring, number, !inEntry && framing !== undefined && isGroup(framing), (slot) => {
    if (vector.valid[slot]) writeBody(slot);
  });
}

/** Columns allow more than their fields do, and other engines know only the columns. */
function checkedScalar(out: WireBuffer, vector: Vector, name: string): ValueWriter {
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

function bodyWriter(wiring: Wiring, vector: Vector, sides: Sides): Write {
  const { out } = wiring;
  const { kind, origin = '' } = vector.type;
  if (kind === 'struct') return fieldsWriter(wiring, membersOf(vector), sides);
  if (origin === ORIGIN.empty) return () => {};
  if (origin === ORIGIN.serialized) return (slot) => out.raw(vector.bytesAt(slot));
  if (JSON_TYPES.has(origin)) return (slot) => out.raw(jsonBody(origin, getValue(vector, slot) as string));
  if (kind === 'timestamp' || kind === 'date') {
    return (slot) => {
      const value = getValue(vector, slot);
      const parts = kind === 'date' ? dateParts(value as number) : splitMicros(value as bigint);
      for (const [index, part] of parts.entries()) {
        if (part === 0) continue;
        out.tag(index + 1, WIRE.varint);
        out.varint(part, Math.floor(part / 2 ** 32));
      }
    };
  }
  const [wrapped] = wellKnownFields(vector.type) ?? [];
  const [write, isZero] = [tagged(wiring, 1, checkedScalar(out, vector, wrapped)), zeroTest(vector)];
  return (slot) => {
    if (!isZero(slot)) write(slot);
  };
}

function jsonBody(typeName: string, text: string): Uint8Array {
  const writer = new BinaryWriter();
  try {
    writeJsonText(writer, typeName.slice(typeName.lastIndexOf('.') + 1), text);
  } catch (cause) {
    throw new BadRecordError(`the text is not the JSON of a ${typeName}`, { cause });
  }
  return writer.finish();
}

function framed({ out }: Wiring, number: number, asGroup: boolean, writeBody: Write): ValueWriter {
  if (!asGroup) return delimited(out, writeBody);
  return {
    wireType: WIRE.startGroup,
    write(slot): void {
      writeBody(slot);
      out.tag(number, WIRE.endGroup);
    },
  };
}

function tagged({ out }: Wiring, number: number, { wireType, write }: ValueWriter): Write {
  return (slot) => {
    out.tag(number, wireType);
    write(slot);
  };
}
