import { type DescEnum, type DescMessage, type DescOneof, ScalarType as Scalar } from '@bufbuild/protobuf';
import { type Column, PARENT_COLUMN, type StringType, type StructType } from '../../schema/column';
import { digitsLabel } from '../../schema/cut-digits';
import { DECODED } from '../../schema/format';
import type { RowBuffers, Vector } from '../../schema/row-buffers';
import { checkMessage } from './canonical';
import { ORIGIN, WRAPPERS } from './columns';
import { type Descriptors, type Field, isGroup } from './descriptors';
import { JSON_READERS } from './read-json';
import { cursor, EnumNames } from './read-values';
import { scalarWireType, WIRE, WireReader } from './wire';

/*
 * Writes the source of a decoder: one function `(p, e, i)` for each message in the column tree, which reads the bytes
 * from `p` to `e` into slot `i`. The source is built from numbers and from this file's own text alone. Whatever comes
 * from a schema reaches it as a constant `c<index>`. The tests keep a snapshot of a small one.
 */

export interface DecoderSource {
  /** The body of a function of `constants` and the exports of read-values.ts. It returns the record's function. */
  readonly source: string;
  readonly constants: readonly unknown[];
}

/** A field of a message, and where it goes. */
interface Slot {
  readonly number: number;
  readonly oneof?: DescOneof;
  /** The wire types that it may have, each with the statements that read it. */
  readonly reads: readonly (readonly [wireType: number, code: string])[];
  /** Whether a second occurrence overrides or merges with the first, which the slow path sorts out. */
  readonly single?: boolean;
  readonly before?: string;
  readonly absent?: string;
  readonly after?: string;
}

/** One value of a field: a singular field's, a list's element, or a map's key or value. */
interface Target {
  readonly number: number;
  readonly type: DescMessage | DescEnum | Scalar;
  readonly group?: boolean;
  readonly vector: Vector;
  /** How many messages lie around it. */
  readonly depth: number;
}

interface ValueCode {
  readonly wireType: number;
  read(slot: string): string;
  /** Writes the type's zero value, or the empty message. */
  zero(slot: string): string;
}

class Program {
  readonly functions: string[] = [];
  readonly constants = new Map<unknown, string>();

  readonly labels = new Map<Vector, Uint8Array>();

  constructor(readonly descriptors: Descriptors) {}

  label(vector: Vector, path: readonly Column[]): void {
    const { type, children } = vector;
    if (type.kind === 'timestamp') this.labels.set(vector, digitsLabel(path));
    for (const [at, child] of children.entries())
      this.label(child, type.kind === 'struct' ? [...path, type.fields[at]] : path);
  }

  constant(value: unknown): string {
    if (!this.constants.has(value)) this.constants.set(value, `c${this.constants.size}`);
    return this.constants.get(value) as string;
  }

  define(lines: readonly (string | false | undefined)[]): string {
    const name = `m${this.functions.length}`;
    this.functions.push(`function ${name}(p, e, i) {\n  ${lines.filter(Boolean).join('\n  ')}\n}`);
    return name;
  }
}

export function generateDecoder(descriptors: Descriptors, buffers: RowBuffers): DecoderSource {
  const program = new Program(descriptors);
  program.label(buffers.root, []);
  const depth = descriptors.rowsPath.length + 1;
  const row = messageFunction(program, fieldSlots(program, descriptors.row, buffers.root, depth), depth, true);
  const entry = levelFunction(program, 0, buffers.vector(PARENT_COLUMN), row);
  const names = [...program.constants.values()];
  const source = [`const [${names.join(', ')}] = constants;`, ...program.functions, `return ${entry};`].join('\n');
  return { source, constants: [...program.constants.keys()] };
}

/** The function of a message on the path to the row, which holds one message of the next level. */
function levelFunction(program: Program, level: number, parent: Vector | undefined, rowFunction: string): string {
  const { record, rowsPath } = program.descriptors;
  if (level === rowsPath.length) return rowFunction;
  const { number } = rowsPath[level];
  const depth = level + 1;
  const inner = parent?.children[(parent.type as StructType).fields.findIndex(({ id }) => id === number)];
  const next = levelFunction(program, level + 1, inner, rowFunction);
  const valid = inner ? `${program.constant(inner)}.valid[i] = 1; ` : '';
  const read = framed(number, isGroup(rowsPath[level]), depth, (from, to) => `${valid}${next}(${from}, ${to}, i);`);
  const element: Slot = { number, reads: [read], single: true, absent: 'throw GIVE_UP;' };
  const siblings = parent ? fieldSlots(program, rowsPath[level - 1]?.message ?? record, parent, depth, number) : [];
  return messageFunction(program, [...siblings, element], depth);
}

function messageFunction(program: Program, slots: readonly Slot[], depth: number, isRow = false): string {
  // Which fields were seen is kept in small integers, 30 to each.
  const word = (index: number): string => `s${Math.floor(index / 30)}`;
  const isSeen = (index: number): string => `${word(index)} & ${1 << (index % 30)}`;
  const words = [...new Set(slots.map((_, index) => word(index)))];
  const oneofs = [...new Set(slots.flatMap(({ oneof }) => oneof ?? []))];

  const cases = slots.flatMap(({ number, oneof, single, reads }, index) => {
    const member = oneof && `o${oneofs.indexOf(oneof)}++`;
    const repeats = member ?? (single && isSeen(index));
    return [
      `    case ${number}:`,
      repeats && `      if (${repeats}) throw GIVE_UP;`,
      ...reads.map(([wireType, code], nth) => `      ${nth ? 'else ' : ''}if ((t & 7) === ${wireType}) { ${code} }`),
      reads.length > 0 && '      else throw GIVE_UP;',
      reads.length === 0 && `      p = skip(p, e, t, ${depth});`,
      `      ${word(index)} |= ${1 << (index % 30)};`,
      '      break;',
    ];
  });
  return program.define([
    'const b = cursor.bytes, start = p;',
    ...[...words, ...oneofs.map((_, index) => `o${index}`)].map((name) => `let ${name} = 0;`),
    ...slots.map(({ before }) => before),
    'while (p < e) {',
    '  let t = b[p++];',
    '  if (t > 127) { p = longTag(p - 1); t = cursor.low; }',
    '  switch (t >>> 3) {',
    ...cases,
    `    default: p = skip(p, e, t, ${depth});`,
    '  }',
    '}',
    'if (p !== e) throw GIVE_UP;',
    ...slots.map(({ absent }, index) => absent && `if (!(${isSeen(index)})) { ${absent} }`),
    ...slots.map(({ after }) => after),
    isRow && `if (e > start && !(${words.join(' | ') || 0})) cursor.flags |= ${DECODED.foreign};`,
  ]);
}

/** The slots of a struct's columns, and of the oneof members without a column that would still unset one. */
function fieldSlots(program: Program, message: DescMessage, struct: Vector, depth: number, except?: number): Slot[] {
  const fields = program.descriptors.fieldsOf(message);
  const slots = (struct.type as StructType).fields.flatMap((column, index) => {
    const field = column.id === undefined || column.id === except ? undefined : fields.get(column.id);
    return field ? [fieldSlot(program, field, column, struct.children[index], depth)] : [];
  });
  const numbers = new Set([except, ...slots.map(({ number }) => number)]);
  const members = [...new Set(slots.flatMap(({ oneof }) => oneof?.fields ?? []))].filter(
    ({ number }) => !numbers.has(number),
  );
  return [...slots, ...members.map(({ number, oneof }) => ({ number, oneof, reads: [] }))];
}

function fieldSlot(program: Program, field: Field, column: Column, vector: Vector, depth: number): Slot {
  const target = { number: field.number, type: field.message ?? field.enum ?? field.scalar, vector, depth };
  if (field.fieldKind === 'map') return mapSlot(program, field.mapKey, target);
  const group = isGroup(field);
  if (field.fieldKind === 'list') return listSlot(program, { ...target, group });
  if (column.zero) return zeroSlot(program, target);

  const { wireType, read } = valueCode(program, { ...target, group });
  const valid = `${program.constant(vector)}.valid[i]`;
  return {
    number: field.number,
    oneof: field.oneof,
    single: true,
    reads: [[wireType, `${valid} = 1; ${read('i')}`]],
    absent: `${valid} = 0; ${closeOffsets(program, vector)}`,
  };
}

/** A value that is its zero when absent. */
function zeroSlot(program: Program, target: Target): Slot {
  const { wireType, read, zero } = valueCode(program, target);
  return { number: target.number, single: true, reads: [[wireType, read('i')]], absent: zero('i') };
}

/** Ends slot `i` of everything of variable size in a null value. */
function closeOffsets(program: Program, vector: Vector): string {
  if (vector.hasOffsets) return `${program.constant(vector)}.words[i + 1] = ${program.constant(vector)}.words[i];`;
  const fields = vector.children.map((child) => closeOffsets(program, child)).filter(Boolean);
  return fields.length > 1 ? `${program.define(fields)}(0, 0, i);` : fields.join('');
}

function listSlot(program: Program, target: Target): Slot {
  const { wireType, read } = valueCode(program, { ...target, vector: target.vector.children[0] });
  const { next, reserve, ...bounds } = elements(program, target);
  const one = `${reserve} ${read(next)} ${next}++;`;
  const packed = `p = length(p, e); const q = p + cursor.low; while (p < q) { ${one} } if (p !== q) throw GIVE_UP;`;
  const reads: [number, string][] = [[wireType, one]];
  if (wireType !== WIRE.length && wireType !== WIRE.startGroup) reads.unshift([WIRE.length, packed]);
  return { number: target.number, reads, ...bounds };
}

function mapSlot(program: Program, keyType: Scalar, target: Target): Slot {
  const { number, vector, depth } = target;
  const [keys, values] = vector.children;
  const key = zeroSlot(program, { number: 1, type: keyType, vector: keys, depth });
  const entry = messageFunction(program, [key, zeroSlot(program, { ...target, number: 2, vector: values })], depth);
  const { next, reserve, before, after } = elements(program, target);
  const read = framed(number, false, depth, (from, to) => `${reserve} ${entry}(${from}, ${to}, ${next}++);`);
  const unique = `uniqueKeys(${program.constant(keys)}, ${program.constant(vector)}.words[i], ${next});`;
  return { number, reads: [read], before, after: `${after} ${unique}` };
}

/** The variable that holds the next element's slot in a list or a map, and the statements around it. */
function elements(
  program: Program,
  { number, vector }: Target,
): Record<'next' | 'reserve' | 'before' | 'after', string> {
  const [next, list] = [`n${number}`, program.constant(vector)];
  return {
    next,
    reserve: `if (${next} >= ${program.constant(vector.children[0])}.capacity) ${list}.reserveElements(${next} + 1);`,
    before: `let ${next} = ${list}.words[i];`,
    after: `${list}.words[i + 1] = ${next};`,
  };
}

function isMessage(type: Target['type']): type is DescMessage {
  return typeof type === 'object' && type.kind === 'message';
}

function valueCode(program: Program, target: Target): ValueCode {
  const { type, number, group = false, depth, vector } = target;
  if (isMessage(type)) {
    const body = messageBody(program, type, vector, depth + 1);
    return {
      wireType: group ? WIRE.startGroup : WIRE.length,
      read: (slot) => framed(number, group, depth, (from, to) => body(from, to, slot))[1],
      zero: (slot) => body('0', '0', slot),
    };
  }
  if (typeof type === 'number') return scalarCode(program, type, vector);
  if (vector.type.kind === 'int32') return scalarCode(program, Scalar.INT32, vector);
  const names = program.constant(new EnumNames((vector.type as StringType).symbols ?? []));
  const column = program.constant(vector);
  return {
    wireType: WIRE.varint,
    read: (slot) => `p = ${names}.read(p, ${column}, ${slot});`,
    zero: (slot) => `${names}.put(0, ${column}, ${slot});`,
  };
}

/** Statements that find a message's bytes, hand them to `body`, and move past them. */
function framed(
  number: number,
  group: boolean,
  depth: number,
  body: (from: string, to: string) => string,
): [number, string] {
  return group
    ? [WIRE.startGroup, `const from = p; p = group(p, e, ${number}, ${depth}); ${body('from', 'cursor.low')}`]
    : [WIRE.length, `const from = length(p, e); p = from + cursor.low; ${body('from', 'p')}`];
}

function messageBody(
  program: Program,
  message: DescMessage,
  vector: Vector,
  depth: number,
): (from: string, to: string, slot: string) => string {
  const { kind, origin = '' } = vector.type;
  const column = program.constant(vector);
  if (kind === 'timestamp' || kind === 'date') {
    const reader = kind === 'date' ? 'date' : 'timestamp';
    return (from, to, slot) =>
      `${reader}(${from}, ${to}, ${column}, ${slot}, ${depth}, ${program.constant(program.labels.get(vector))});`;
  }
  let name: string;
  if (Object.hasOwn(JSON_READERS, origin)) {
    name = program.constant((start: number, end: number, slot: number): void =>
      vector.setBytes(slot, Buffer.from(JSON_READERS[origin](new WireReader(cursor.bytes, start, end, depth)))),
    );
  } else if (origin === ORIGIN.serialized) {
    name = program.constant((start: number, end: number, slot: number): void => {
      checkMessage(program.descriptors, message, cursor.bytes, start, end, depth);
      vector.setBytes(slot, cursor.bytes.subarray(start, end));
    });
  } else if (origin === ORIGIN.empty) {
    name = program.define([`${messageFunction(program, [], depth)}(p, e, i);`, `${column}.words[i] = 1;`]);
  } else if (WRAPPERS.has(origin)) {
    const value = zeroSlot(program, { number: 1, type: message.fields[0].scalar as Scalar, vector, depth });
    name = messageFunction(program, [value], depth);
  } else {
    name = messageFunction(program, fieldSlots(program, message, vector, depth), depth);
  }
  return (from, to, slot) => `${name}(${from}, ${to}, ${slot});`;
}

const SCALAR_READERS: Record<Scalar, string> = {
  [Scalar.BOOL]: 'bool',
  [Scalar.INT32]: 'int32',
  [Scalar.SINT32]: 'sint32',
  [Scalar.UINT32]: 'uint32',
  [Scalar.INT64]: 'int64',
  [Scalar.SINT64]: 'sint64',
  [Scalar.UINT64]: 'uint64',
  [Scalar.FLOAT]: 'bits32',
  [Scalar.SFIXED32]: 'bits32',
  [Scalar.FIXED32]: 'fixed32',
  [Scalar.DOUBLE]: 'bits64',
  [Scalar.SFIXED64]: 'bits64',
  [Scalar.FIXED64]: 'fixed64',
  [Scalar.STRING]: 'string',
  [Scalar.BYTES]: 'bytes',
};

function scalarCode(program: Program, scalar: Scalar, vector: Vector): ValueCode {
  const wireType = scalarWireType(scalar);
  const column = program.constant(vector);
  const words = (slot: string): string[] =>
    Array.from({ length: vector.width }, (_, word) => `${column}.words[${vector.width} * ${slot} + ${word}]`);
  return {
    wireType,
    read: (slot) => `p = ${SCALAR_READERS[scalar]}(p, ${wireType === WIRE.length ? 'e, ' : ''}${column}, ${slot});`,
    zero: (slot) =>
      vector.hasOffsets
        ? `${column}.words[${slot} + 1] = ${column}.words[${slot}];`
        : `${words(slot).join(' = ')} = 0;`,
  };
}
