import type { Language } from '../../schema/format';
import type { SourceSchema } from '../../schema/table-schema';
import { fieldsAhead } from './ahead';
import { protobufDecoder } from './decoder';
import { openDescriptors } from './descriptors';
import { protobufJsonDecoder } from './json-decoder';
import { withHexIds } from './otlp-ids';
import { protobufRecords } from './records';
import { jsonSplitter } from './rows/split-json';
import { splitRuns } from './rows/split-runs';
import { messageKeys, unknownNumberFinder } from './unknown-fields';
import { protobufJsonWriter } from './write/json';
import { protobufMessageWriter } from './write/message';

export function protobufLanguage(source: SourceSchema): Language {
  const descriptors = openDescriptors(source);
  const { rowsPath } = descriptors;
  return {
    records: (input, options, _columns, notices) => protobufRecords(descriptors, input, options, notices),
    jsonRows: (runs, notices) =>
      rowsPath.length > 0 ? splitRuns(rowsPath, jsonSplitter(descriptors), runs, notices) : runs,
    decoder: (buffers) => protobufDecoder(descriptors, buffers),
    aheadFinder: () => (record) => fieldsAhead(descriptors, record),
    unknownFinder: () => unknownNumberFinder(descriptors),
    jsonKeys: () => messageKeys(descriptors.record),
    jsonDecoder: (buffers) => withHexIds(descriptors.record, protobufJsonDecoder(descriptors, buffers)),
    jsonWriter: (columns) => protobufJsonWriter(descriptors, columns),
    messageWriter: (columns) => protobufMessageWriter(descriptors, columns),
  };
}
