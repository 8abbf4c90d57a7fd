import type { Language, RecordDecoder } from '../../schema/format';
import type { RowBuffers } from '../../schema/row-buffers';
import { valueSetter } from '../../schema/set-value';
import { PROTOCOLS, type ThriftInput } from './protocol';
import { recordReader } from './read-struct';
import { thriftRecords } from './records';
import { unknownIdFinder } from './unknown-ids';

/** A table may take both protocols, so a kept record starts with its protocol's id. */
export const thriftLanguage: Language = {
  records: (input, options, columns) =>
    thriftRecords(input, { ...options, input: options.input as ThriftInput }, columns),
  keptPrefix: (input) => PROTOCOLS[input as ThriftInput].id,
  unknownFinder: (columns, input) => unknownIdFinder(columns, input as ThriftInput),
  aheadFinder(columns, input): (record: Uint8Array) => readonly string[] {
    const { read, ahead } = recordReader(columns, input as ThriftInput);
    return (record) => {
      read(record, 0, record.length);
      return [...ahead];
    };
  },
  decoder(buffers, input): RecordDecoder {
    if (input) return decoderOf(buffers, input as ThriftInput);
    const [binary, compact] = [decoderOf(buffers, 'thrift-binary'), decoderOf(buffers, 'thrift-compact')];
    return (bytes, start, end, row) =>
      (bytes[start] === PROTOCOLS['thrift-binary'].id ? binary : compact)(bytes, start + 1, end, row);
  },
};

function decoderOf(buffers: RowBuffers, input: ThriftInput): RecordDecoder {
  const { protocol, read } = recordReader(buffers.columns, input);
  const set = valueSetter(buffers.root);
  return (bytes, start, end, row) => {
    set(row, read(bytes, start, end));
    return protocol.flags;
  };
}
