import { matchColumns } from '../schema/changes/merge-columns';
import { type Column, type ColumnType, fieldsInside, leavesOf, typeName } from '../schema/column';
import { ConfigError } from '../schema/errors';
import { splitFieldPath, suggestName } from '../schema/field-path';
import { canHaveFilter } from '../schema/lookup';

/** `columns` with the field that one entry of `lookupBy` names marked. Its path may pass through lists and maps. */
export function markLookup(columns: readonly Column[], entry: string): Column[] {
  const mark = (siblings: readonly Column[], [name, ...rest]: readonly string[], above: string[]): Column[] => {
    const column = siblings.find((field) => field.name === name);
    if (!column) {
      const names = siblings.map((field) => field.name);
      const place = above.length > 0 ? ` in ${above.join('.')}` : '';
      throw new ConfigError(`There is no field "${name}"${place}. ${suggestName(name, names)}`);
    }
    const path = [...above, name];
    if (rest.length === 0) {
      checkLookup(column, path);
      return siblings.with(siblings.indexOf(column), { ...column, lookup: true });
    }
    const fields = fieldsInside(column.type);
    if (!fields) throw new ConfigError(`${path.join('.')} is ${typeName(column.type)}, which has no fields.`);
    const type = withFieldsInside(column.type, mark(fields, rest, path));
    return siblings.with(siblings.indexOf(column), { ...column, type });
  };
  return mark(columns, splitFieldPath(entry), []);
}

function withFieldsInside(type: ColumnType, fields: readonly Column[]): ColumnType {
  if (type.kind === 'list') return { ...type, element: withFieldsInside(type.element, fields) };
  if (type.kind === 'map') return { ...type, value: withFieldsInside(type.value, fields) };
  return type.kind === 'struct' ? { ...type, fields } : type;
}

function checkLookup(column: Column, path: readonly string[]): void {
  if (column.lookup) throw new ConfigError('It is there already. List it once.');
  const usable = leavesOf([column]).find(({ type }) => canHaveFilter(type));
  if (usable?.columns.length === 1) return;
  const inner = usable?.columns.slice(1).map(({ name }) => name);
  if (inner)
    throw new ConfigError(`It holds a struct. Name a field inside it, such as ${[...path, ...inner].join('.')}.`);
  throw new ConfigError(
    `${path.join('.')} is ${typeName(column.type)}, which cannot have a bloom filter. ` +
      'Look up by a string, bytes, an integer, a decimal, an enum, a date or a timestamp.',
  );
}

/** A table's `lookupBy`, in the names of a new schema. A field that the new schema lacks needs no filter. */
export function lookupEntries(stored: readonly Column[], next: readonly Column[]): string[] {
  const matches = matchColumns(stored, next);
  return next.flatMap(({ name, type }, index) => {
    const old = matches[index];
    if (!old || old.hidden === 'removed') return [];
    const inner = lookupEntries(fieldsInside(old.type) ?? [], fieldsInside(type) ?? []);
    return [...(old.lookup ? [name] : []), ...inner.map((path) => `${name}.${path}`)];
  });
}
