import { type Column, fieldsInside } from '../../schema/column';
import { splitFieldPath } from '../../schema/field-path';
import { QueryError, quoted } from '../errors';
import { QUERY_SIZE } from '../limits';
import { type FieldPath, fieldNamed, pathName, requireField } from './fields';

export interface Selection {
  /** Each selected column of plain values. */
  readonly paths: readonly FieldPath[];
  /** Whether no visible column is left out. */
  readonly complete: boolean;
}

/** The fields that `select` matches and `exclude` does not. With no `select`, every visible field is matched. */
export function selectFields(
  columns: readonly Column[],
  select: readonly string[] = [],
  exclude: readonly string[] = [],
): Selection {
  const visible = matchAll(columns, ['**'], 'select');
  const selected = select.length > 0 ? matchAll(columns, select, 'select') : new Map(visible);
  for (const name of matchAll(columns, exclude, 'exclude').keys()) selected.delete(name);
  if (selected.size === 0) throw new QueryError('exclude: it removes every selected field. Leave at least one.');
  return { paths: [...selected.values()], complete: [...visible.keys()].every((name) => selected.has(name)) };
}

function matchAll(columns: readonly Column[], patterns: readonly string[], clause: string): Map<string, FieldPath> {
  const found = new Map<string, FieldPath>();
  const expanded = new Set<string>();
  for (const pattern of patterns) {
    for (const each of expand(pattern, clause)) expanded.add(each);
    checkCount(expanded.size, clause);
  }
  for (const pattern of expanded) {
    const segments = splitFieldPath(pattern);
    if (segments.includes('')) throw new QueryError(`${clause}: a field name is missing in ${quoted(pattern)}.`);
    const paths = match(columns, segments, clause);
    if (paths.length === 0) throw new QueryError(`${clause}: ${quoted(pattern)} matches no field.`);
    for (const path of paths) found.set(pathName(path), path);
  }
  return found;
}

/** Turns `a/{b,c};d` into `a/b`, `a/c` and `d`. */
function expand(pattern: string, clause: string): string[] {
  const levels = [{ done: [] as string[], open: [''] }];
  const unbalanced = (): Error => new QueryError(`${clause}: the braces in ${quoted(pattern)} do not match.`);
  for (const token of pattern.match(/[{},;]|[^{},;]+/g) ?? []) {
    const level = levels[levels.length - 1];
    if (token === '{') {
      levels.push({ done: [], open: [''] });
    } else if (token === ',' || token === ';') {
      level.done.push(...level.open);
      level.open = [''];
      checkCount(level.done.length, clause);
    } else if (token === '}') {
      levels.pop();
      const outer = levels.at(-1);
      if (!outer) throw unbalanced();
      const choices = [...level.done, ...level.open];
      checkCount(outer.open.length * choices.length, clause);
      outer.open = outer.open.flatMap((head) => choices.map((choice) => head + choice));
    } else {
      level.open = level.open.map((head) => head + token);
    }
  }
  if (levels.length > 1) throw unbalanced();
  return [...levels[0].done, ...levels[0].open];
}

function checkCount(count: number, clause: string): void {
  if (count > QUERY_SIZE.patterns) {
    throw new QueryError(`${clause}: there are more than ${QUERY_SIZE.patterns} patterns, the limit. Use * or **.`);
  }
}

/** Wildcards pass over hidden fields; a name finds them. Up to the first wildcard, every name must exist. */
function match(top: readonly Column[], segments: readonly string[], clause: string): FieldPath[] {
  const inside = (path: FieldPath): readonly Column[] | undefined =>
    path.length === 0 ? top : fieldsInside(path[path.length - 1].type);
  const children = (path: FieldPath): FieldPath[] =>
    (inside(path) ?? []).filter(({ hidden }) => !hidden).map((field) => [...path, field]);
  const withDescendants = (path: FieldPath): FieldPath[] => [path, ...children(path).flatMap(withDescendants)];

  let paths: FieldPath[] = [[]];
  let exact = true;
  for (const segment of segments) {
    if (paths.length === 0) break;
    if (segment === '*') {
      paths = paths.flatMap(children);
    } else if (segment === '**') {
      paths = [...new Map(paths.flatMap(withDescendants).map((path) => [pathName(path), path])).values()];
    } else {
      paths = paths.flatMap((path) => {
        const field = exact ? requireField(top, path, segment, clause) : fieldNamed(inside(path) ?? [], segment);
        return field ? [[...path, field]] : [];
      });
      continue;
    }
    exact = false;
  }
  return (segments.at(-1) === '*' ? paths : paths.flatMap(withDescendants)).filter((path) => !inside(path));
}
