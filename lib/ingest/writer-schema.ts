import { leavesOf, physicalName } from '../schema/column';
import { NeedsMigrationError } from '../schema/errors';
import { evolve, shapeHash } from '../schema/evolve';
import type { TableDefinition, TableSchema, TableShape } from '../schema/table-schema';

/**
 * The schema that a writer deployed with `shape` writes under; `current` itself if that needs no change. A shape that
 * the table has moved on from marks an old function, still running during a deploy, which must not roll it back.
 */
export function writerSchema(
  current: TableSchema | undefined,
  shape: TableShape,
  migrateCommand?: TableDefinition['migrateCommand'],
): TableSchema {
  return current?.history.includes(shapeHash(shape)) ? current : evolveOrRefuse(current, shape, migrateCommand);
}

/** As `evolve`. Where a migration makes the change, the refusal's last line is the command for it. */
export function evolveOrRefuse(
  current: TableSchema | undefined,
  shape: TableShape,
  migrateCommand: TableDefinition['migrateCommand'],
): TableSchema {
  try {
    return evolve(current, shape);
  } catch (error) {
    if (!(error instanceof NeedsMigrationError && current)) throw error;
    const fix = migrateCommand ? `:\n  ${migrateCommand(current)}` : ' with `wirelake migrate`.';
    throw new NeedsMigrationError(`${error.message} If that is meant, rewrite the table first${fix}`);
  }
}

/** Whether files written under one schema mean the same in a table that has the other. */
export function filesFit(written: TableSchema, table: TableSchema): boolean {
  if (written === table) return true;
  const leaves = new Set(storedLeaves(table));
  return (
    storedPartitions(written) === storedPartitions(table) && storedLeaves(written).every((leaf) => leaves.has(leaf))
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
