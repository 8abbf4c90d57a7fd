import type { DuckDBConnection } from '@duckdb/node-api';
import type { Column } from '../../schema/column';
import { pruneColumns } from '../../schema/prune-columns';
import { checkUnambiguous } from './ambiguous-names';
import { bind, createEmptyTables, type TableColumns } from './binding';
import type { Statement } from './guard';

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
  for (const candidate of candidates) {
    const { table, path } = candidate;
    if (path.length === 1)
      checkUnambiguous(statement.tree, { table, name: path[0].name, isShown: needed.includes(candidate) });
  }
  return create(needed);
}
