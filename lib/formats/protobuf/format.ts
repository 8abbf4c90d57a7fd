import type { Language } from '../../schema/format';
import type { SourceSchema } from '../../schema/table-schema';
import { fieldsAhead } from './ahead';
import { protobufDecoder } from './decoder';
import { openDescriptors } from './descriptors';
import { protobufJsonDecoder } from './json-decoder';
import { protobufRecords } from './records';
import { messageKeys, unknownNumberFinder } from './unknown-fields';
import { protobufJsonWriter } from './write/json';
import { protobufMessageWriter } from './write/message';

export function protobufLanguage(source: SourceSchema): Language {
  const descriptors = openDescriptors(source);
  return {
    records: (input, options, _columns, notices) => protobufRecords(descriptors, input, options, notices),
    decoder: (buffers) => protobufDecoder(descriptors, buffers),
    aheadFinder: () => (record) => fieldsAhead(descriptors, record),
    unknownFinder: () => unknownNumberFinder(descriptors),
    jsonKeys: () => messageKeys(descriptors.record),
    jsonDecoder: (buffers) => protobufJsonDecoder(descriptors, buffers),
    jsonWriter: (columns) => protobufJsonWriter(descriptors, columns),
    messageWriter: (columns) => protobufMessageWriter(descriptors, columns),
  };
}
