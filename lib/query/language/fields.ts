import { type Column, type ColumnType, fieldsInside } from '../../schema/column';
import { suggestName } from '../../schema/field-path';
import { QueryError, quoted } from '../errors';

/** The columns from the top of the tree down to one field. Lists and maps on the way add no step. */
export type FieldPath = readonly Column[];

export function pathName(path: FieldPath): string {
  return path.map(({ name }) => name).join('.');
}

/** Names are unique ignoring case, so a query may spell them in any. */
export function fieldNamed(fields: readonly Column[], name: string): Column | undefined {
  const lower = name.toLowerCase();
  return fields.find((field) => field.name === name) ?? fields.find((field) => field.name.toLowerCase() === lower);
}

/** The field `name` below `above`, or an error that starts with `clause` and offers the nearest name. */
export function requireField(top: readonly Column[], above: FieldPath, name: string, clause: string): Column {
  const parent = above.at(-1);
  const fields = parent ? fieldsInside(parent.type) : top;
  if (!fields) throw new QueryError(`${clause}: ${pathName(above)} is not a message, so it has no ${quoted(name)}.`);
  const field = fieldNamed(fields, name);
  if (field) return field;
  const names = fields.map((each) => each.name);
  const owner = parent ? `${pathName(above)} has` : 'there is';
  throw new QueryError(`${clause}: ${owner} no field ${quoted(name)}. ${suggestName(name, names)}`);
}

/**
 * The part of a tree that holds `paths`, in the tree's order. A path that ends at a message keeps none of its fields:
 * it asks only whether the message is set.
 */
export function narrow(columns: readonly Column[], paths: readonly FieldPath[]): Column[] {
  const below = new Map<string, FieldPath[]>();
  for (const [first, ...rest] of paths) {
    const tails = below.get(first.name) ?? [];
    if (rest.length > 0) tails.push(rest);
    below.set(first.name, tails);
  }
  return columns.flatMap((column) => {
    const tails = below.get(column.name);
    return tails ? [{ ...column, type: narrowType(column.type, tails) }] : [];
  });
}

function narrowType(type: ColumnType, paths: readonly FieldPath[]): ColumnType {
  if (type.kind === 'struct') return { ...type, fields: narrow(type.fields, paths) };
  if (type.kind === 'list') return { ...type, element: narrowType(type.element, paths) };
  if (type.kind === 'map') return { ...type, value: narrowType(type.value, paths) };
  return type;
}
