import type { JsonForm, Language, PlainJson } from '../../schema/format';
import type { SourceSchema } from '../../schema/table-schema';
import { fieldsAhead } from './ahead';
import { withEveryType } from './any/every-type';
import { ANY } from './any/unpacked-fields';
import { inPayloadsToo } from './any/unpacking';
import { protobufDecoder } from './decoder';
import { type Descriptors, openDescriptors } from './descriptors';
import { plainProtoJson } from './json/plain-json';
import { protobufJsonDecoder } from './json-decoder';
import { withAnySpelling } from './json-spellings';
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
  let everyType = descriptors.registry.getMessage(ANY) ? undefined : descriptors;
  /** Only JSON looks up the type of an Any, so only JSON pays for reading them all. */
  const forJson = (): Descriptors => {
    everyType ??= openDescriptors(withEveryType(source));
    return everyType;
  };
  let plain: PlainJson | undefined;
  const jsonForm: JsonForm = {
    plain(): PlainJson {
      plain ??= plainProtoJson(descriptors.record);
      return plain;
    },
    decoder: (decode) =>
      withHexIds(descriptors.record, withAnySpelling(forJson(), protobufJsonDecoder(forJson(), decode))),
  };
  return {
    records: (input, options, _columns, notices) => protobufRecords(descriptors, input, options, notices),
    jsonRows: (runs, notices) =>
      rowsPath.length > 0 ? splitRuns(rowsPath, jsonSplitter(descriptors), runs, notices) : runs,
    decoder: (buffers) => protobufDecoder(descriptors, buffers),
    aheadFinder: (columns) => inPayloadsToo(descriptors, columns, (record) => fieldsAhead(descriptors, record)),
    unknownFinder: (columns) => inPayloadsToo(descriptors, columns, unknownNumberFinder(descriptors)),
    jsonKeys: () => messageKeys(forJson().record, forJson().registry),
    jsonForm: () => jsonForm,
    jsonWriter: (columns) => protobufJsonWriter(forJson(), columns),
    messageWriter: (columns) => protobufMessageWriter(descriptors, columns),
  };
}
