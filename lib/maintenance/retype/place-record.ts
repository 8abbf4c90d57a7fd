import { holdsRemovedFields, itemType } from '../../schema/changes/type-changes';
import type { Column, ColumnType, Value } from '../../schema/column';
import type { Format } from '../../schema/format';
import { getValue } from '../../schema/get-value';
import { pruneColumns } from '../../schema/prune-columns';
import { RowBuffers } from '../../schema/row-buffers';
import { valueSetter } from '../../schema/set-value';
import { slotCopier } from '../copy-rows';
import { fieldsOf, storedIndexes } from './pair-columns';
import type { Destination } from './rereader';

/** Decodes `bytes[0..length]`, the record of a source row, into a target row. Returns `DECODED` bits. */
export type PlaceRecord = (bytes: Uint8Array, length: number, row: number, targetRow: number) => number;

/** Buffers for one decoded record. No decoder writes removed fields, which are the last of their struct. */
export function oneRow(columns: readonly Column[]): RowBuffers {
  const buffers = new RowBuffers(pruneColumns(columns, (path) => path[path.length - 1].hidden !== 'removed'));
  buffers.root.reserve(1);
  return buffers;
}

/** Removed fields, which the record's reader skips, keep the values that the source row has. */
export function recordPlacer(
  format: Format,
  columns: readonly Destination[],
  input?: string,
  fresh = oneRow(columns.map(({ after }) => after)),
): PlaceRecord {
  const decode = format.decoder(fresh, input);
  const places = columns.map(({ before, after, source, target }, index): ((row: number, to: number) => void) => {
    const decoded = fresh.root.children[index];
    if (!before || !source || !holdsRemovedFields(after.type)) {
      const copy = slotCopier(decoded, target);
      return (_, to) => copy(0, to);
    }
    const [carry, set] = [removedCarrier(before.type, after.type), valueSetter(target)];
    return (row, to) => set(to, carry(getValue(source, row), getValue(decoded, 0)));
  });
  return (bytes, length, row, targetRow) => {
    const flags = decode(bytes, 0, length, 0);
    for (const place of places) place(row, targetRow);
    return flags;
  };
}

type Carry = (stored: Value, decoded: Value) => Value;

function removedCarrier(before: ColumnType | undefined, after: ColumnType): Carry {
  if (!before || !holdsRemovedFields(after)) return (_, decoded) => decoded;
  const storedItems = (stored: Value): readonly Value[] =>
    before.kind === 'list' || before.kind === 'map' ? ((stored ?? []) as Value[]) : [stored];
  if (after.kind !== 'struct') {
    const carry = removedCarrier(itemType(before), itemType(after));
    return (stored, decoded) => {
      const [old, items] = [storedItems(stored), decoded as Value[] | null];
      // Where the counts differ, entries have merged, and the record is kept whole.
      return items?.map((item, at) => carry(old.length === items.length ? old[at] : null, item)) ?? null;
    };
  }
  const storedFields = fieldsOf(itemType(before));
  const indexes = storedIndexes(storedFields, after.fields);
  const fields = after.fields.map(
    ({ hidden, type }, at): Carry =>
      hidden === 'removed' ? (stored): Value => stored : removedCarrier(storedFields[indexes[at]]?.type, type),
  );
  return (stored, decoded) => {
    const old = storedItems(stored).at(-1) as Value[] | null | undefined;
    return decoded && fields.map((carry, at) => carry(old?.[indexes[at]] ?? null, (decoded as Value[])[at]));
  };
}
