import type { DataFile } from '../../delta/data-file';
import { earlierSchemas, isSettled, mayHold } from '../../delta/earlier-schemas';
import { changedNames, innerFields, type PresenceChange, presenceChanges } from '../../formats/presence';
import type { Column } from '../../schema/column';
import type { TableSchema, TableShape } from '../../schema/table-schema';
import type { ObjectStore } from '../../storage/object-store';
import { QueryError } from '../errors';

const known = new WeakMap<TableSchema, readonly PresenceChange[]>();

/** Refuses to read fields that gained presence, or joined a oneof, without a rewrite of the rows from before. */
export async function checkPresence(
  store: ObjectStore,
  { schema: shape, files }: { readonly schema: TableShape; readonly files: readonly DataFile[] },
  columns: readonly Column[],
): Promise<void> {
  const schema = shape as TableSchema;
  if (!('history' in shape) || isSettled(schema)) return;
  const changes =
    known.get(schema) ??
    (await earlierSchemas(store, schema)).flatMap((earlier) => presenceChanges(earlier.schema, schema));
  known.set(schema, changes);
  const harmful = changes.filter(
    ({ fields }) => fields.some((path) => isRead(columns, path)) && mayHold(schema, files, fields),
  );
  if (harmful.length === 0) return;
  throw new QueryError(
    `The table's schema made ${changedNames(harmful)} optional or part of a oneof, and older rows would read as set ` +
      'where their records were not. Repair them with `wirelake migrate TABLE`, or leave these fields out.',
  );
}

function isRead(columns: readonly Column[], [first, ...rest]: readonly Column[]): boolean {
  const column = columns.find(({ name }) => name === first.name);
  return column !== undefined && (rest.length === 0 || isRead(innerFields(column.type), rest));
}
