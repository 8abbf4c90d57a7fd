import { BadRecordError } from '../../schema/errors';
import { DECODED, type RecordDecoder } from '../../schema/format';
import type { RowBuffers } from '../../schema/row-buffers';
import { fieldsAhead } from './ahead';
import { canonicalMessage, checkMessage } from './canonical';
import type { Descriptors } from './descriptors';
import { generateDecoder } from './generate-decoder';
import * as readers from './read-values';

type Generated = (start: number, end: number, row: number) => void;

export function protobufDecoder(descriptors: Descriptors, buffers: RowBuffers): RecordDecoder {
  const { source, constants } = generateDecoder(descriptors, buffers);
  const prelude = `'use strict'; const { ${Object.keys(readers).join(', ')} } = readers;\n`;
  const generated: Generated = new Function('readers', 'constants', prelude + source)(readers, constants);
  const { cursor, GIVE_UP } = readers;

  const decode: RecordDecoder = (bytes, start, end, row) => {
    if (cursor.bytes !== bytes) {
      cursor.bytes = bytes;
      cursor.view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
    }
    cursor.flags = 0;
    cursor.digits.length = 0;
    generated(start, end, row);
    if (cursor.flags & DECODED.cutNanoseconds) buffers.cutDigits = Uint8Array.from(cursor.digits);
    return cursor.flags;
  };

  return (bytes, start, end, row) => {
    try {
      return decode(bytes, start, end, row);
    } catch (error) {
      // A RangeError is a fixed-size value cut short by the end of the buffer.
      if (error !== GIVE_UP && !(error instanceof BadRecordError) && (error as Error).name !== 'RangeError')
        throw error;
    }
    const flags = checkMessage(descriptors, descriptors.record, bytes, start, end);
    const record = bytes.subarray(start, end);
    const ahead = fieldsAhead(descriptors, record).length > 0 ? DECODED.ahead : 0;
    const canonical = canonicalMessage(descriptors, descriptors.record, [record]);
    return flags | ahead | decode(canonical, 0, canonical.length, row);
  };
}
