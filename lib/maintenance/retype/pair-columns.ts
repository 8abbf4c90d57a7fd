import { matchColumns } from '../../schema/changes/merge-columns';
import type { Column, ColumnType } from '../../schema/column';

/** For each column of a migrated struct, the index of the stored column that it continues, or -1. */
export function storedIndexes(stored: readonly Column[], migrated: readonly Column[]): number[] {
  const candidates = stored.filter(({ hidden }) => hidden !== 'partition');
  const kept = migrated.filter(({ hidden }) => hidden !== 'removed' && hidden !== 'partition');
  const matches = matchColumns(candidates, kept);
  const left = candidates.filter((column) => !matches.includes(column));
  const beforeRemoval = ({ id, name }: Column): Column | undefined =>
    id === undefined
      ? (left.find((old) => old.name === name) ?? left.find((old) => name.startsWith(`${old.name}_removed_`)))
      : left.find((old) => old.id === id);
  return migrated.map((column) => {
    const match = column.hidden === 'removed' ? beforeRemoval(column) : matches[kept.indexOf(column)];
    return match ? stored.indexOf(match) : -1;
  });
}

export function fieldsOf(type: ColumnType | undefined): readonly Column[] {
  return type?.kind === 'struct' ? type.fields : [];
}

/** Whether a column's values can be copied: both have one layout, and in both a value or a null means the same. */
export function isUnchanged(before: Column, after: Column): boolean {
  const terms = ({ zero, required, default: given, hidden }: Column): string =>
    JSON.stringify([zero, required, given, hidden]);
  return terms(before) === terms(after) && hasSameValues(before.type, after.type);
}

function hasSameValues(before: ColumnType, after: ColumnType): boolean {
  if (before.kind !== after.kind || before.origin !== after.origin) return false;
  if (before.kind === 'list' && after.kind === 'list') return hasSameValues(before.element, after.element);
  if (before.kind === 'map' && after.kind === 'map') {
    return hasSameValues(before.key, after.key) && hasSameValues(before.value, after.value);
  }
  if (before.kind === 'string' && after.kind === 'string') {
    return !before.respelled && String(before.symbols) === String(after.symbols);
  }
  if (before.kind === 'decimal' && after.kind === 'decimal') {
    return before.scale === after.scale && before.precision <= after.precision;
  }
  const [old, fields] = [fieldsOf(before), fieldsOf(after)];
  return (
    old.length === fields.length &&
    storedIndexes(old, fields).every((from, index) => from === index && isUnchanged(old[index], fields[index]))
  );
}
