import type { Value } from '../../schema/column';
import type { MessageField } from '../../schema/format';
import { isValid } from '../scan/strings';
import { NumberVector, TextVector, type Vector } from '../scan/vectors';
import { type ByteSink, type Literal, literal } from './byte-sink';
import { type IndexWriter, repeating } from './packed-rows';

const MAX_REMEMBERED = 256;

/** Writes the fields of a protobuf message. */
export function packedMessage(
  sink: ByteSink,
  fields: readonly MessageField[],
): (vectors: readonly Vector[]) => IndexWriter {
  return (vectors) => {
    const writers = fields.map((field) => fieldWriter(sink, field, vectors[field.index]));
    return (index) => {
      for (const write of writers) write(index);
    };
  };
}

/** Null, zero and whatever is unusual are left to the field's own encoder. */
function fieldWriter(sink: ByteSink, { form, tag, encode }: MessageField, vector: Vector): IndexWriter {
  const known = new Map<Value, Literal>();
  const remembered: IndexWriter = (index) => {
    const value = vector.at(index);
    const bytes = known.get(value) ?? literal(encode(value));
    if (known.size < MAX_REMEMBERED && !known.has(value)) known.set(value, bytes);
    sink.literal(bytes);
  };
  const encoded: IndexWriter = (index) => sink.raw(encode(vector.at(index)));
  if (form === 'choice') return vector instanceof TextVector ? repeating(sink, vector, remembered) : remembered;

  if (form === 'string' && vector instanceof TextVector) {
    const { offsets } = vector;
    return (index) => {
      if (offsets[index] === offsets[index + 1]) return remembered(index);
      sink.varint(tag);
      sink.varint(offsets[index + 1] - offsets[index]);
      sink.item(vector, index);
    };
  }
  if (form === undefined || !(vector instanceof NumberVector)) return encoded;
  const { doubles, validity } = vector;
  const isFloating = form === 'double' || form === 'float';
  return (index) => {
    const value = doubles[index];
    if (Object.is(value, 0) || !isValid(validity, index)) return remembered(index);
    if (!(isFloating ? Number.isFinite(value) : value > 0 && Number.isSafeInteger(value))) return encoded(index);
    sink.varint(tag);
    if (isFloating) sink.ieee(value, form);
    else sink.varint(value);
  };
}
