import { type Column, fieldsInside, type Leaf, type ScalarType } from './column';

/* Which leaves get bloom filters. `lookupBy` is stored as a mark on each column that it names. */

/** A filter would never rule out a boolean, and floats that are equal may differ in their bits. */
export function canHaveFilter({ kind }: ScalarType): boolean {
  return kind !== 'boolean' && kind !== 'float' && kind !== 'double';
}

/** A marked list has a filter on its elements, and a marked map on its keys and on its scalar values. */
export function hasFilter({ columns, type }: Leaf): boolean {
  const isMarked = columns[columns.length - 1].lookup === true;
  return isMarked && canHaveFilter(type) && columns.every(({ hidden }) => hidden !== 'removed');
}

/** The dotted paths of the marked columns. */
export function lookupPaths(columns: readonly Column[]): string[] {
  return columns.flatMap(({ name, type, lookup, hidden }) => {
    if (hidden === 'removed') return [];
    const inner = lookupPaths(fieldsInside(type) ?? []).map((path) => `${name}.${path}`);
    return lookup ? [name, ...inner] : inner;
  });
}
