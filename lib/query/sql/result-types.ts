import type { DuckDBType } from '@duckdb/node-api';
import { type ColumnType, isScalar } from '../../schema/column';

/** The column type that holds a result's values exactly. What has none, such as an interval or a UUID, becomes text. */
export function columnTypeOf(type: DuckDBType): ColumnType {
  if ('entryTypes' in type) {
    const fields = type.entryNames.map((name, index) => ({
      name: name || `v${index + 1}`,
      type: columnTypeOf(type.entryTypes[index]),
    }));
    return { kind: 'struct', fields };
  }
  if ('keyType' in type) {
    const key = columnTypeOf(type.keyType);
    return {
      kind: 'map',
      key: isScalar(key) ? key : { kind: 'string' },
      value: columnTypeOf(type.valueType),
    };
  }
  if ('valueType' in type) return { kind: 'list', element: columnTypeOf(type.valueType) };
  if ('scale' in type) return { kind: 'decimal', precision: type.width, scale: type.scale };
  if (/^TIMESTAMP(_S|_MS)?$/.test(String(type))) return { kind: 'timestamp', local: true };
  return SCALARS[String(type)] ?? { kind: 'string' };
}

const each = (names: string, type: ColumnType): [string, ColumnType][] => names.split(',').map((name) => [name, type]);

const SCALARS: Readonly<Record<string, ColumnType>> = Object.fromEntries([
  ...each('BOOLEAN', { kind: 'boolean' }),
  ...each('TINYINT,SMALLINT,INTEGER,UTINYINT,USMALLINT', { kind: 'int32' }),
  ...each('BIGINT,UINTEGER', { kind: 'int64' }),
  ...each('UBIGINT', { kind: 'decimal', precision: 20, scale: 0 }),
  ...each('HUGEINT,UHUGEINT', { kind: 'decimal', precision: 38, scale: 0 }),
  ...each('FLOAT', { kind: 'float' }),
  ...each('DOUBLE', { kind: 'double' }),
  ...each('BLOB', { kind: 'binary' }),
  ...each('DATE', { kind: 'date' }),
  ...each('TIMESTAMP WITH TIME ZONE', { kind: 'timestamp' }),
]);
