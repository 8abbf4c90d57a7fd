import type { DescMessage } from '@bufbuild/protobuf';
import { openFormat } from '../../../formats/open-format';
import { type Descriptors, openDescriptors } from '../../../formats/protobuf/descriptors';
import { itemType } from '../../../schema/changes/type-changes';
import { type Column, PARENT_COLUMN } from '../../../schema/column';
import type { RowBuffers } from '../../../schema/row-buffers';
import { fieldsOf } from '../pair-columns';
import { oneRow, recordPlacer } from '../place-record';
import type { OpenRereader, ReadRow } from '../rereader';
import { RowTimes } from './row-times';
import { unpackRecord } from './unpack-record';
import { WireBuffer } from './wire-buffer';
import { recordWriter } from './wire-rows';

/** Writes a row back to wire bytes under the old schema, and decodes those under the new one. */
export const protobufRereader: OpenRereader = (from, to, source) => {
  const [writer, reader] = [openDescriptors(from.source), openDescriptors(to.source)];
  const out = new WireBuffer();
  const times = new RowTimes(source);
  let fresh: RowBuffers | undefined;
  const all = from.columns.map((column, index) => ({ column, vector: source.root.children[index] }));
  const writeWhole = recordWriter({ out, times, writer, reader, writesRemoved: true }, all, to.columns);
  return {
    affects: ({ before, after }) => holdsOneof(writer, writer.row, before) || holdsOneof(reader, reader.row, after),
    reader(pairs): ReadRow {
      const members = pairs.map(({ before, source: vector }) => ({ column: before, vector }));
      const write = recordWriter({ out, times, writer, reader, writesRemoved: false }, members, to.columns);
      fresh = oneRow(pairs.map(({ after }) => after));
      const decode = recordPlacer(openFormat(to.source), pairs, 'protobuf', fresh);
      return (row, targetRow) => {
        out.length = 0;
        times.start(row);
        write(row);
        return decode(out.bytes, out.length, row, targetRow);
      };
    },
    cutDigits: () => fresh?.cutDigits,
    reframe: (record) => unpackRecord(writer, reader, record),
    record(row): Uint8Array {
      out.length = 0;
      times.start(row);
      writeWhole(row);
      return out.bytes.subarray(0, out.length);
    },
  };
};

/** Whether a column is or holds a member of a oneof, which its type does not show. */
function holdsOneof(descriptors: Descriptors, message: DescMessage, column: Column): boolean {
  const field = descriptors.fieldsOf(message).get(column.id as number);
  if (field?.oneof) return true;
  const inner = column.name === PARENT_COLUMN ? descriptors.record : field?.message;
  const { type } = column;
  const fields = fieldsOf(type.kind === 'map' ? type.value : itemType(type));
  return inner !== undefined && fields.some((each) => holdsOneof(descriptors, inner, each));
}
