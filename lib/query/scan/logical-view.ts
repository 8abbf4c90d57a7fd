import type { DataFile } from '../../delta/data-file';
import { parsePartitionValue } from '../../delta/partition-values';
import { absentValue } from '../../schema/absent-value';
import { type Column, type ColumnType, isScalar, physicalName, type ScalarType } from '../../schema/column';
import type { TableShape } from '../../schema/table-schema';
import type { Scalar } from '../language/predicate';
import { below, type Layout, layoutOf, type Piece } from '../plan/plan';
import { conformedSql } from './other-types';
import { scratchName } from './scratch-file';
import { identifier, member, PRESENCE_FIELD, sqlString, sqlType, sqlValue, variable } from './sql-text';

/** The view's last column: each row's `Position`. */
export const POSITION_COLUMN = '"#position"';
const BLOCK_ROWS = 512;

/**
 * A SELECT that shows pieces as the current schema has them: under today's names, with their partition values, zero
 * values for what they lack, and enums as they are now spelled. Its types are the same whatever the files hold. The
 * pieces have the same leaves, and `paths` are their scratch files.
 */
export function logicalView(
  shape: TableShape,
  columns: readonly Column[],
  pieces: readonly Piece[],
  paths: readonly string[],
): string {
  const layout = layoutOf(pieces[0].chunks);
  const selected = columns.map((column) => {
    const name = physicalName(column);
    const stored = `stored.${identifier(scratchName(name))}`;
    const leaf = below(layout, name)?.leaf;
    // A bare column lets DuckDB filter it while it reads.
    const hasNoNulls = leaf !== undefined && pieces.every(({ chunks }) => chunks[leaf].nulls === 0);
    const value = shape.partitionBy.some((partition) => partition.column === column.name)
      ? perPiece(pieces.map(({ file }) => partitionValueSql(column, file)))
      : columnSql(hasNoNulls ? { ...column, zero: undefined } : column, stored, below(layout, name), 0);
    return `${value} AS ${identifier(column.name)}`;
  });
  const position = `${perPiece(pieces.map(({ start }) => `${start}::BIGINT`))} + stored.file_row_number`;
  const source =
    pieces[0].chunks.length > 0
      ? `read_parquet([${paths.map(sqlString).join(', ')}], hive_partitioning = false)`
      : rowNumbersSql(pieces);
  return `SELECT ${[...selected, `${position} AS ${POSITION_COLUMN}`].join(', ')} FROM ${source} AS stored`;
}

function perPiece(values: readonly string[]): string {
  if (values.every((value) => value === values[0])) return values[0];
  return `[${values.join(', ')}][stored.file_index::BIGINT + 1]`;
}

/** A partition column's value in one file, as it reads today. */
export function partitionValueSql(column: Column, file: DataFile): string {
  const type = column.type as ScalarType;
  const stored = parsePartitionValue(file.partitionValues[physicalName(column)] ?? null, type);
  const current = type.kind === 'string' ? type.respelled?.find(([text]) => text === stored)?.[1] : undefined;
  return stored === null ? absentSql(column) : sqlValue((current ?? stored) as Scalar, type);
}

/** The numbers of the rows of pieces that have no chunk. A block at a time, as a list of them all may not fit in memory. */
function rowNumbersSql(pieces: readonly Piece[]): string {
  const rows = perPiece(pieces.map(({ rows }) => String(rows)));
  return `(SELECT file_index, unnest(range(block, least(block + ${BLOCK_ROWS}, row_count))) AS file_row_number
    FROM (SELECT file_index, ${rows} AS row_count, unnest(range(0, row_count, ${BLOCK_ROWS})) AS block
      FROM range(${pieces.length}) AS stored(file_index)))`;
}

function absentSql(column: Column): string {
  const { type } = column;
  const value = absentValue(column);
  if (value === null) return `NULL::${sqlType(type)}`;
  return isScalar(type)
    ? sqlValue(value as Scalar, type)
    : `${type.kind === 'map' ? 'MAP {}' : '[]'}::${sqlType(type)}`;
}

function columnSql(column: Column, stored: string, layout: Layout | undefined, depth: number): string {
  if (!layout) return absentSql(column);
  const value = valueSql(column.type, stored, layout, depth);
  return absentValue(column) === null ? value : `coalesce(${value}, ${absentSql(column)})`;
}

function valueSql(type: ColumnType, stored: string, layout: Layout | undefined, depth: number): string {
  const item = variable(depth);
  switch (type.kind) {
    case 'struct': {
      const fields = type.fields.map((field) => {
        const name = physicalName(field);
        const value = columnSql(field, member(stored, scratchName(name)), below(layout, name), depth);
        return `${identifier(field.name)} := ${value}`;
      });
      return `CASE WHEN ${stored} IS NOT NULL THEN struct_pack(${fields.join(', ') || `${PRESENCE_FIELD} := true`}) END`;
    }
    case 'list': {
      const element = valueSql(type.element, item, below(layout, 'list', 'element'), depth + 1);
      return element === item ? stored : `list_transform(${stored}, lambda ${item}: ${element})`;
    }
    case 'map': {
      const [oldKey, old] = [member(item, 'key'), member(item, 'value')];
      const key = conformedSql(oldKey, type.key as ScalarType, below(layout, 'key_value', 'key'));
      const value = valueSql(type.value, old, below(layout, 'key_value', 'value'), depth + 1);
      if (key === oldKey && value === old) return stored;
      const entry = `struct_pack(key := ${key}, value := ${value})`;
      return `map_from_entries(list_transform(map_entries(${stored}), lambda ${item}: ${entry}))`;
    }
    case 'string': {
      const cases = (type.respelled ?? []).map(([text, now]) => `WHEN ${sqlString(text)} THEN ${sqlString(now)}`);
      return cases.length > 0 ? `CASE ${stored} ${cases.join(' ')} ELSE ${stored} END` : stored;
    }
    default:
      return conformedSql(stored, type, layout);
  }
}
