import type { Snapshot } from '../delta/snapshot';
import { presenceChanges } from '../formats/presence';
import { evolveTable } from '../maintenance/evolve-table';
import { leavesOf, physicalName } from '../schema/column';
import { NeedsMigrationError } from '../schema/errors';
import { shapeHash } from '../schema/evolve';
import type { Notice } from '../schema/notices';
import type { TableDefinition, TableSchema } from '../schema/table-schema';

type Base = Pick<Snapshot, 'schema' | 'files'>;
type Wanted = Pick<TableDefinition, 'shape' | 'migrateCommand'>;

/**
 * The schema that a writer deployed with `shape` writes under; `current` itself if that needs no change. A shape that
 * the table has moved on from marks an old function, still running during a deploy, which must not roll it back.
 */
export function writerSchema(base: Base | undefined, definition: Wanted): TableSchema {
  return base?.schema.history.includes(shapeHash(definition.shape)) ? base.schema : evolveOrRefuse(base, definition);
}

/** Says so if `schema`, which `writerSchema` gave, is not the one that the writer asked for. */
export function outdatedNotice(schema: TableSchema, { shape }: Wanted): Notice | undefined {
  if (schema.history.at(-1) === shapeHash(shape)) return undefined;
  const message =
    "the given schema or settings are ones that the table had earlier, so the rows were written under the table's " +
    'present ones; bring the schema file, flags or configuration up to date, or go back with `wirelake migrate`';
  return { kind: 'earlier-schema', message };
}

/** As `evolveTable`. Where a migration makes the change, the refusal's last line is the command for it. */
export function evolveOrRefuse(base: Base | undefined, { shape, migrateCommand }: Wanted): TableSchema {
  try {
    return evolveTable(base, shape);
  } catch (error) {
    if (!(error instanceof NeedsMigrationError && base)) throw error;
    const fix = migrateCommand ? `:\n  ${migrateCommand(base.schema)}` : ' with `wirelake migrate`.';
    throw new NeedsMigrationError(`${error.message} If that is meant, rewrite the table first${fix}`);
  }
}

/** Whether files written under one schema mean the same in a table that has the other. */
export function filesFit(written: TableSchema, table: TableSchema): boolean {
  if (written === table) return true;
  const leaves = new Set(storedLeaves(table));
  return (
    storedPartitions(written) === storedPartitions(table) &&
    storedLeaves(written).every((leaf) => leaves.has(leaf)) &&
    presenceChanges(written, table).length === 0
  );
}

function storedLeaves({ columns }: TableSchema): string[] {
  return leavesOf(columns).map(({ parquetPath, columns, type }) =>
    JSON.stringify([parquetPath, columns.map(({ id, columnId }) => [id, columnId]), type]),
  );
}

function storedPartitions({ columns, partitionBy }: TableSchema): string {
  const stored = new Map(columns.map((column) => [column.name, physicalName(column)]));
  return JSON.stringify(partitionBy.map(({ column, ...from }) => [stored.get(column), from]));
}
