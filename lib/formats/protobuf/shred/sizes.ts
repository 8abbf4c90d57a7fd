import type { ColumnType } from '../../../schema/column';

const VALUE_BYTES: Partial<Record<ColumnType['kind'], number>> = {
  int64: 8,
  double: 8,
  timestamp: 8,
  decimal: 16,
  struct: 0,
};

/**
 * What one slot of some columns counts towards the limits, without text and without the elements of lists. That is
 * its size in `RowBuffers`, where a rewrite will hold it, or its levels in the kernel if those take more.
 */
export function slotSize(types: readonly ColumnType[]): number {
  return Math.max(sum(types, vectorBytes), 2 * sum(types, nodeCount));
}

function sum(types: readonly ColumnType[], measure: (type: ColumnType) => number): number {
  return types.reduce((total, type) => total + measure(type), 0);
}

function fieldTypes(type: ColumnType): ColumnType[] {
  return type.kind === 'struct' ? type.fields.map((field) => field.type) : [];
}

function vectorBytes(type: ColumnType): number {
  // An enum that a record lacks may still take the bytes of a name.
  const zeroName = type.kind === 'string' ? type.symbols?.find(([number]) => number === 0)?.[1] : undefined;
  return 1 + (VALUE_BYTES[type.kind] ?? 4) + (zeroName?.length ?? 0) + sum(fieldTypes(type), vectorBytes);
}

function nodeCount(type: ColumnType): number {
  if (type.kind === 'list') return nodeCount(type.element);
  return 1 + sum(type.kind === 'map' ? [type.key, type.value] : fieldTypes(type), nodeCount);
}
