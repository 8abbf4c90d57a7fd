import { type Column, type ColumnType, physicalName, type StringType } from '../column';
import { IncompatibleSchemaError } from '../errors';
import { describeType, isReadableAs, isUnion, itemType, sameType } from './type-changes';

export interface Merge {
  readonly language: string;
  /** Whether every file is written anew. */
  readonly isRewritten: boolean;
  lastId: number;
  /** A sentence for each change that the table's files cannot take as they are. */
  readonly rewrites: string[];
}

/** For each incoming column, the stored one that it continues: by number, or else by name or alias. */
export function matchColumns(stored: readonly Column[], incoming: readonly Column[]): (Column | undefined)[] {
  const unmatched = new Set(stored);
  const byId = new Map(stored.map((column) => [column.id, column]));
  return incoming.map((column) => {
    const named = (name: string): Column | undefined =>
      stored.find(
        (old) => old.id === undefined && unmatched.has(old) && (old.name === name || formerName(old) === name),
      );
    const aliases = column.aliases?.filter((alias) => !incoming.some(({ name }) => name === alias)) ?? [];
    const match = column.id === undefined ? [column.name, ...aliases].map(named).find(Boolean) : byId.get(column.id);
    if (match) unmatched.delete(match);
    return match;
  });
}

/** The incoming columns, with the ids and physical names of those that they continue, and then the removed ones. */
export function mergeColumns(
  stored: readonly Column[],
  incoming: readonly Column[],
  path: string[],
  merge: Merge,
): Column[] {
  const matches = matchColumns(stored, incoming);
  // Delta compares names without regard to case.
  const physicalNames = new Set(stored.map((column) => physicalName(column).toLowerCase()));
  const names = new Set(incoming.map(({ name }) => name.toLowerCase()));
  const merged = incoming.map((column, index) => {
    const old = matches[index];
    const columnId = old?.columnId ?? ++merge.lastId;
    const physical = old ? physicalName(old) : claimName(physicalNames, column.name, `_${columnId}`);
    // A derived column changes its type only with its source or the partitioning, and those are reported.
    const storedType = column.hidden === 'partition' && old && !sameType(old.type, column.type) ? undefined : old?.type;
    const type = mergeType(storedType, column.type, [...path, column.name], merge);
    const { aliases, ...rest } = column;
    return withPhysicalName(
      { ...rest, type, columnId, ...(column.hidden !== 'partition' && aliases && { aliases }) },
      physical,
    );
  });
  const matched = new Set(matches);
  // A payload lies either in its own column or in its Any's `value`, so it has to move with the setting.
  const gained = stored.length > 0 ? incoming.filter(({ unpacked }, index) => unpacked && !matches[index]) : [];
  const lost = stored.filter((old) => old.unpacked && !matched.has(old));
  const place = path.join('.') || 'the row';
  merge.rewrites.push(
    ...gained.map(({ unpacked }) => `${unpacked} is unpacked in ${place}, where the table's rows hold it packed.`),
    ...lost.map(({ unpacked }) => `${unpacked} is no longer unpacked in ${place}, as it is in the table's rows.`),
  );
  const removed = stored
    .filter((old) => !matched.has(old) && !old.unpacked)
    .map((old): Column => {
      // New rows do not have it, so null no longer stands for a zero value.
      const { zero: _, ...rest } = old;
      const name = claimName(names, old.name, `_removed_${old.id ?? old.columnId}`);
      return withPhysicalName({ ...rest, name, hidden: 'removed' }, physicalName(old));
    });
  return [...merged, ...removed];
}

/** A removed column without a number comes back under the name that its files use. */
function formerName(column: Column): string | undefined {
  return column.hidden === 'removed' ? column.physicalName : undefined;
}

function claimName(taken: Set<string>, wanted: string, suffix: string): string {
  let name = wanted;
  while (taken.has(name.toLowerCase())) name += suffix;
  taken.add(name.toLowerCase());
  return name;
}

function withPhysicalName({ physicalName: _, ...column }: Column, physical: string): Column {
  return physical === column.name ? column : { ...column, physicalName: physical };
}

function mergeType(stored: ColumnType | undefined, type: ColumnType, path: string[], merge: Merge): ColumnType {
  if (!stored || sameType(stored, type)) return mergeParts(stored, type, path, merge);
  const change = `Field ${path.join('.')} is ${describeType(stored)} in the table and ${describeType(type)} in the new schema.`;
  if (!isReadableAs(merge.language, stored, type)) {
    throw new IncompatibleSchemaError(
      `${change} Its stored values cannot be read as that, so no migration makes this change. ` +
        `Keep its type and add a field with a new ${merge.language === 'avro' ? 'name' : 'number'} instead, or use a new table.`,
    );
  }
  merge.rewrites.push(change);
  // What differs further down is part of this change.
  const inner = { ...merge, rewrites: [] };
  const merged = mergeParts(isUnion(stored) || isUnion(type) ? undefined : stored, type, path, inner);
  merge.lastId = inner.lastId;
  return merged;
}

/** Merges what lies inside two types, of which one may be repeated where the other is not. */
function mergeParts(stored: ColumnType | undefined, type: ColumnType, path: string[], merge: Merge): ColumnType {
  const item = stored && itemType(stored);
  const storedFields = item?.kind === 'struct' ? item.fields : [];
  switch (type.kind) {
    case 'struct': {
      const fields = mergeColumns(storedFields, type.fields, path, merge);
      // Rewriting moves the values of a union's lost branch to the branch that reads them.
      const isLost = ({ hidden }: Column): boolean => merge.isRewritten && isUnion(type) && hidden === 'removed';
      return { ...type, fields: fields.filter((field) => !isLost(field)) };
    }
    case 'list':
      return { ...type, element: mergeType(item, type.element, path, merge) };
    case 'map':
      return { ...type, value: mergeType(storedFields.find(({ id }) => id === 2)?.type, type.value, path, merge) };
    case 'string':
      return item?.kind === 'string' ? mergeSymbols(item, type, path, merge) : type;
    default:
      return type;
  }
}

/** Files hold an enum's text as it was when they were written; each such text must go on meaning the same number. */
function mergeSymbols(stored: StringType, type: StringType, path: string[], merge: Merge): StringType {
  if (!stored.symbols || !type.symbols || merge.isRewritten) return type;
  const numbers = new Map(stored.symbols.map(([number, name]) => [name, number]));
  const numberOf = (text: string): number => numbers.get(text) ?? Number(text);
  const written = new Map([
    ...numbers,
    ...(stored.respelled ?? []).map(([text, now]) => [text, numberOf(now)] as const),
  ]);
  const named = new Set(numbers.values());
  for (const [number, name] of type.symbols) {
    const before = written.get(name);
    if (before !== undefined && before !== number) {
      merge.rewrites.push(
        `Enum value ${name} of field ${path.join('.')} is ${before} in the table and ${number} in the new schema.`,
      );
    }
    if (!named.has(number)) written.set(String(number), number);
  }
  const names = new Map(type.symbols);
  const respelled = [...written]
    .map(([text, number]) => [text, names.get(number) ?? String(number)] as const)
    .filter(([text, now]) => text !== now);
  return respelled.length ? { ...type, respelled } : type;
}
