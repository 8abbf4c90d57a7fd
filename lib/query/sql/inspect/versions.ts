import { suggestName } from '../../../schema/field-path';
import { NotFoundError, QueryError, quoted } from '../../errors';
import type { SqlTable } from '../load-tables';

/** A number for a statement's only table, or one for each table by name. A table that has none is read at its latest. */
export type SqlVersion = number | Readonly<Record<string, number>>;

/** Gives the table of a name in lower case, by default at its latest version, or throws `NotFoundError`. */
export type SqlTables = (name: string, version?: number) => Promise<SqlTable>;

/** Each table is looked up once: a PIVOT's columns must come from the version that its rows come from. */
export function atVersions(find: SqlTables, version: SqlVersion = {}): SqlTables {
  const found = new Map<string, Promise<SqlTable>>();
  const named = async (name: string): Promise<SqlTable> => {
    const past = typeof version === 'number' ? version : byName(version).get(name);
    try {
      return await find(name, past);
    } catch (error) {
      if (!(error instanceof NotFoundError)) throw error;
      throw new NotFoundError(error.message.replace(/^Version \d+ of the table/, (start) => `${start} ${name}`));
    }
  };
  return (name) => {
    const table = found.get(name) ?? named(name);
    found.set(name, table);
    return table;
  };
}

/** Refuses a version that would be a guess, or would have no effect. */
export function checkVersions(version: SqlVersion | undefined, tables: readonly string[]): void {
  if (version === undefined) return;
  const unused =
    typeof version === 'number' ? [] : [...byName(version).keys()].filter((name) => !tables.includes(name));
  if (tables.length === 0 && (typeof version === 'number' || unused.length > 0)) {
    throw new QueryError('version: the statement reads no table. Leave the version out.');
  }
  if (unused.length > 0) {
    throw new QueryError(
      `version: the statement reads no table ${quoted(unused[0])}. ${suggestName(unused[0], tables)}`,
    );
  }
  if (typeof version === 'number' && tables.length > 1) {
    throw new QueryError(
      `version: the statement reads ${tables.join(' and ')}, and each table counts its own versions. Name the table, ` +
        `as in "version": {"${tables[0]}": ${version}} or --at-version ${tables[0]}=${version}.`,
    );
  }
}

function byName(versions: Readonly<Record<string, number>>): Map<string, number> {
  const named = new Map<string, number>();
  for (const [name, version] of Object.entries(versions)) {
    if (named.has(name.toLowerCase())) throw new QueryError(`version: ${quoted(name)} is given twice. Give it once.`);
    named.set(name.toLowerCase(), version);
  }
  return named;
}
