import { ANY_FIELD } from '../../../formats/protobuf/any/unpacked-fields';
import { type Descriptors, isGroup } from '../../../formats/protobuf/descriptors';
import { WIRE } from '../../../formats/protobuf/wire';
import { isProtobufMessage, itemType } from '../../../schema/changes/type-changes';
import { type Column, type ColumnType, PARENT_COLUMN } from '../../../schema/column';
import { inField } from '../../../schema/json-reader';
import type { Vector } from '../../../schema/row-buffers';
import { fieldsOf } from '../pair-columns';
import { type Level, levelIn, levelOf, type Part } from './message-levels';
import type { RowTimes } from './row-times';
import type { WireBuffer } from './wire-buffer';
import { scalarMessageWriter } from './wire-known';
import { checkedScalar, delimited, tagged, type ValueWriter, type Write, zeroTest } from './wire-scalars';

/*
 * Writes a row as the protobuf record that it came from. It goes by the columns, since a removed field has no
 * descriptor. The reader's side has a say in framing alone: what is a group, and what may be packed.
 */

export interface Wiring {
  readonly out: WireBuffer;
  readonly times: RowTimes;
  readonly writer: Descriptors;
  readonly reader: Descriptors;
  /** Whether to write the fields that the reader has as removed columns. */
  readonly writesRemoved: boolean;
}

/** What both schemas know of a message. A reader that takes it as bytes knows nothing. */
interface Sides {
  readonly written?: Level;
  readonly read?: Level;
  readonly readColumns: readonly Column[];
}

export interface Member {
  readonly column: Column;
  readonly vector: Vector;
}

/** Makes a function that appends a row of top-level `members` to `out`, as a record for a reader of `readColumns`. */
export function recordWriter(wiring: Wiring, members: readonly Member[], readColumns: readonly Column[]): Write {
  const { writer, reader } = wiring;
  const writeRow = fieldsWriter(wiring, members, {
    written: levelOf(writer, writer.row),
    read: levelOf(reader, reader.row),
    readColumns,
  });
  const isParent = ({ name }: Column): boolean => name === PARENT_COLUMN;

  /** Writes a message on the path to the row: its fields in `_parent`, and then the next level. */
  const levelWriter = (level: number, parent: Vector | undefined, readType: ColumnType | undefined): Write => {
    const next = reader.rowsPath[level];
    if (!next) return writeRow;
    const isNext = ({ id }: Column): boolean => id === next.number;
    const all = parent ? membersOf(parent) : [];
    const siblings = all.filter(({ column }) => !isNext(column));
    const [written, read] = [writer, reader].map((side) =>
      levelOf(side, side.rowsPath[level - 1]?.message ?? side.record),
    );
    const writeSiblings = fieldsWriter(wiring, siblings, { written, read, readColumns: fieldsOf(readType) });
    const inner = all.find(({ column }) => isNext(column))?.vector;
    const writeInner = levelWriter(level + 1, inner, fieldsOf(readType).find(isNext)?.type);
    const writeNext = tagged(wiring.out, next.number, framed(wiring, next.number, isGroup(next), writeInner));
    return (slot) => {
      writeSiblings(slot);
      writeNext(slot);
    };
  };
  return levelWriter(0, members.find(({ column }) => isParent(column))?.vector, readColumns.find(isParent)?.type);
}

function membersOf({ type, children }: Vector): Member[] {
  return fieldsOf(itemType(type)).map((column, index) => ({ column, vector: children[index] }));
}

function fieldsWriter(wiring: Wiring, members: readonly Member[], sides: Sides): Write {
  const describe = (column: Column): Part | undefined => sides.written?.(column.id as number);
  const fields = members
    .filter(({ column }) => column.id !== undefined)
    .toSorted((a, b) => Number(a.column.id) - Number(b.column.id))
    .flatMap((member) => {
      const { column, vector } = member;
      const readColumn = sides.readColumns.find(({ id }) => id === column.id);
      if (readColumn?.hidden === 'removed' && !wiring.writesRemoved) return [];
      const written = describe(column);
      const read = sides.read?.(column.id as number);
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
  readonly written?: Part;
  readonly read?: Part;
  readonly readType?: ColumnType;
}

function sidesIn({ writer, reader }: Wiring, { written, read, readType }: FieldSides): Sides {
  const readColumns = fieldsOf(readType && itemType(readType));
  return { written: levelIn(writer, written), read: levelIn(reader, read), readColumns };
}

function fieldWriter(wiring: Wiring, { column, vector }: Member, sides: FieldSides): Write {
  const { out } = wiring;
  const number = column.unpacked ? ANY_FIELD.value : (column.id as number);
  const { kind } = column.type;
  if (kind !== 'list' && kind !== 'map') return tagged(wiring.out, number, valueWriter(wiring, vector, number, sides));

  const item =
    kind === 'map' ? entryWriter(wiring, vector, sides) : valueWriter(wiring, vector.children[0], number, sides);
  const { written, read } = sides;
  // The reader of one number could not take a packed list.
  const isPacked = written?.fieldKind === 'list' && written.packed && (!read || read.fieldKind === 'list');
  const writeItem = isPacked ? item.write : tagged(wiring.out, number, item);
  const writeAll: Write = (slot) => {
    for (let at = vector.words[slot]; at < vector.words[slot + 1]; at++) writeItem(at);
  };
  if (!isPacked) return writeAll;
  const writePacked = tagged(wiring.out, number, delimited(out, writeAll));
  return (slot) => {
    if (vector.words[slot + 1] > vector.words[slot]) writePacked(slot);
  };
}

/** Both parts of an entry are written even when they are zero, as serializers do. */
function entryWriter(wiring: Wiring, { children: [keys, values] }: Vector, sides: FieldSides): ValueWriter {
  const { written, read, readColumns } = sidesIn(wiring, sides);
  const parts = [keys, values].flatMap((vector, index) => {
    const readColumn = readColumns.find(({ id }) => id === index + 1);
    if (readColumn?.hidden === 'removed' && !wiring.writesRemoved) return [];
    const partSides = { written: written?.(index + 1), read: read?.(index + 1), readType: readColumn?.type };
    return tagged(wiring.out, index + 1, valueWriter(wiring, vector, index + 1, partSides));
  });
  return delimited(wiring.out, (slot) => {
    for (const write of parts) write(slot);
  });
}

function valueWriter(wiring: Wiring, vector: Vector, number: number, sides: FieldSides): ValueWriter {
  const { type } = vector;
  if (!isProtobufMessage(type)) return checkedScalar(wiring.out, vector, type.origin ?? '');
  const writeBody =
    type.kind === 'struct'
      ? fieldsWriter(wiring, membersOf(vector), sidesIn(wiring, sides))
      : scalarMessageWriter(wiring.out, vector, wiring.times);
  const framing = sides.read ?? sides.written;
  const asGroup = framing !== undefined && framing.fieldKind !== 'entry value' && isGroup(framing);
  return framed(wiring, number, asGroup, (slot) => {
    if (vector.valid[slot]) writeBody(slot);
  });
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
