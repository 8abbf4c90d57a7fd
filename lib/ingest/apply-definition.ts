import { commit } from '../delta/commit';
import type { DeltaLog } from '../delta/delta-log';
import { IncompatibleSchemaError } from '../schema/errors';
import { evolve } from '../schema/evolve';
import type { TableDefinition } from '../schema/table-schema';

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

export interface NamedTable {
  readonly name: string;
  readonly log: DeltaLog;
  readonly definition: TableDefinition;
}

/** Every table is checked before any is changed, so that a refusal changes none. */
export async function applyDefinitions(tables: readonly NamedTable[]): Promise<void> {
  for (const { name, definition, log } of tables) {
    try {
      evolve((await log.latest())?.schema, definition.shape);
    } catch (error) {
      if (!(error instanceof IncompatibleSchemaError)) throw error;
      throw new IncompatibleSchemaError(`Table "${name}": ${error.message}`);
    }
  }
  for (const { definition, log } of tables) await applyDefinition(log, definition);
}
