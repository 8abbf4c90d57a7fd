import { fromBinary } from '@bufbuild/protobuf';
import { BinaryWriter } from '@bufbuild/protobuf/wire';
import { receiptLines } from '../../lib/cli/receipt-text';
import { defineTable } from '../../lib/config/define-table';
import { openDescriptors } from '../../lib/formats/protobuf/descriptors';
import { unknownNumberFinder } from '../../lib/formats/protobuf/unknown-fields';
import { Notices, quoted } from '../../lib/schema/notices';
import { scratchFolders } from '../support/cli';
import { frame } from '../support/framing';
import { defineProto } from '../support/proto';
import { ingestBytes, newTable } from '../support/tables';

const scratch = scratchFolders();
const hex = (text: string) => Buffer.from(text.replaceAll(' ', ''), 'hex');
const ingest = (definition: any, options: object, bytes: Uint8Array) =>
  ingestBytes(newTable(), { ...definition, options: { ...definition.options, ...options } }, bytes);
const unknownIn = ({ notices = [] }: any) =>
  Object.fromEntries(
    notices
      .filter(({ kind }: any) => kind === 'unknown-field')
      .map(({ message, records }: any) => [message.replace(' is not in the schema', ''), records]),
  );
const lines = (...rows: object[]) => Buffer.from(rows.map((row) => JSON.stringify(row)).join('\n'));

const { definition } = defineProto(
  `syntax = "proto3"; package shop; import "google/protobuf/timestamp.proto"; import "google/protobuf/struct.proto";
   message Item { int32 n = 1; Item part = 2; }
   message Order { int32 order_id = 1; repeated Item items = 2; map<string, Item> by = 3;
     google.protobuf.Timestamp at = 4; google.protobuf.Struct extra = 5; }`,
  { message: 'Order' },
);

test.each([
  ['keep', 'kept-whole', /kept whole in _raw for fields that the schema lacks; add them/],
  ['drop', 'dropped-unknown', /were dropped, as unknownFields is "drop"/],
  ['reject', 'rejected-unknown', /quarantined for fields that the schema lacks/],
])('unknown field numbers are named and counted with "%s"', async (unknownFields, kind, fate) => {
  const records = [
    '0801',
    '0802 4801 4802',
    '0803 4801 1202 3801 1202 3801',
    '1a07 0a0161 1202 4001',
    '1204 1202 3801',
  ];
  const receipt = await ingest(definition, { unknownFields }, frame('varint', records.map(hex)));
  expect(unknownIn(receipt)).toEqual({
    'field number 9 of shop.Order': 2,
    'field number 7 of shop.Item (in items)': 1,
    'field number 8 of shop.Item (in by)': 1,
    'field number 7 of shop.Item (in items.part)': 1,
  });
  expect(receipt.notices!.at(-1)).toEqual({ kind, message: expect.stringMatching(fate), records: 4 });
  expect(receiptLines(receipt, 't')).toContain('note: field number 9 of shop.Order is not in the schema (2 records)');
  if (unknownFields === 'reject') expect(receipt.reasons[0]).toMatch(/"reject": field number 9 of shop.Order$/);
});

test('a row says why it is kept whole', async () => {
  const [record, why] = ['2207 08 808080808040', /a value that its column cannot hold/];
  const { rawRows, notices } = await ingest(definition, {}, frame('varint', [hex(record)]));
  expect([rawRows, notices]).toEqual([1, [{ kind: 'kept-whole', message: expect.stringMatching(why), records: 1 }]]);
});

test('an upload with nothing to say has no notices', async () => {
  expect(await ingest(definition, {}, frame('varint', [hex('0801')]))).not.toHaveProperty('notices');
});

test('unknown keys of ProtoJSON are named, and the keys of maps and Structs are not', async () => {
  const upload = lines(
    { orderId: 1, 'a\n"b': 1, items: [{ n: 1, m: 1 }, { m: 2 }], extra: { free: 1 } },
    { order_id: 2, 'a\n"b': 1, by: { k: { part: { z: 1 } } }, at: '2025-01-01T00:00:00Z' },
  );
  expect(unknownIn(await ingest(definition, { input: 'jsonl' }, upload))).toEqual({
    'key "a\\n\\"b"': 2,
    'key "m" (in items)': 1,
    'key "z" (in by.part)': 1,
  });
});

describe('a Thrift table', () => {
  const idl = 'struct In { 1: i32 n } struct Row { 1: i32 n, 2: list<In> all, 3: map<string, In> by, 4: bool on }';
  const thrift = () => defineTable({ schema: 'a.thrift', message: 'Row' }, scratch({ 'a.thrift': idl }));

  test.each([
    ['thrift-compact', '1502 191c 5502 00 1b018c 0161 6100 11 5502 00'],
    [
      'thrift-binary',
      '08000100000001 0f00020c00000001 08000500000001 00 0d00030b0c00000001 0000000161 0200060100 02000401 08000900000001 00',
    ],
  ])('names unknown ids in %s', async (input, record) => {
    expect(unknownIn(await ingest(thrift(), { input, framing: 'none' }, hex(record + record)))).toEqual({
      'field id 5 (in all)': 2,
      'field id 6 (in by)': 2,
      'field id 9': 2,
    });
  });

  test('names unknown keys', async () => {
    const upload = lines({ n: 1, x: 1, all: [{ y: 1 }], by: { k: { n: 1, z: 1 } } });
    const receipt = await ingest(thrift(), { input: 'jsonl' }, upload);
    expect(unknownIn(receipt)).toEqual({ 'key "x"': 1, 'key "y" (in all)': 1, 'key "z" (in by)': 1 });
  });
});

test('notices are bounded in number and length, and the commonest come first', () => {
  const notices = new Notices();
  for (let at = 0; at < 5000; at++) notices.add('many', quoted(`${at}${'😀'.repeat(500)}`), at === 900 ? 7 : 1);
  const list = notices.list();
  expect([list.length, list[0].records, list[20].message]).toEqual([21, 7, 'and at least 980 more like these']);
  for (const { message } of list) expect(message).toMatch(/^[^\\]{1,102}$/);
});

test('the numbers named are those that the reference decoder keeps as unknown', () => {
  const descriptors = openDescriptors(definition.shape.source);
  const find = unknownNumberFinder(descriptors);
  let seed = 1;
  const below = (limit: number) => {
    seed = (seed * 48271) % 2147483647;
    return seed % limit;
  };
  const write = (depth: number): Uint8Array => {
    const writer = new BinaryWriter();
    for (let left = below(6); left > 0; left--) {
      const number = [6, 15, 16, 3000, 2 ** 29 - 1][below(5)];
      const kind = below(6);
      if (kind === 0) writer.tag(number, 0).int64(below(2) ? -1 : below(300));
      else if (kind === 1) writer.tag(number, 2).bytes(new Uint8Array(below(200)).fill(0x38));
      else if (kind === 2) writer.tag(number, 5).fixed32(7);
      else if (kind === 3) writer.tag(number, 3).tag(9, 0).int32(1).tag(number, 4);
      else if (depth < 3) writer.tag(2, 2).bytes(write(depth + 1));
    }
    return writer.finish();
  };
  const expected = (message: any, path: string): string[] => [
    ...(message.$unknown ?? []).map(
      ({ no }: any) => `field number ${no} of ${message.$typeName}${path && ` (in ${path})`}`,
    ),
    ...(message.items ?? []).flatMap((item: any) => expected(item, 'items')),
    ...(message.part ? expected(message.part, `${path}.part`) : []),
  ];
  for (let round = 0; round < 500; round++) {
    const record = write(0);
    expect([...find(record)].sort()).toEqual([...new Set(expected(fromBinary(descriptors.record, record), ''))].sort());
  }
});
