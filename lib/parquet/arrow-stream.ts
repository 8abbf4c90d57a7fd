import { BufferRegion, FieldNode, Message, RecordBatch } from 'apache-arrow/ipc/metadata/message';
import { Field, Schema } from 'apache-arrow/schema';
import { List, Struct } from 'apache-arrow/type';
import { arrowFields, arrowType } from '../schema/arrow-types';
import type { Column } from '../schema/column';
import type { Vector } from '../schema/row-buffers';

/* Column buffers as an Arrow IPC stream, the form that parquet-wasm takes, with one copy and no Arrow vectors. */

const NOTHING = new Uint8Array(0);
/** Reused from one stream to the next. */
let scratch = NOTHING;

/** The values to write for a leaf: its own, or others in the same slots. */
export type LeafValues = Pick<Vector, 'type' | 'words' | 'width' | 'data' | 'hasOffsets' | 'children'>;

/** A stream with the schema of `columns` and no rows. */
export function emptyStream(columns: readonly Column[]): Uint8Array {
  return stream([schemaMessage(arrowFields(columns))], [], 0);
}

/**
 * The first `rows` slots of some of the leaves below `vectors`, as a stream that is valid until the next is made.
 * Its names mean nothing, and a map is a list of its entries, so that a key or a value can go by itself. Parquet gives
 * each leaf the same levels as in the whole tree.
 */
export function leafStream(
  vectors: readonly Vector[],
  leaves: ReadonlyMap<Vector, LeafValues>,
  rows: number,
): Uint8Array {
  const nodes: FieldNode[] = [];
  const buffers: Uint8Array[] = [];
  const isWanted = (vector: Vector): boolean => leaves.has(vector) || vector.children.some(isWanted);
  const fieldsOf = (siblings: readonly Vector[], slots: number, key?: Vector): Field[] =>
    siblings.filter(isWanted).map((vector, index) => {
      const values = leaves.get(vector) ?? vector;
      const { type, children, words } = values;
      const nulls = nullCount(vector, slots);
      nodes.push(new FieldNode(slots, nulls));
      buffers.push(nulls ? packBits(vector.valid, slots) : NOTHING, ...valueBuffers(values, slots));
      const field = (arrow: Field['type']): Field => new Field(`f${index}`, arrow, vector !== key);
      if (type.kind === 'struct') return field(new Struct(fieldsOf(children, slots)));
      if (type.kind === 'list') return field(new List(fieldsOf(children, words[slots])[0]));
      if (type.kind !== 'map') return field(arrowType(type));
      nodes.push(new FieldNode(words[slots], 0));
      buffers.push(NOTHING);
      return field(new List(new Field('entry', new Struct(fieldsOf(children, words[slots], children[0])), false)));
    });
  const schema = schemaMessage(fieldsOf(vectors, rows));

  let bodyLength = 0;
  const regions = buffers.map(({ length }) => {
    bodyLength += padded(length);
    return new BufferRegion(bodyLength - padded(length), length);
  });
  const header = Message.encode(Message.from(new RecordBatch(rows, nodes, regions, null), bodyLength));
  return stream([schema, header], buffers, bodyLength);
}

function schemaMessage(fields: Field[]): Uint8Array {
  return Message.encode(Message.from(new Schema(fields), 0));
}

function stream(messages: readonly Uint8Array[], body: readonly Uint8Array[], bodyLength: number): Uint8Array {
  const size = messages.reduce((sum, { length }) => sum + 8 + padded(length), 8 + bodyLength);
  if (scratch.length < size) scratch = new Uint8Array(Math.ceil(size * 1.25));
  const view = new DataView(scratch.buffer);
  let position = 0;
  const write = (bytes: Uint8Array): void => {
    scratch.set(bytes, position);
    position += padded(bytes.length);
  };
  const writeMessage = (message: Uint8Array): void => {
    view.setInt32(position, -1, true);
    view.setInt32(position + 4, padded(message.length), true);
    position += 8;
    write(message);
  };
  messages.forEach(writeMessage);
  body.forEach(write);
  writeMessage(NOTHING);
  return scratch.subarray(0, position);
}

/** Decimals need their buffers on 16-byte boundaries. */
function padded(length: number): number {
  return (length + 15) & ~15;
}

function nullCount({ valid }: Vector, slots: number): number {
  const first = Buffer.from(valid.buffer, 0, slots).indexOf(0);
  let nulls = 0;
  if (first >= 0) for (let slot = first; slot < slots; slot++) nulls += 1 - valid[slot];
  return nulls;
}

function valueBuffers({ type, words, width, data, hasOffsets, children }: LeafValues, slots: number): Uint8Array[] {
  if (type.kind === 'struct') return [];
  if (type.kind === 'boolean') return [packBits(words, slots)];
  if (!hasOffsets) return [new Uint8Array(words.buffer, 0, 4 * width * slots)];
  const offsets = new Uint8Array(words.buffer, 0, 4 * (slots + 1));
  return children.length > 0 ? [offsets] : [offsets, data.subarray(0, words[slots])];
}

function packBits(flags: Uint8Array | Int32Array, count: number): Uint8Array {
  const bits = new Uint8Array((count + 7) >> 3);
  for (let index = 0; index < count; index++) bits[index >> 3] |= flags[index] << (index & 7);
  return bits;
}
