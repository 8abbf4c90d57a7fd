import { isSettled, mayHold } from '../delta/earlier-schemas';
import type { Snapshot } from '../delta/snapshot';
import { changedNames, innerFields, presenceChanges } from '../formats/presence';
import type { Column } from '../schema/column';
import { NeedsMigrationError } from '../schema/errors';
import { evolve } from '../schema/evolve';
import type { TableSchema, TableShape } from '../schema/table-schema';

/** `evolve`, which also refuses to give fields presence, or to put them in a oneof, where a stored row might mind. */
export function evolveTable(base: Pick<Snapshot, 'schema' | 'files'> | undefined, shape: TableShape): TableSchema {
  const next = evolve(base?.schema, shape);
  if (!base || next === base.schema || shape.source.language !== 'protobuf') return next;
  const { schema, files } = base;
  const harmful = presenceChanges(schema, next).filter(({ fields }) => mayHold(next, files, fields));
  if (harmful.length > 0) {
    throw new NeedsMigrationError(
      `The new schema makes ${changedNames(harmful)} optional or part of a oneof, and the table's rows would read as ` +
        'set where their records were not.',
    );
  }
  // Only the earlier schemas tell whether a field that comes back had presence, so readers must go on asking them.
  const removed = new Set(removedIds(next.columns));
  const isKnown = isSettled(schema) && removedIds(schema.columns).every((id) => removed.has(id));
  return isKnown || files.length === 0 ? { ...next, settled: true } : next;
}

function removedIds(columns: readonly Column[]): unknown[] {
  return columns.flatMap(({ hidden, columnId, type }) =>
    hidden === 'removed' ? [columnId] : removedIds(innerFields(type)),
  );
}
