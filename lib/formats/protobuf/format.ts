import type { Language } from '../../schema/format';
import type { SourceSchema } from '../../schema/table-schema';
import { fieldsAhead } from './ahead';
import { protobufDecoder } from './decoder';
import { openDescriptors } from './descriptors';
import { protobufJsonDecoder } from './json-decoder';
import { protobufRecords } from './records';
import { protobufJsonWriter } from './write/json';
import { protobufMessageWriter } from './write/message';

export function protobufLanguage(source: SourceSchema): Language {
  const descriptors = openDescriptors(source);
  return {
    records: (input, options) => protobufRecords(descriptors, input, options),
    decoder: (buffers) => protobufDecoder(descriptors, buffers),
    aheadFinder: () => (record) => fieldsAhead(descriptors, record),
    jsonDecoder: (buffers) => protobufJsonDecoder(descriptors, buffers),
    jsonWriter: (columns) => protobufJsonWriter(descriptors, columns),
    messageWriter: (columns) => protobufMessageWriter(descriptors, columns),
  };
}
