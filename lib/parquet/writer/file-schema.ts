import { type Column, type ColumnType, physicalName, type ScalarType } from '../../schema/column';
import type { Thrift } from '../footer';

/* The numbers of parquet.thrift's `Type`, `FieldRepetitionType` and `ConvertedType`. */
const TYPES = { boolean: 0, int32: 1, date: 1, int64: 2, timestamp: 2, float: 4, double: 5, string: 6, binary: 6 };
const FIXED_BYTES = 7;
const [REQUIRED, OPTIONAL, REPEATED] = [0, 1, 2];
const [UTF8, MAP, LIST, DECIMAL, DATE, TIMESTAMP_MICROS] = [0, 1, 3, 5, 6, 10];

export interface PhysicalType {
  readonly id: number;
  /** The bytes of a `FIXED_LEN_BYTE_ARRAY`. */
  readonly length?: number;
}

/** How values of a type are stored. Every file of a table agrees on this, whichever version wrote it. */
export function physicalType(type: ScalarType): PhysicalType {
  if (type.kind !== 'decimal') return { id: TYPES[type.kind] };
  const { precision } = type;
  if (precision > 1 && precision <= 9) return { id: TYPES.int32 };
  if (precision <= 18) return { id: TYPES.int64 };
  return { id: FIXED_BYTES, length: Math.ceil((precision * Math.log2(10) + 1) / 8) };
}

/** The bytes of an integer, a decimal, a date or a timestamp in a file. */
export function storedWidth(type: ScalarType): number {
  const { id, length } = physicalType(type);
  return length ?? (id === TYPES.int32 ? 4 : 8);
}

/** A footer's flattened schema. Everything is optional but a map's keys, and lists have three levels. */
export function fileSchema(columns: readonly Column[]): Thrift[] {
  return [{ field_4: Buffer.from('schema'), field_5: columns.length }, ...columns.flatMap(columnElements)];
}

function columnElements(column: Column): Thrift[] {
  return elements(physicalName(column), column.type, OPTIONAL, column.columnId);
}

function elements(name: string, type: ColumnType, repetition: number, fieldId?: number): Thrift[] {
  const head = { field_3: repetition, field_4: Buffer.from(name) };
  const repeated = (level: string, children: number): Thrift => ({
    field_3: REPEATED,
    field_4: Buffer.from(level),
    field_5: children,
  });
  switch (type.kind) {
    case 'struct':
      return [{ ...head, field_5: type.fields.length, field_9: fieldId }, ...type.fields.flatMap(columnElements)];
    case 'list':
      return [
        { ...head, field_5: 1, field_6: LIST, field_9: fieldId, field_10: { field_3: {} } },
        repeated('list', 1),
        ...elements('element', type.element, OPTIONAL),
      ];
    case 'map':
      return [
        { ...head, field_5: 1, field_6: MAP, field_9: fieldId, field_10: { field_2: {} } },
        repeated('key_value', 2),
        ...elements('key', type.key, REQUIRED),
        ...elements('value', type.value, OPTIONAL),
      ];
    default: {
      const { id, length } = physicalType(type);
      const { field_10, ...converted } = annotation(type);
      return [{ field_1: id, field_2: length, ...head, ...converted, field_9: fieldId, field_10 }];
    }
  }
}

/** A scalar's converted type, for older readers, and its logical type. */
function annotation(type: ScalarType): Thrift {
  switch (type.kind) {
    case 'string':
      return { field_6: UTF8, field_10: { field_1: {} } };
    case 'date':
      return { field_6: DATE, field_10: { field_6: {} } };
    case 'timestamp':
      return { field_6: TIMESTAMP_MICROS, field_10: { field_8: { field_1: !type.local, field_2: { field_2: {} } } } };
    case 'decimal': {
      const { scale, precision } = type;
      const logical = { field_5: { field_1: scale, field_2: precision } };
      return { field_6: DECIMAL, field_7: scale, field_8: precision, field_10: logical };
    }
    default:
      return {};
  }
}
