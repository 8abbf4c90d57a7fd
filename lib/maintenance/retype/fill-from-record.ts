import { itemType, sameType } from '../../schema/changes/type-changes';
import type { Column, ColumnType, Value } from '../../schema/column';
import type { Format } from '../../schema/format';
import { getValue } from '../../schema/get-value';
import { valueSetter } from '../../schema/set-value';
import { fieldsOf, storedIndexes } from './pair-columns';
import { oneRow } from './place-record';
import type { Destination } from './rereader';

/*
 * Some kept records cannot stand for their whole row under a new schema: JSON spells names and bytes its own way, and a
 * Thrift record may have integers too wide for it. Such a record gives only what the stored row lacks.
 */

type Fill = (stored: Value, converted: Value, decoded: Value) => Value;

/** Makes a function that adds to a converted row what only its kept record has. It throws `BadRecordError`. */
export function recordFiller(
  format: Format,
  columns: readonly Destination[],
  isText: boolean,
): (raw: Uint8Array, row: number, targetRow: number) => void {
  const readable = columns.flatMap((column) => {
    const type = readablePart(column.before?.type, column.after.type, isText);
    return type ? { ...column, part: { ...column.after, type } } : [];
  });
  const fresh = oneRow(readable.map(({ part }) => part));
  const decode = format.decoder(fresh);
  const fills = readable.map(({ before, after, source, target }, index) => ({
    source,
    target,
    fill: fieldFiller(before, after, fresh.columns[index]),
    set: valueSetter(target),
  }));
  return (raw, row, targetRow) => {
    decode(raw, 0, raw.length, 0);
    for (const [index, { source, target, fill, set }] of fills.entries()) {
      const stored = source ? getValue(source, row) : null;
      const converted = withOwnBytes(getValue(target, targetRow));
      set(targetRow, fill(stored, converted, getValue(fresh.root.children[index], 0)));
    }
  };
}

/** Binary values are views of the slot that is about to be written again. */
function withOwnBytes(value: Value): Value {
  if (value instanceof Uint8Array) return value.slice();
  return Array.isArray(value) ? value.map(withOwnBytes) : value;
}

/** In text, a number or a time reads the same in any type, and may have digits that its old column lacked. */
function isMeasure({ kind, origin }: ColumnType): boolean {
  return ['int32', 'int64', 'decimal', 'timestamp'].includes(kind) && origin !== 'enum';
}

/** A type without the fields whose change would make the record read differently, or not at all. */
function readablePart(before: ColumnType | undefined, after: ColumnType, isText: boolean): ColumnType | undefined {
  if (!before || (isText && isMeasure(before) && (before.kind === 'timestamp' || isMeasure(after)))) return after;
  if (!sameType(before, after) && !before.origin?.startsWith('empty')) return undefined;
  if (after.kind === 'struct') {
    const stored = fieldsOf(before);
    const indexes = storedIndexes(stored, after.fields);
    const fields = after.fields.flatMap((field, at) => {
      const type = readablePart(stored[indexes[at]]?.type, field.type, isText);
      return type ? { ...field, type } : [];
    });
    return { ...after, fields };
  }
  if (after.kind === 'list') {
    const element = readablePart(itemType(before), after.element, isText);
    return element && { ...after, element };
  }
  if (after.kind !== 'map') return after;
  const value = readablePart(before.kind === 'map' ? before.value : undefined, after.value, isText);
  return value && { ...after, value };
}

function fieldFiller(before: Column | undefined, after: Column, part: Column | undefined): Fill {
  if (!part) return (_, converted) => converted;
  const fill = typeFiller(before?.type, after.type, part.type, before?.name === after.name);
  return (stored, converted, decoded) => (decoded === null ? converted : fill(stored, converted, decoded));
}

function typeFiller(before: ColumnType | undefined, after: ColumnType, part: ColumnType, isSameName: boolean): Fill {
  if (before?.kind === 'timestamp') return (_, converted, decoded) => (isSameName ? decoded : converted);
  if (after.kind === 'struct') return structFiller(fieldsOf(before), after.fields, fieldsOf(part));
  if (after.kind === 'list' || after.kind === 'map') {
    const fill = typeFiller(before && itemType(before), itemType(after), itemType(part), isSameName);
    return (stored, converted, decoded) => {
      const [old, items, all] = [stored ?? [], converted ?? [], decoded ?? []] as Value[][];
      if (stored !== null && items.length !== all.length) return converted;
      return all.map((item, at) => fill(old[at] ?? null, items[at] ?? null, item));
    };
  }
  // A zero may only mean that the record has the field under an earlier name.
  const takesDigits = isSameName && before !== undefined && isMeasure(before);
  return (stored, converted, decoded) => (stored === null || (takesDigits && decoded) ? decoded : converted);
}

function structFiller(stored: readonly Column[], columns: readonly Column[], parts: readonly Column[]): Fill {
  const indexes = storedIndexes(stored, columns);
  const fields = columns.map((column, at) => {
    const from = parts.findIndex(({ name }) => name === column.name);
    return { from, fill: fieldFiller(stored[indexes[at]], column, parts[from]) };
  });
  const fieldAt = (struct: Value, at: number): Value => (struct as Value[] | null)?.[at] ?? null;
  return (old, converted, decoded) =>
    decoded === null
      ? converted
      : fields.map(({ from, fill }, at) =>
          fill(fieldAt(old, indexes[at]), fieldAt(converted, at), fieldAt(decoded, from)),
        );
}
