import { defineTable } from '../../lib/config/define-table';
import type { TableConfig } from '../../lib/config/table-config';
import { scratchFolders } from '../support/cli';
import { frame } from '../support/framing';
import { defineProto } from '../support/proto';
import { ingestBytes, jsonRows, newTable } from '../support/tables';

const scratch = scratchFolders();
const hex = (text: string) => Buffer.from(text.replaceAll(' ', ''), 'hex');

const { definition } = defineProto(
  `syntax = "proto3"; enum Kind { A = 0; } message Inner { uint32 n = 1; }
   message Row { int32 n = 1; bool flag = 2; Kind kind = 3; string text = 4; Inner inner = 5; repeated sint32 all = 6;
     map<int32, Inner> by = 7; oneof one { string a = 8; string b = 9; } float real = 10; }`,
  { message: 'Row' },
);
const withMode = (unknownFields: TableConfig['unknownFields'] & string) => ({
  ...definition,
  options: { ...definition.options, unknownFields },
});

test.each([
  ['08 80e497d012', ['n'], { n: 705032704 }],
  ['08 ffffffff0f', ['n'], { n: -1 }],
  ['08 ffffffffffffffffff01', undefined, { n: -1 }],
  ['0801 0802 0803', ['n'], { n: 3 }],
  ['0a03 010203', ['n'], { n: 0 }],
  ['5208 0000803f 00000040', ['real'], { real: 0 }],
  ['1002', ['flag'], { flag: true }],
  ['18 8080808010', ['kind'], { kind: 'A' }],
  ['220178 220179', ['text'], { text: 'y' }],
  ['2a02 0801 2a00', ['inner'], { inner: { n: 1 } }],
  ['2a06 08 8180808010', ['inner.n'], { inner: { n: 1 } }],
  ['3206 02 8280808010', ['all'], { all: [1, 1] }],
  ['3a02 0801 3a06 0801 1202 0807', ['by'], { by: { 1: { n: 7 } } }],
  ['420178 4a0179', ['a', 'b'], { b: 'y' }],
])('protobuf %s is ahead in %j', async (record, fields, row) => {
  const log = newTable();
  const receipt = await ingestBytes(log, withMode('drop'), frame('varint', [hex(record)]));
  expect([receipt.status, receipt.ahead]).toEqual(['committed', fields && { rows: 1, fields }]);
  expect(await jsonRows(log)).toMatchObject([row]);
  const [{ _raw, ...columns }] = await jsonRows(log, { select: [...Object.keys(row), '_raw'] });
  expect([columns, _raw ?? undefined]).toEqual([row, fields && hex(record).toString('base64')]);
});

test('with "reject" such a record is bad, as text for a number always is', async () => {
  const records = ['0801', '0802', '0801 0802', '0a02 6869'].map(hex);
  const { reasons, rows } = await ingestBytes(newTable(), withMode('reject'), frame('varint', records));
  expect([rows, ...reasons]).toEqual([2, expect.stringContaining('values in n'), expect.stringContaining('a varint')]);
});

test('Thrift skips a wider type and keeps the record, and reads a narrower integer', async () => {
  const folder = scratch({
    'row.thrift': 'struct In { 1: i32 n } struct Row { 1: i32 n, 2: list<i16> all, 3: In inner }',
  });
  const table = defineTable({ schema: 'row.thrift', message: 'Row', input: 'thrift-binary', framing: 'u32be' }, folder);
  const records = [
    '06 0001 0007 00',
    '0a 0001 000000012a05f200 0f 0002 06 00000001 0005 00',
    '08 0001 00000001 0f 0002 08 00000001 00010000 0c 0003 0f 0001 08 00000002 00000001 00000002 00 00',
  ];
  const log = newTable();
  const receipt = await ingestBytes(log, table, frame('u32be', records.map(hex)));
  expect(receipt).toMatchObject({ rawRows: 2, ahead: { rows: 2, fields: ['all', 'inner.n', 'n'] } });
  expect(await jsonRows(log)).toEqual([{ n: 7 }, { all: [5] }, { n: 1, inner: {} }]);
});
