import type { Column, ColumnType, Value } from '../../schema/column';
import { type Printer, plainPrinter } from '../../schema/json-writer';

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
      const toText = textPrinter(type);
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

/** A value's JSON, without the quotes around a single value. */
function textPrinter(type: ColumnType): Printer {
  if (type.kind === 'string' || type.kind === 'boolean') return String;
  const print = plainPrinter(type);
  return (value) => (Object.is(value, -0) ? '-0' : unquoted(print(value)));
}

function unquoted(json: string): string {
  return json[0] === '"' ? json.slice(1, -1) : json;
}
