import { BufferRegion, FieldNode, Message, RecordBatch } from 'apache-arrow/ipc/metadata/message';
import { Schema } from 'apache-arrow/schema';
import { arrowFields } from '../schema/arrow-types';
import type { Column } from '../schema/column';
import type { Vector } from '../schema/row-buffers';

/* Column buffers as an Arrow IPC stream, the form that parquet-wasm takes, with one copy and no Arrow objects. */

/** Reused from one stream to the next. */
let scratch = new Uint8Array(0);

/** The message that opens every stream of these columns. */
export function schemaMessage(columns: readonly Column[]): Uint8Array {
  return Message.encode(Message.from(new Schema(arrowFields(columns)), 0));
}

/** The first `rows` slots of `vectors` as a stream of one batch. It is valid until the next call. */
export function arrowStream(schema: Uint8Array, vectors: readonly Vector[], rows: number): Uint8Array {
  const nodes: FieldNode[] = [];
  const buffers: Uint8Array[] = [];
  for (const vector of vectors) collect(vector, rows, nodes, buffers);

  let bodyLength = 0;
  const regions = buffers.map(({ length }) => {
    const region = new BufferRegion(bodyLength, length);
    bodyLength += padded(length);
    return region;
  });
  const header = Message.encode(Message.from(new RecordBatch(rows, nodes, regions, null), bodyLength));

  const size = 24 + padded(schema.length) + padded(header.length) + bodyLength;
  if (scratch.length < size) scratch = new Uint8Array(size * 1.25);
  const view = new DataView(scratch.buffer);
  let position = 0;
  const writeMessage = (message: Uint8Array): void => {
    view.setInt32(position, -1, true);
    view.setInt32(position + 4, padded(message.length), true);
    scratch.set(message, position + 8);
    position += 8 + padded(message.length);
  };
  writeMessage(schema);
  writeMessage(header);
  for (const [index, buffer] of buffers.entries()) scratch.set(buffer, position + regions[index].offset);
  position += bodyLength;
  writeMessage(NOTHING);
  return scratch.subarray(0, position);
}

const NOTHING = new Uint8Array(0);

/** Decimals need their buffers on 16-byte boundaries. */
function padded(length: number): number {
  return (length + 15) & ~15;
}

function collect(vector: Vector, slots: number, nodes: FieldNode[], buffers: Uint8Array[]): void {
  const { type, valid, words, width, children } = vector;
  const firstNull = Buffer.from(valid.buffer, 0, slots).indexOf(0);
  let nulls = 0;
  if (firstNull >= 0) for (let slot = firstNull; slot < slots; slot++) nulls += 1 - valid[slot];
  nodes.push(new FieldNode(slots, nulls));
  buffers.push(nulls ? packBits(valid, slots) : NOTHING);

  if (type.kind === 'struct') {
    for (const child of children) collect(child, slots, nodes, buffers);
  } else if (type.kind === 'boolean') {
    buffers.push(packBits(words, slots));
  } else if (!vector.hasOffsets) {
    buffers.push(new Uint8Array(words.buffer, 0, 4 * width * slots));
  } else {
    const size = words[slots];
    buffers.push(new Uint8Array(words.buffer, 0, 4 * (slots + 1)));
    if (children.length === 0) buffers.push(vector.data.subarray(0, size));
    if (type.kind === 'map') {
      nodes.push(new FieldNode(size, 0));
      buffers.push(NOTHING);
    }
    for (const child of children) collect(child, size, nodes, buffers);
  }
}

function packBits(flags: Uint8Array | Int32Array, count: number): Uint8Array {
  const bits = new Uint8Array((count + 7) >> 3);
  for (let index = 0; index < count; index++) bits[index >> 3] |= flags[index] << (index & 7);
  return bits;
}
