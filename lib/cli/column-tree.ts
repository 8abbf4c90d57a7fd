import { type Column, type ColumnType, leavesOf, typeName } from '../schema/column';
import type { PartitionField, TableShape } from '../schema/table-schema';

type Line = readonly [name: string, type: string, field: string, notes: string];

const ENUM_NAMES_SHOWN = 4;

/** A table's columns as an indented, aligned tree. */
export function formatColumnTree(shape: TableShape): string {
  const lines: Line[] = [['COLUMN', 'TYPE', 'FIELD', 'NOTES']];
  const visit = (columns: readonly Column[], above: readonly string[]): void => {
    for (const column of columns) {
      const path = [...above, column.name];
      const inner = innermost(column.type);
      const field = column.id === undefined ? '' : `${column.id} ${inner.origin ?? ''}`;
      lines.push(['  '.repeat(above.length) + column.name, typeName(column.type), field, notesOn(column, path, shape)]);
      if (inner.kind === 'struct') visit(inner.fields, path);
    }
  };
  visit(shape.columns, []);

  const widths = lines[0].map((_, index) => lines.reduce((widest, line) => Math.max(widest, line[index].length), 0));
  const aligned = lines.map((line) =>
    line
      .map((cell, index) => cell.padEnd(widths[index]))
      .join('  ')
      .trimEnd(),
  );
  return `${shape.source.message}: ${leavesOf(shape.columns).length} leaf columns\n\n${aligned.join('\n')}\n`;
}

function innermost(type: ColumnType): ColumnType {
  if (type.kind === 'list') return innermost(type.element);
  return type.kind === 'map' ? innermost(type.value) : type;
}

function notesOn(column: Column, path: readonly string[], shape: TableShape): string {
  const name = path.join('.');
  const notes: string[] = [];
  const partition = shape.partitionBy.find((field) => field.column === name);
  if (partition) notes.push(column.hidden ? `partition: ${expressionOf(partition)}` : 'partition');
  const sortKey = shape.sortBy.findIndex((field) => field.join('.') === name);
  if (sortKey >= 0) notes.push(`sort key ${sortKey + 1}`);
  if (column.lookup && column.hidden !== 'removed') notes.push('bloom filter');
  if (column.hidden === 'system' || column.hidden === 'removed') notes.push(column.hidden);
  else if (!column.hidden && !column.zero) notes.push('nullable');

  const inner = innermost(column.type);
  if (inner.kind === 'string' && inner.symbols) {
    const names = inner.symbols.slice(0, ENUM_NAMES_SHOWN).map(([, symbol]) => symbol);
    notes.push([...names, ...(inner.symbols.length > names.length ? ['...'] : [])].join(' | '));
  }
  return notes.join(', ');
}

function expressionOf({ source, grain, unit }: PartitionField): string {
  return grain ? `${grain}(${source.join('.')}${unit ? `, ${unit}` : ''})` : source.join('.');
}
