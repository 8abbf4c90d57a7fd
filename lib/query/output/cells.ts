import type { Column, ColumnType, ScalarType, Value } from '../../schema/column';
import { floorDivide, formatDate, formatDecimal } from '../../schema/scalar-text';

/** One column of a flat table. */
export interface Cell {
  readonly heading: string;
  readonly type: ColumnType;
  text(row: readonly Value[]): string | null;
}

/** A struct's fields become columns named by their paths. A list or a map is one column of JSON. */
export function cellsOf(columns: readonly Column[]): Cell[] {
  return columns.flatMap(({ name, type }, index): Cell[] => {
    if (type.kind !== 'struct') {
      const toText = (value: Value): string =>
        type.kind === 'list' || type.kind === 'map' ? jsonText(value, type) : scalarText(value, type);
      return [{ heading: name, type, text: (row) => (row[index] === null ? null : toText(row[index])) }];
    }
    return cellsOf(type.fields).map((cell) => ({
      heading: `${name}.${cell.heading}`,
      type: cell.type,
      text: (row) => (row[index] === null ? null : cell.text(row[index] as readonly Value[])),
    }));
  });
}

export function isNumeric({ kind }: ColumnType): boolean {
  return kind === 'int32' || kind === 'int64' || kind === 'decimal' || kind === 'float' || kind === 'double';
}

function scalarText(value: Value, type: ScalarType): string {
  switch (type.kind) {
    case 'binary':
      return Buffer.from(value as Uint8Array).toString('base64');
    case 'decimal':
      return formatDecimal(value as bigint, type.scale);
    case 'date':
      return formatDate(value as number);
    case 'timestamp': {
      const seconds = floorDivide(value as bigint, 1_000_000n);
      const micros = String((value as bigint) - seconds * 1_000_000n).padStart(6, '0');
      const fraction = `.${micros}`.replace(/\.000000$|000$/, '');
      return `${new Date(Number(seconds) * 1000).toISOString().slice(0, -5)}${fraction}Z`;
    }
    case 'float':
    case 'double':
      if (Object.is(value, -0)) return '-0';
      return String(type.kind === 'float' ? shortestFloat(value as number) : value);
    default:
      return String(value);
  }
}

/** The 32-bit 0.1 is 0.10000000149011612 as a double. */
function shortestFloat(value: number): number {
  for (let digits = 6; digits <= 9; digits++) {
    const short = Number(value.toPrecision(digits));
    if (Math.fround(short) === value) return short;
  }
  return value;
}

function jsonText(value: Value, type: ColumnType): string {
  if (value === null) return 'null';
  const items = value as readonly Value[];
  switch (type.kind) {
    case 'list':
      return `[${items.map((item) => jsonText(item, type.element)).join(',')}]`;
    case 'map': {
      const entries = (items as readonly Value[][]).map(
        ([key, item]) => `${JSON.stringify(scalarText(key, type.key))}:${jsonText(item, type.value)}`,
      );
      return `{${entries.join(',')}}`;
    }
    case 'struct': {
      const fields = type.fields.flatMap((field, index) =>
        items[index] === null ? [] : [`${JSON.stringify(field.name)}:${jsonText(items[index], field.type)}`],
      );
      return `{${fields.join(',')}}`;
    }
    default: {
      const isBare = type.kind === 'boolean' || (type.kind !== 'date' && Number.isFinite(value));
      return isBare ? scalarText(value, type) : JSON.stringify(scalarText(value, type));
    }
  }
}
