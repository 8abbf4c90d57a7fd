import { readFileSync } from 'node:fs';
import { gunzipSync } from 'node:zlib';
import { fromBinary, toBinary, toJson } from '@bufbuild/protobuf';
import { BinaryReader } from '@bufbuild/protobuf/wire';
import { defineTable } from '../../lib/config/define-table';
import { openDescriptors } from '../../lib/formats/protobuf/descriptors';
import { sample } from '../support/sample-files';
import { describeWithSamples } from '../support/samples';
import { ingestBytes, jsonRows, messageRows, newTable } from '../support/tables';

function varints(bytes: Buffer) {
  const reader = new BinaryReader(bytes);
  const records = [];
  while (reader.pos < reader.len) records.push(reader.bytes());
  return records;
}

function tfRecords(bytes: Buffer) {
  const records = [];
  for (let at = 0; at < bytes.length; at += 16 + bytes.readUInt32LE(at))
    records.push(bytes.subarray(at + 12, at + 12 + bytes.readUInt32LE(at)));
  return records;
}

const asFloats = (json: unknown) =>
  JSON.stringify(json, (_, value) => (typeof value === 'number' ? Math.fround(value) : value));

describeWithSamples('files written by other programs', () => {
  test.each([
    ['prometheus/metrics.pb', { message: 'Family' }, 37, varints],
    ['prometheus/metrics.pb.gz', { message: 'Family' }, 37, (bytes: Buffer) => varints(gunzipSync(bytes))],
    [
      'taxi/trips.tfrecord.gz',
      { message: 'Trip', framing: 'tfrecord' },
      5012,
      (bytes: Buffer) => tfRecords(gunzipSync(bytes)),
    ],
    ['otlp-logs/logs.pb', { message: 'Export', framing: 'single', rows: 'origins' }, 81, varints],
  ] as const)('%s round-trips', async (file, config, rows, split) => {
    const definition = defineTable({ schema: sample(file, '../schema.proto'), ...config }, __dirname);
    const { record, row } = openDescriptors(definition.shape.source);
    const bytes = readFileSync(sample(file));
    const expected: any[] =
      'rows' in config ? (fromBinary(record, bytes) as any).origins : split(bytes).map((each) => fromBinary(row, each));
    const log = newTable();
    expect(await ingestBytes(log, definition, bytes)).toMatchObject({ status: 'committed', rows, rawRows: 0 });

    const canonical = (message: any) => Buffer.from(toBinary(row, message)).toString('base64');
    expect((await messageRows(log)).map((each) => canonical(fromBinary(row, each)))).toEqual(expected.map(canonical));
    const json = expected.map((each) => toJson(row, each, { useProtoFieldName: true, alwaysEmitImplicit: true }));
    expect(JSON.parse(asFloats(await jsonRows(log)))).toEqual(JSON.parse(asFloats(json)));
  });
});
