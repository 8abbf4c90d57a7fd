import type { Column, ColumnType } from '../../schema/column';
import type { JsonKeys } from '../../schema/format';
import { quoted } from '../../schema/notices';
import { Place, within } from '../unknown-place';

/** Names the keys of a record, at any depth, that the schema lacks. */
export function unknownKeyFinder(keys: JsonKeys): (json: unknown) => Iterable<string> {
  const root = new Place<string>((key, path) => `key ${quoted(key)}${within(path)}`);
  const visit = (json: unknown, known: JsonKeys, place: Place<string>, found: Set<string>): void => {
    if (typeof json !== 'object' || json === null) return;
    if (Array.isArray(json)) {
      for (const item of json) visit(item, known, place, found);
      return;
    }
    for (const key in json) {
      const field = known(key, json as Record<string, unknown>);
      const value = (json as Record<string, unknown>)[key];
      if (!field) found.add(place.nameOf(key));
      else if (field.keys) visit(value, field.keys, field.name ? place.child(field.name) : place, found);
    }
  };
  return (json) => {
    const found = new Set<string>();
    visit(json, keys, root, found);
    return found;
  };
}

/** The keys of a schema that has no JSON form of its own. */
export function columnKeys(columns: readonly Column[]): JsonKeys {
  const fields = new Map<string, ReturnType<JsonKeys>>();
  for (const { name, aliases = [], type, hidden } of columns) {
    if (hidden) continue;
    const field = { name, keys: keysIn(type) };
    for (const key of [name, ...aliases]) fields.set(key, field);
  }
  return (key) => fields.get(key);
}

function keysIn(type: ColumnType): JsonKeys | undefined {
  if (type.kind === 'struct') return columnKeys(type.fields);
  if (type.kind === 'list') return keysIn(type.element);
  if (type.kind !== 'map') return undefined;
  const entry = { keys: keysIn(type.value) };
  return entry.keys && ((): typeof entry => entry);
}
