import type { DuckDBConnection } from '@duckdb/node-api';
import type { Column } from '../../schema/column';
import { pruneColumns } from '../../schema/prune-columns';
import { QueryError, quoted } from '../errors';
import { bind, createEmptyTables, type TableColumns } from './binding';
import type { Statement } from './guard';
import { descendants, isNode, listOf, type TreeNode } from './json-tree';

/** A hidden column whose name is one of a statement's words. */
interface Candidate {
  readonly table: string;
  readonly path: readonly Column[];
}

/**
 * Makes the statement's tables, empty, and gives their columns. A hidden column is among them only if the statement
 * cannot be bound without it, so that an alias, a string or another table's column of the same name never brings it out.
 */
export async function createShownTables(
  connection: DuckDBConnection,
  statement: Statement,
  tables: TableColumns,
): Promise<TableColumns> {
  const candidates: Candidate[] = [];
  for (const [table, columns] of tables) {
    pruneColumns(columns, (path) => {
      const { hidden, name } = path[path.length - 1];
      if (hidden && statement.words.has(name.toLowerCase())) candidates.push({ table, path });
      return true;
    });
  }
  const create = async (wanted: readonly Candidate[]): Promise<TableColumns> => {
    const isShown = (table: string, column: Column): boolean =>
      !column.hidden || wanted.some((each) => each.table === table && each.path.at(-1) === column);
    const shown = new Map(
      [...tables].map(([table, columns]) => [
        table,
        pruneColumns(columns, (path) => isShown(table, path[path.length - 1])),
      ]),
    );
    await createEmptyTables(connection, shown);
    return shown;
  };
  const complaintWith = async (wanted: readonly Candidate[]): Promise<string | undefined> => {
    await create(wanted);
    return bind(connection, statement.sql).then(
      () => undefined,
      (error: Error) => error.message,
    );
  };

  let needed = candidates.length > 0 && (await complaintWith([])) ? candidates : [];
  let complaint = needed.length > 0 ? await complaintWith(needed) : undefined;
  for (const candidate of needed) {
    const fewer = needed.filter((each) => each !== candidate);
    const without = await complaintWith(fewer);
    if (without === undefined || without === complaint) [needed, complaint] = [fewer, without];
  }
  for (const candidate of candidates) checkUnambiguous(statement.tree, candidate, needed.includes(candidate));
  return create(needed);
}

/** Refuses a name that could as well mean the hidden column as something else, with different answers. */
function checkUnambiguous(tree: TreeNode, { table, path }: Candidate, isShown: boolean): void {
  if (path.length > 1) return;
  const { name } = path[0];
  const isName = (text: unknown): boolean => String(text).toLowerCase() === name.toLowerCase();
  const uses = (node: unknown): boolean =>
    isNode(node) && descendants(node).some((each) => each.class === 'COLUMN_REF' && isName(each.column_names));
  const reads = (source: unknown): boolean =>
    isNode(source) &&
    (source.type === 'JOIN'
      ? reads(source.left) || reads(source.right)
      : String(source.table_name).toLowerCase() === table);
  const inSubqueries = new Set(
    descendants(tree).flatMap((node) => (node.class === 'SUBQUERY' ? descendants(node) : [])),
  );

  const isAmbiguous = (select: TreeNode): boolean => {
    const items = listOf(select.select_list);
    const isAlias = items.some(({ alias, column_names }) => isName(alias) && !isName([column_names].flat().at(-1)));
    if (isShown)
      return isAlias && items.some((item) => item.class === 'STAR' && !listOf(item.exclude_list).some(isName));
    return isAlias ? uses(select.where_clause) : inSubqueries.has(select) && uses(select);
  };
  if (!descendants(tree).some((node) => reads(node.from_table) && isAmbiguous(node))) return;
  throw new QueryError(
    `sql: ${quoted(name)} is a hidden column of ${table}, and also something else in this statement. ` +
      'Give the alias another name, or put a table before each use of the name.',
  );
}
