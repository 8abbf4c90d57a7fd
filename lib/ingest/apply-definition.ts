import { type Change, commit } from '../delta/commit';
import type { DeltaLog } from '../delta/delta-log';
import type { Snapshot } from '../delta/snapshot';
import { EXPIRE_PROPERTY, expireAfterOf, NEVER } from '../maintenance/expire';
import { IncompatibleSchemaError } from '../schema/errors';
import { shapeHash } from '../schema/evolve';
import type { TableDefinition } from '../schema/table-schema';
import { evolveOrRefuse } from './writer-schema';

/**
 * Creates the table, or gives it this shape and `expireAfter`. Unlike an ingest it also goes back to an earlier
 * shape, since a deploy says what the user wants now. An `IncompatibleSchemaError` leaves the table as it was.
 */
export async function applyDefinition(log: DeltaLog, definition: TableDefinition): Promise<void> {
  await commit(log, (base) => {
    const schema = evolveOrRefuse(base, definition);
    const expiry = expiryChange(base, definition.expireAfter ?? NEVER);
    if (schema === base?.schema) return expiry;
    return { ...expiry, operation: base ? 'UPDATE SCHEMA' : 'CREATE TABLE', schema };
  });
}

/**
 * Gives a table the definition's `expireAfter`, if it has one and the table has taken its shape: it may be meant for
 * other partitions. An ingest never does, as its function may be an old one.
 */
export async function applyExpiry(log: DeltaLog, { shape, expireAfter }: TableDefinition): Promise<void> {
  if (expireAfter === undefined) return;
  const hash = shapeHash(shape);
  await commit(log, (base) => (base?.schema.history.includes(hash) ? expiryChange(base, expireAfter) : undefined));
}

function expiryChange(base: Snapshot | undefined, expireAfter: string): Change | undefined {
  if (expireAfterOf(base) === expireAfter) return undefined;
  return {
    operation: 'SET TBLPROPERTIES',
    parameters: { expireAfter },
    properties: { [EXPIRE_PROPERTY]: expireAfter },
  };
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
      evolveOrRefuse(await log.latest(), definition);
    } catch (error) {
      if (!(error instanceof IncompatibleSchemaError)) throw error;
      throw new IncompatibleSchemaError(`Table "${name}": ${error.message}`);
    }
  }
  for (const { definition, log } of tables) await applyDefinition(log, definition);
}
