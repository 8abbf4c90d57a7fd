import { fromBinary, toJson } from '@bufbuild/protobuf';
import { frame } from '../../support/framing';
import { defineProto } from '../../support/proto';
import { referenceValue } from '../../support/reference';
import { ingestBytes, jsonRows, messageRows, newTable, quarantineOf } from '../../support/tables';

const hex = (text: string) => Buffer.from(text.replaceAll(' ', ''), 'hex');

describe('a record that fails', () => {
  const { definition } = defineProto(
    `syntax = "proto3";
     message Row {
       message Inner { string text = 1; repeated int32 numbers = 2; }
       string name = 1; repeated Inner inner = 2; map<string, string> labels = 3; optional fixed64 last = 4;
     }`,
    { message: 'Row' },
  );
  const good = hex('0a01 61  1205 0a0162 1007');
  const goodRow = { name: 'a', inner: [{ text: 'b', numbers: [7] }], labels: {} };
  /** Every column has been written to by the time the fault is met. */
  const lead = '0a03 787878  1207 0a0179 12020102  1a06 0a016b 120176  21 0100000000000000';

  test.each([
    ['1203 0a01ff', 'in inner.text: the string is not UTF-8'],
    ['1203 0a0561', 'in inner: field 1 needs 5 bytes, and 1 are left'],
    ['1203 120180', 'in inner.numbers: a varint runs past the end'],
    ['0801', 'in name: field 1 is a varint, and the schema says length-delimited'],
    ['21 0000', 'field 4 needs 8 bytes, and 2 are left'],
    ['00', 'field number 0'],
    ['2f', 'wire type 7'],
    ['2b', 'group 5 has no end'],
    ['2c', 'field 5 ends a group that never started'],
    ['28 ffffffffffffffffffff01', 'longer than ten bytes'],
    [`${'2b'.repeat(100)}${'2c'.repeat(100)}`, 'nested more than 100 deep'],
  ])('at %s leaves no trace, and is quarantined with its offset, reason and bytes', async (fault, reason) => {
    const bad = hex(lead + fault);
    const log = newTable();
    const receipt = await ingestBytes(log, definition, frame('varint', [good, bad, good, hex('')]));
    expect(receipt).toMatchObject({ status: 'partial', rows: 3, quarantined: 1 });
    expect(await quarantineOf(log, receipt)).toEqual([
      { offset: good.length + 1, reason: expect.stringContaining(reason), bytes: bad },
    ]);
    expect(await jsonRows(log)).toEqual([goodRow, goodRow, { name: '', inner: [], labels: {} }]);
  });
});

describe('a closed enum', () => {
  const { definition, registry, message } = defineProto(
    `syntax = "proto2";
     message Row { enum Kind { A = 1; } optional Kind kind = 1; oneof one { Kind member = 2; int32 other = 3; } }`,
  );

  test.each([
    ['0807', { kind: 7 }],
    ['0801 0807', { kind: 'A' }],
    ['0807 0801', { kind: 'A' }],
    ['1805 1007', { other: 5 }],
  ])('keeps an unnamed number that overrides nothing: %s', async (wire, row) => {
    const log = newTable();
    await ingestBytes(log, definition, frame('varint', [hex(wire)]));
    expect(await jsonRows(log)).toEqual([row]);
    const [back] = await messageRows(log);
    expect(referenceValue(registry, message, back)).toEqual(referenceValue(registry, message, hex(wire)));
  });
});

describe('what the columns cannot hold', () => {
  const proto = `syntax = "proto3"; import "google/protobuf/timestamp.proto";
    message Row { int32 id = 1; google.protobuf.Timestamp at = 2; }`;
  const records = [hex('0801'), hex('0802 4805'), hex('0803 1204 0801 107b')];
  const upload = frame('varint', records);

  test('is kept in _raw and counted, and whole rows come back as they went in', async () => {
    const { definition, message } = defineProto(proto);
    const log = newTable();
    expect(await ingestBytes(log, definition, upload)).toMatchObject({ rows: 3, rawRows: 1, cutNanoseconds: 1 });
    expect((await messageRows(log)).map((bytes) => Buffer.from(bytes))).toEqual(records);
    expect((await jsonRows(log))[2]).toEqual(toJson(message, fromBinary(message, records[2])));
    expect(await jsonRows(log, { select: ['at', '_raw'] })).toEqual([
      {},
      { _raw: records[1].toString('base64') },
      { at: '1970-01-01T00:00:01.000000123Z', _raw: hex('17 d396a7').toString('base64') },
    ]);
  });

  test('is only counted with unknownFields: drop', async () => {
    const log = newTable();
    const receipt = await ingestBytes(log, defineProto(proto, { unknownFields: 'drop' }).definition, upload);
    expect(receipt).toMatchObject({ rows: 3, rawRows: 0, cutNanoseconds: 1 });
    expect(await jsonRows(log)).toEqual([{ id: 1 }, { id: 2 }, { id: 3, at: '1970-01-01T00:00:01Z' }]);
  });

  test('makes a bad record with unknownFields: reject, and a rejection with badRecords: reject-upload', async () => {
    const strict = { unknownFields: 'reject' } as const;
    const partial = await ingestBytes(newTable(), defineProto(proto, strict).definition, upload);
    expect(partial).toMatchObject({
      status: 'partial',
      rows: 2,
      reasons: [expect.stringMatching(/^At byte 3: .*lacks/)],
    });
    const log = newTable();
    const rejected = await ingestBytes(
      log,
      defineProto(proto, { ...strict, badRecords: 'reject-upload' }).definition,
      upload,
    );
    expect(rejected).toMatchObject({ status: 'rejected', reasons: [expect.stringContaining('offset 3')] });
    expect(await log.latest()).toBeUndefined();
  });

  test('is nothing but the unknown field with timestamps: exact', async () => {
    const log = newTable();
    const receipt = await ingestBytes(log, defineProto(proto, { timestamps: 'exact' }).definition, upload);
    expect(receipt).toMatchObject({ rawRows: 1, cutNanoseconds: 0 });
    expect(await jsonRows(log, { select: ['id'], where: '"at".nanos = 123' })).toEqual([{ id: 3 }]);
  });
});
