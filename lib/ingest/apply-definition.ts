import { evolve } from '../schema/evolve';
import type { TableDefinition } from '../schema/table-schema';
import { commit } from '../table/commit';
import type { DeltaLog } from '../table/delta-log';

/**
 * Creates the table, or gives it this shape. Unlike an ingest it also goes back to an earlier shape, since a deploy
 * says what the user wants now. An `IncompatibleSchemaError` leaves the table as it was.
 */
export async function applyDefinition(log: DeltaLog, definition: TableDefinition): Promise<void> {
  await commit(log, (base) => {
    const schema = evolve(base?.schema, definition.shape);
    return schema === base?.schema ? undefined : { operation: base ? 'UPDATE SCHEMA' : 'CREATE TABLE', schema };
  });
}
