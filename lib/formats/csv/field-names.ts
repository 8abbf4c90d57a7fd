import type { Column } from '../../schema/column';

export const dotted = (path: readonly Column[]): string => path.map(({ name }) => name).join('.');

export const plainName = (text: string): string =>
  text
    .normalize('NFC')
    .toLowerCase()
    .replace(/[^\p{L}\p{N}]/gu, '');

/** Makes a function that gives the fields, each as the columns down to it, that a heading may mean. */
export function fieldFinder(columns: readonly Column[]): (heading: string) => (readonly Column[])[] {
  const paths = pathsOf(columns, []);
  const aliased = paths.flatMap((path) =>
    path.length === 1 ? (path[0].aliases ?? []).map((alias) => [alias, path] as const) : [],
  );
  const exact = new Map([...aliased, ...paths.map((path) => [dotted(path), path] as const)]);
  const loose = new Map<string, (readonly Column[])[]>();
  for (const path of paths) {
    const [last] = path.slice(-1);
    const above = path
      .slice(0, -1)
      .map(({ name }) => name)
      .join('');
    for (const name of new Set([last.name, ...(last.aliases ?? [])].map((each) => plainName(above + each))))
      loose.set(name, [...(loose.get(name) ?? []), path]);
  }
  return (text) =>
    exact.has(text) ? [exact.get(text) as Column[]] : (plainName(text) && loose.get(plainName(text))) || [];
}

/** Every field outside lists and maps. A struct, a list or a map can be one column of JSON. */
export function pathsOf(columns: readonly Column[], above: readonly Column[]): (readonly Column[])[] {
  return columns
    .filter(({ hidden }) => !hidden)
    .flatMap((column) => [
      [...above, column],
      ...(column.type.kind === 'struct' ? pathsOf(column.type.fields, [...above, column]) : []),
    ]);
}
