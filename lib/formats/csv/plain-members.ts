import { type Column, isScalar } from '../../schema/column';
import { isSecondsAndNanos } from '../../schema/time-text';
import { takesText } from './cells';
import type { Heading } from './header';
import { Piece } from './json-out';

/** `kept` is the text of a column that fills no field. Only `setField` knows the spellings of `other`. */
export type Kind = 'text' | 'kept' | 'number' | 'time' | 'binary' | 'json' | 'other' | 'struct';

/** One key of a row's object: a cell, or a struct whose fields are cells. */
export interface Member {
  readonly key: Piece;
  readonly kind: Kind;
  readonly column?: Column;
  readonly cell: number;
  readonly members: Member[];
  /** Whether an empty cell is an empty string. */
  readonly keepsEmpty: boolean;
  /** The JSON of `other` cells met before, by their hash. An empty piece is no value. */
  readonly known: Map<number, { readonly cell: Buffer; readonly json: Piece }>;
}

/**
 * The keys that the rows under a header have, in their order. Undefined if that order can differ from the headings':
 * where a struct's fields are not side by side, one column overwrites another, or a key is a number.
 */
export function plainMembers(headings: readonly Heading[], depth = 0, first = 0): Member[] | undefined {
  const members: Member[] = [];
  const names = new Set<string>();
  for (let index = 0, count = 1; index < headings.length; index += count) {
    const { key, path } = headings[index];
    const column = path?.[depth];
    const name = column?.name ?? key;
    const isAbove = (heading?: Heading): boolean => heading?.path?.[depth] === column && !!heading?.path?.[depth + 1];
    const isStruct = isAbove(headings[index]);
    for (count = 1; isStruct && isAbove(headings[index + count]); ) count++;
    const inner = isStruct ? plainMembers(headings.slice(index, index + count), depth + 1, first + index) : [];
    if (!inner || names.has(name) || /^\d+$/.test(name)) return undefined;
    names.add(name);
    const kind = isStruct ? 'struct' : kindOf(column);
    members.push({
      key: new Piece(`${JSON.stringify(name)}:`),
      kind,
      column,
      cell: first + index,
      members: inner,
      keepsEmpty: kind === 'text' && depth === 0 && !!column?.required,
      known: new Map(),
    });
  }
  return members;
}

function kindOf(column?: Column): Kind {
  if (!column) return 'kept';
  const { type } = column;
  if (takesText(type)) return 'text';
  if (type.kind === 'timestamp' || isSecondsAndNanos(type)) return 'time';
  if (type.kind === 'binary') return 'binary';
  if (!isScalar(type) || (type.kind === 'string' && !type.symbols)) return 'json';
  const isNumber = ['int32', 'int64', 'float', 'double', 'decimal'].includes(type.kind) && type.origin !== 'enum';
  return isNumber ? 'number' : 'other';
}
