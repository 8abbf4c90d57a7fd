import { descendants, listOf, type TreeNode } from '../query/sql/json-tree';
import { COMPUTED, type Traced, trace, tracedMember, untraced } from './time-values';

/** A column of a FROM clause or of a result. Names are in lower case. */
export interface TracedColumn extends Traced {
  readonly name?: string;
  readonly table?: string;
  /** It stands for any number of columns, so the positions of those after it are unknown. */
  readonly isGap?: boolean;
  /** USING has merged it into another, so only a name with its table reaches it. */
  readonly isMerged?: boolean;
  /** A hidden column of a table, which a star may or may not show. */
  readonly isHidden?: boolean;
}

export type Columns = readonly TracedColumn[];

export const lower = (name: unknown): string => String(name ?? '').toLowerCase();

export const gap = (why: string): TracedColumn => ({ ...untraced(why), isGap: true });

/** What stands for a column that is not among the known ones. */
export function unknownIn(columns: Columns): Traced {
  const why = columns.find(({ isGap }) => isGap)?.follows;
  return untraced(typeof why === 'string' ? why : COMPUTED);
}

/** DuckDB takes a first name for a table before a column. A name that a gap also holds is ambiguous, and does not bind. */
export function columnNamed(columns: Columns, names: readonly string[]): Traced {
  const [first, second] = names.map(lower);
  const isQualified = second !== undefined && columns.some(({ table }) => table === first);
  // The tables of a join that was not followed are unknown, and the first name may be one of them.
  if (second && !isQualified && columns.some(({ isGap, table }) => isGap && !table)) return unknownIn(columns);
  const found = columns.filter(({ table, name, isMerged }) =>
    isQualified ? table === first && name === second : name === first && !isMerged,
  );
  return found.length === 1
    ? names.slice(isQualified ? 2 : 1).reduce<Traced>(tracedMember, found[0])
    : unknownIn(columns);
}

export const traceIn = (columns: Columns, node: TreeNode): Traced =>
  trace(node, (names) => columnNamed(columns, names));

/** A result as a table in FROM. DuckDB renames the later of two columns of one name, so nothing past a gap is certain. */
export function asTable(columns: Columns, table: string, aliases: unknown = []): Columns {
  const [known, seen] = [[] as TracedColumn[], new Set<string | undefined>()];
  let hasRenamed = false;
  for (const [index, { type, follows, isGap, ...column }] of columns.entries()) {
    if (isGap) return [...known, { ...unknownIn(columns), isGap, table }];
    const name = lower((aliases as string[])[index] ?? column.name) || undefined;
    hasRenamed ||= name !== undefined && seen.has(name);
    const isCertain = !seen.has(name) && !(hasRenamed && /[_:]\d+$/.test(name ?? ''));
    seen.add(name);
    known.push({ type, follows, table, name: isCertain ? name : undefined, steps: [Symbol()] });
  }
  return known;
}

/** The columns that one entry of a select list makes. */
export function selected(columns: Columns, node: TreeNode): Columns {
  if (node.class === 'STAR') return starred(columns, node);
  if (descendants(node).some((each) => each.class === 'STAR' && (each.columns || each.expr))) return [gap(COMPUTED)];
  if (node.function_name === 'unnest' || node.function_name === 'unlist') {
    const [list, ...options] = listOf(node.children);
    const type = list && traceIn(columns, list).type;
    if (options.length > 0 || typeof type !== 'object' || type.kind !== 'list') return [gap(COMPUTED)];
  }
  const { type, follows, steps } = traceIn(columns, node);
  const name = lower(node.alias || (node.column_names as string[] | undefined)?.at(-1)) || undefined;
  return [{ type, follows, steps, name }];
}

function starred(columns: Columns, star: TreeNode): Columns {
  const changes = [star.replace_list, star.rename_list, star.qualified_exclude_list].flatMap(listOf);
  const table = lower(star.relation_name);
  const shown = columns.filter((column) => (table ? column.table === table : !column.isMerged));
  if (star.columns || star.expr || changes.length > 0 || shown.length === 0) return [gap(COMPUTED)];
  const excluded = listOf(star.exclude_list).map(lower);
  // A column without a certain name may be one of the excluded.
  return shown
    .filter(({ name }) => name === undefined || !excluded.includes(name))
    .map((column) =>
      column.isHidden || (!column.name && !column.isGap && excluded.length > 0) ? gap(COMPUTED) : column,
    );
}
