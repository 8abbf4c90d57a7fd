import type { Column } from '../../schema/column';
import { BadRecordError, RejectedUploadError } from '../../schema/errors';
import { type JsonObject, setField } from './cells';
import { fieldFinder } from './field-names';
import { AmbiguousValue, type Habits, Spellings } from './spellings';

/*
 * A cell whose heading matches no field is kept in `_raw` as text, under that heading. Once the schema has the field,
 * it is read as any other cell. One that reads two ways needs its file's habits, so these are kept beside it.
 */

/** In a kept row: the habits of each heading that needs them. No heading is kept under this key. */
export const HABITS_KEY = '';

/**
 * Makes a function that gives a kept row's cells to the fields of `columns` that their headings name. It leaves alone
 * a cell that does not fit its field.
 */
export function lateColumnFiller(columns: readonly Column[]): (row: JsonObject) => void {
  let find: ReturnType<typeof fieldFinder> | undefined;
  return (row) => {
    find ??= fieldFinder(columns);
    const habits = (row[HABITS_KEY] ?? {}) as Record<string, Habits>;
    const fields = new Map(Object.keys(row).map((key) => [key, key === HABITS_KEY ? [] : (find?.(key) ?? [])]));
    const paths = [...fields.values()].flat();
    for (const [key, [path, ...others]] of fields) {
      const cell = row[key];
      if (!path || others.length > 0 || typeof cell !== 'string' || cell === '') continue;
      if (paths.indexOf(path) !== paths.lastIndexOf(path)) continue;
      const own = Object.hasOwn(habits, key) ? habits[key] : undefined;
      if (path.length === 1 && path[0].name === key) respell(row, path, cell, own);
      else if (isVacant(row, path) && !failureOf(() => setField(row, path, cell, spellingsOf(own)))) delete row[key];
    }
    if (typeof row[HABITS_KEY] === 'object') delete row[HABITS_KEY];
  };
}

/** With no habits, the delimiter that assumes least. */
const spellingsOf = (habits: Habits = {}): Spellings => new Spellings(habits, ';');

/** A cell under its field's own name may have been read already. Reading it again then changes nothing. */
function respell(row: JsonObject, path: readonly Column[], cell: string, habits?: Habits): void {
  const [{ name, type }] = path;
  if (type.kind === 'binary' || (type.origin === 'google.protobuf.Value' && !/^[[{]/.test(cell))) return;
  const read: JsonObject = Object.create(null);
  const failure = failureOf(() => setField(read, path, cell, spellingsOf(habits)));
  if (failure instanceof AmbiguousValue && habits) throw new BadRecordError(failure.message);
  if (failure) return;
  if (name in read) row[name] = read[name];
  else delete row[name];
}

function isVacant(json: unknown, [first, ...rest]: readonly Column[]): boolean {
  if (!first || typeof json !== 'object' || json === null) return false;
  return !Object.hasOwn(json, first.name) || isVacant((json as JsonObject)[first.name], rest);
}

export function failureOf(read: () => unknown): Error | undefined {
  try {
    read();
    return undefined;
  } catch (error) {
    if ([BadRecordError, AmbiguousValue, RejectedUploadError].some((kind) => error instanceof kind))
      return error as Error;
    throw error;
  }
}
