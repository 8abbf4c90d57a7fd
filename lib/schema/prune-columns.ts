import type { Column, ColumnType } from './column';

/** The tree without the columns, at any depth, that `keep` turns down. It is given the columns down to each one. */
export function pruneColumns(
  columns: readonly Column[],
  keep: (path: readonly Column[]) => boolean,
  above: readonly Column[] = [],
): Column[] {
  const prune = (type: ColumnType, path: readonly Column[]): ColumnType => {
    if (type.kind === 'struct') return { ...type, fields: pruneColumns(type.fields, keep, path) };
    if (type.kind === 'list') return { ...type, element: prune(type.element, path) };
    return type.kind === 'map' ? { ...type, value: prune(type.value, path) } : type;
  };
  return columns.flatMap((column) => {
    const path = [...above, column];
    return keep(path) ? [{ ...column, type: prune(column.type, path) }] : [];
  });
}
