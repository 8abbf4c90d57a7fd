import { BinaryWriter } from '@bufbuild/protobuf/wire';
import type { Descriptors, Field } from '../../../formats/protobuf/descriptors';
import { WIRE, WireReader, wireTypeOf } from '../../../formats/protobuf/wire';
import { type Level, levelIn, levelOf, type Part } from './message-levels';

/**
 * A kept record in which each packed list that `reader` takes as one number has a tag for every element, so that the
 * last one stands, as it does in a row that has no record. Throws `BadRecordError`.
 */
export function unpackRecord(writer: Descriptors, reader: Descriptors, record: Uint8Array): Uint8Array {
  let isChanged = false;
  const copy = (written: Level, read: Level, fields: WireReader, out: BinaryWriter): BinaryWriter => {
    while (fields.next()) {
      const { number, wireType } = fields;
      const [before, after] = [written(number), read(number)];
      const [from, to] = [levelIn(writer, before), levelIn(reader, after)];
      if (from && to && wireType === WIRE.length) {
        copy(from, to, fields.child(), out.tag(number, wireType).fork()).join();
      } else if (from && to && wireType === WIRE.startGroup) {
        copy(from, to, fields.child(), out.tag(number, wireType)).tag(number, WIRE.endGroup);
      } else if (before?.fieldKind === 'list' && after && isOneNumber(after) && wireType === WIRE.length) {
        isChanged = true;
        for (const run = fields.child(); run.position < run.end; ) {
          run.skipValue(wireTypeOf(after));
          out.tag(number, wireTypeOf(after)).raw(run.value());
        }
      } else {
        out.raw(record.subarray(fields.fieldStart, fields.position));
      }
    }
    return out;
  };
  const [written, read] = [writer, reader].map((side) => levelOf(side, side.record));
  const out = copy(written, read, new WireReader(record, 0, record.length), new BinaryWriter());
  return isChanged ? out.finish() : record;
}

function isOneNumber(field: Part): field is Field {
  return (field.fieldKind === 'scalar' || field.fieldKind === 'enum') && wireTypeOf(field) !== WIRE.length;
}
