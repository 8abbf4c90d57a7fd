import type { ColumnType, ScalarType } from '../../schema/column';
import { formatDecimal } from '../../schema/scalar-text';
import type { Scalar } from '../language/predicate';

/** The only field of a struct of which a query needs no field, but only whether it is set. */
export const PRESENCE_FIELD = '"#set"';

const SQL_TYPES = {
  boolean: 'BOOLEAN',
  int32: 'INTEGER',
  int64: 'BIGINT',
  float: 'FLOAT',
  double: 'DOUBLE',
  string: 'VARCHAR',
  binary: 'BLOB',
  date: 'DATE',
  timestamp: 'TIMESTAMPTZ',
} as const;

export function identifier(name: string): string {
  return `"${name.replaceAll('"', '""')}"`;
}

/** Anything but printable ASCII goes in as hex, so that no byte of it can mean something to the parser. */
export function sqlString(text: string): string {
  if (/^[ -~]*$/.test(text)) return `'${text.replaceAll("'", "''")}'`;
  return `decode(from_hex('${Buffer.from(text).toString('hex')}'))`;
}

/** A lambda's parameter. No field can have such a name. */
export function variable(depth: number): string {
  return `"#${depth}"`;
}

export function member(struct: string, name: string): string {
  return `struct_extract(${struct}, ${sqlString(name)})`;
}

export function sqlType(type: ColumnType): string {
  switch (type.kind) {
    case 'struct': {
      const fields = type.fields.map((field) => `${identifier(field.name)} ${sqlType(field.type)}`);
      return `STRUCT(${fields.join(', ') || `${PRESENCE_FIELD} BOOLEAN`})`;
    }
    case 'list':
      return `${sqlType(type.element)}[]`;
    case 'map':
      return `MAP(${sqlType(type.key)}, ${sqlType(type.value)})`;
    case 'decimal':
      return `DECIMAL(${type.precision}, ${type.scale})`;
    default:
      if (type.kind === 'timestamp' && type.local) return 'TIMESTAMP';
      return SQL_TYPES[type.kind];
  }
}

/** An exact constant. An integer beyond its column's range gets a wider type, so that it still compares correctly. */
export function sqlValue(value: Scalar, type: ScalarType): string {
  switch (type.kind) {
    case 'string':
      return sqlString(value as string);
    case 'binary':
      return `from_hex('${Buffer.from(value as Uint8Array).toString('hex')}')`;
    case 'boolean':
      return value ? 'true' : 'false';
    case 'float':
    case 'double':
      return `'${Object.is(value, -0) ? '-0' : Number(value)}'::${sqlType(type)}`;
    case 'timestamp':
      return `make_timestamptz('${BigInt(value as bigint)}'::BIGINT)`;
    case 'date':
      return `(DATE '1970-01-01' + ${Number(value)})`;
    case 'decimal': {
      const unscaled = value as bigint;
      const fits = (unscaled < 0n ? -unscaled : unscaled) < 10n ** BigInt(type.precision);
      return `'${formatDecimal(unscaled, type.scale)}'::DECIMAL(${fits ? type.precision : 38}, ${type.scale})`;
    }
    default: {
      const integer = BigInt(value as bigint | number);
      const fits = BigInt.asIntN(type.kind === 'int32' ? 32 : 64, integer) === integer;
      return `'${integer}'::${fits ? sqlType(type) : 'HUGEINT'}`;
    }
  }
}
