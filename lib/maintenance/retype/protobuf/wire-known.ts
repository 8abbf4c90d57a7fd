import { BinaryWriter } from '@bufbuild/protobuf/wire';
import { JSON_TYPES, ORIGIN } from '../../../formats/protobuf/columns';
import { WIRE } from '../../../formats/protobuf/wire';
import { writeJsonText } from '../../../formats/protobuf/write/message-struct';
import { dateParts } from '../../../formats/protobuf/write/values';
import { wellKnownFields } from '../../../schema/changes/type-changes';
import { BadRecordError } from '../../../schema/errors';
import { getValue } from '../../../schema/get-value';
import { splitMicros } from '../../../schema/json-scalars';
import type { Vector } from '../../../schema/row-buffers';
import type { RowTimes } from './row-times';
import type { WireBuffer } from './wire-buffer';
import { checkedScalar, tagged, type Write, zeroTest } from './wire-scalars';

/** Writes the body of a message whose column is not a struct. */
export function scalarMessageWriter(out: WireBuffer, vector: Vector, times: RowTimes): Write {
  const { kind, origin = '' } = vector.type;
  if (origin === ORIGIN.empty) return () => {};
  if (origin === ORIGIN.serialized) return (slot) => out.raw(vector.bytesAt(slot));
  if (JSON_TYPES.has(origin)) return (slot) => out.raw(jsonBody(origin, getValue(vector, slot) as string));
  if (kind === 'timestamp' || kind === 'date') {
    return (slot) => {
      const value = getValue(vector, slot);
      const parts = kind === 'date' ? dateParts(value as number) : splitMicros(times.next(vector, value as bigint));
      for (const [index, part] of parts.entries()) {
        if (part === 0) continue;
        out.tag(index + 1, WIRE.varint);
        out.varint(part, Math.floor(part / 2 ** 32));
      }
    };
  }
  const [wrapped] = wellKnownFields(vector.type) ?? [];
  const [write, isZero] = [tagged(out, 1, checkedScalar(out, vector, wrapped)), zeroTest(vector)];
  return (slot) => {
    if (!isZero(slot)) write(slot);
  };
}

function jsonBody(typeName: string, text: string): Uint8Array {
  const writer = new BinaryWriter();
  try {
    writeJsonText(writer, typeName.slice(typeName.lastIndexOf('.') + 1), text);
  } catch (cause) {
    throw new BadRecordError(`the text is not the JSON of a ${typeName}`, { cause });
  }
  return writer.finish();
}
