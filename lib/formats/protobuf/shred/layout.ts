/* The shredder's side of the kernel: lib/parquet/kernel/wire describes each of these. */

export interface WireExports {
  leafAt(leaves: number, index: number): number;
  createArena(): number;
  takeBytes(arena: number, bytes: number): number;
  emptyArena(arena: number): void;
  shredRecords(table: number, batch: number, sizeLimit: number, firstLimit: number): Stop;
  finishRows(table: number): number;
  forgetRows(table: number): void;
  rowCount(table: number): number;
  digitsStart(table: number): number;
  digitsLength(table: number): number;
}

export enum Stop {
  done,
  gaveUp,
  full,
}

export enum Reader {
  bool,
  int32,
  sint32,
  uint32,
  int64,
  sint64,
  uint64,
  enumName,
  bits32,
  bits64,
  fixed32,
  fixed64,
  text,
  bytes,
  timestamp,
  date,
  wrapper,
  empty,
  serialized,
  jsonStruct,
  jsonList,
  jsonValue,
  struct,
  entry,
  rival,
}

/** In place of a record's flags. */
export const LEFT_OUT = 128;
/** Among the bits for a record's unknown fields. */
export const UNLISTED = 1 << 31;

const LOOKUP = ['denseCount', 'dense', 'sparseCount', 'sparse'] as const;

/** The members of the kernel's classes, in order. Each is 32 bits. */
export const LAYOUTS = {
  Span: ['start', 'length'],
  Lookup: LOOKUP,
  Message: [...LOOKUP, 'depth', 'isRow', 'required'],
  Field: [
    'tag',
    'reader',
    'leaf',
    'filled',
    'elementSize',
    'oneof',
    'detail',
    'above',
    'absent',
    'zero',
    'entries',
    'nextMap',
    'runStart',
    'runLimit',
    'runValues',
    'copyAt',
    'copyLimit',
  ],
  Rule: ['wireType', 'isList', 'isNumber', 'isUtf8', 'rules', 'deeper'],
  Table: [
    'root',
    'record',
    'fields',
    'fieldCount',
    'parent',
    'raw',
    'keep',
    'refuse',
    'keptPrefix',
    'rowSize',
    'size',
    'seed',
    'digits',
    'arena',
  ],
  Batch: ['count', 'next', 'bytes', 'starts', 'ends', 'keptBytes', 'keptStarts', 'keptEnds', 'flags', 'unknown'],
} as const;

export type ClassName = keyof typeof LAYOUTS;
export type Member<Name extends ClassName> = (typeof LAYOUTS)[Name][number];
/** Members that are left out are 0. */
export type Members<Name extends ClassName> = Partial<Record<Member<Name>, number | boolean>>;
