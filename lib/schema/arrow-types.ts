import { Field } from 'apache-arrow/schema';
import {
  Binary,
  Bool,
  type DataType,
  DateDay,
  Decimal,
  Float32,
  Float64,
  Int32,
  Int64,
  List,
  Map_,
  Struct,
  TimestampMicrosecond,
  Utf8,
} from 'apache-arrow/type';
import { type Column, type ColumnType, physicalName } from './column';

/** The Arrow fields of columns as files hold them: under their physical names, with their Parquet field ids. */
export function arrowFields(columns: readonly Column[]): Field[] {
  return columns.map((column) => {
    const metadata = new Map(column.columnId === undefined ? [] : [['PARQUET:field_id', String(column.columnId)]]);
    return new Field(physicalName(column), arrowType(column.type), true, metadata);
  });
}

export function arrowType(type: ColumnType): DataType {
  switch (type.kind) {
    case 'boolean':
      return new Bool();
    case 'int32':
      return new Int32();
    case 'int64':
      return new Int64();
    case 'float':
      return new Float32();
    case 'double':
      return new Float64();
    case 'decimal':
      return new Decimal(type.scale, type.precision, 128);
    case 'string':
      return new Utf8();
    case 'binary':
      return new Binary();
    case 'date':
      return new DateDay();
    case 'timestamp':
      return new TimestampMicrosecond(type.local ? null : 'UTC');
    case 'struct':
      return new Struct(arrowFields(type.fields));
    case 'list':
      return new List(new Field('element', arrowType(type.element), true));
    case 'map': {
      const pair = [new Field('key', arrowType(type.key), false), new Field('value', arrowType(type.value), true)];
      const map = new Map_(new Field('entries', new Struct<{ key: DataType; value: DataType }>(pair), false));
      // The constructor names its child `entries` whatever it is given, and Parquet's standard name is `key_value`.
      Object.assign(map.children[0], { name: 'key_value' });
      return map;
    }
  }
}
