import { fromJson } from '@bufbuild/protobuf';
import { seeded } from '../../bench/support/random';
import { folderStore } from '../../lib/storage/folder-store';
import { scratchFolders } from '../support/cli';
import { addFirstTwoVersions, addRenamedVersion, RENAMED_ROWS } from '../support/evolving-table';
import { defineProto, delimited } from '../support/proto';
import { ingestBytes, newTable } from '../support/tables';
import { readTable } from './read-table';

const scratch = scratchFolders();
const byId = (rows: any[]) => rows.map(({ _source, ...row }) => row).sort((a, b) => a.id - b.id);

const IMPORTS =
  'protobuf/timestamp protobuf/duration protobuf/struct protobuf/wrappers protobuf/any protobuf/field_mask protobuf/empty type/date';
const PROTO = `syntax = "proto2"; ${IMPORTS.split(' ')
  .map((name) => `import "google/${name}.proto";`)
  .join(' ')}
  message Row {
    enum Kind { A = 0; B = -1; }
    message Node { optional int32 n = 1; optional Node next = 2; }
    required int32 id = 1;
    optional int64 int64 = 2; optional uint32 uint32 = 3; optional uint64 uint64 = 4; optional sint32 sint32 = 5;
    optional sint64 sint64 = 6; optional fixed32 fixed32 = 7; optional fixed64 fixed64 = 8; optional sfixed32 sfixed32 = 9;
    optional sfixed64 sfixed64 = 10; optional float float = 11; optional double double = 12; optional bool bool = 13;
    optional string string = 14 [default = "unused"]; optional bytes bytes = 15; optional Kind kind = 16;
    repeated uint64 list = 17; map<sint32, Node> map = 18; oneof one { string left = 19; int32 right = 20; }
    optional group Part = 21 { repeated string words = 1; } optional Node node = 22;
    optional google.protobuf.Timestamp time = 23; optional google.type.Date date = 24; optional google.protobuf.UInt64Value wrapped = 25;
    optional google.protobuf.Struct json = 26; optional google.protobuf.Duration duration = 27; optional google.protobuf.Any any = 28;
    optional google.protobuf.FieldMask mask = 29; optional google.protobuf.Empty empty = 30;
    extensions 100;
  }
  extend Row { optional string extra = 100; }`;

/** Values that are spelled alike in ProtoJSON and by the readers. */
const ALIKE = {
  int64: '-9223372036854775808',
  uint64: '18446744073709551615',
  sint32: -2147483648,
  sint64: '9223372036854775807',
  fixed64: '9223372036854775809',
  sfixed32: -1,
  sfixed64: '-9007199254740993',
  float: 0.5,
  double: 'NaN',
  bool: false,
  string: '\u{1f600}\0',
  bytes: 'AP8=',
  kind: 'B',
  list: ['0', '18446744073709551615'],
  map: { '-1': { n: 1 } },
  right: 0,
  part: { words: ['', 'b'] },
  time: '1969-12-31T23:59:59.999999Z',
  wrapped: '0',
};

describe.each(['pyarrow', 'deltalake'] as const)('%s', (reader) => {
  test('reads the same values from a table that holds every type', async () => {
    const { definition, message, registry } = defineProto(PROTO, { message: 'Row' });
    const record = {
      ...ALIKE,
      id: 1,
      uint32: 4294967295,
      fixed32: 4294967295,
      node: { n: 1, next: { n: 2, next: { n: 3 } } },
      date: { year: 9999, month: 12, day: 31 },
      json: { a: [1, null] },
      duration: '-1.5s',
      any: { '@type': 'type.googleapis.com/Row.Node', n: 4 },
      mask: 'a.b',
      empty: {},
      '[extra]': 'more',
    };
    const folder = scratch();
    const messages = [record, { id: 2 }].map((json) => fromJson(message, json, { registry }));
    await ingestBytes(newTable(folderStore(folder)), definition, delimited(message, messages));
    expect(byId(readTable(reader, folder))).toEqual([
      {
        ...ALIKE,
        id: 1,
        uint32: '4294967295',
        fixed32: '4294967295',
        node: { n: 1, next: { n: 2, next: 'CAM=' } },
        date: '9999-12-31',
        json: '{"a":[1,null]}',
        duration: { seconds: '-1', nanos: -500000000 },
        any: { type_url: 'type.googleapis.com/Row.Node', value: 'CAQ=' },
        mask: { paths: ['a.b'] },
        empty: true,
        extra: 'more',
      },
      { id: 2, list: [], map: {} },
    ]);
  });

  test.each(['zstd', 'snappy', 'gzip', 'none'] as const)(
    'reads every encoding, nested too, with %s',
    async (compression) => {
      const { definition, message } = defineProto(
        `syntax = "proto3";
       message Cell { optional int64 rising = 1; int64 spread = 2; string rare = 3; string common = 4; double real = 5; }
       message Row { int32 id = 1; Cell cell = 2; repeated Cell cells = 3; map<string, int64> map = 4; }`,
        { message: 'Row', compression },
      );
      const random = seeded(1);
      const cell = (id: number) => ({
        ...(random.below(4) && { rising: `${id * 7 + random.below(5)}` }),
        spread: random.pick(['-9223372036854775808', '9223372036854775807', '0']),
        rare: random.hex(random.below(12)),
        common: random.pick(['a', 'bb', '']),
        real: random.next(),
      });
      const rows = Array.from({ length: 9000 }, (_, id) => ({
        id,
        ...(random.below(3) && { cell: cell(id) }),
        cells: Array.from({ length: random.below(2) }, () => cell(id)),
        map: random.below(2) ? { [random.pick(['x', 'y'])]: `${id}` } : {},
      }));
      const folder = scratch();
      await ingestBytes(
        newTable(folderStore(folder)),
        definition,
        delimited(
          message,
          rows.map((row) => fromJson(message, row)),
        ),
        'key',
      );
      expect(readTable(reader, folder)).toEqual(rows.map((row) => ({ ...row, _source: 'key' })));
    },
  );
});

test('deltalake reads old and new files as one table, before and after a rename', async () => {
  const folder = scratch();
  const log = newTable(folderStore(folder));
  await addFirstTwoVersions(log);
  const item = { sku: 'a', count: 2 };
  expect(byId(readTable('deltalake', folder))).toEqual([
    { id: 1, region: 'eu', kind: 'OLD_NAME', note: 'old', items: [item], by_name: { k: item } },
    { id: 2, region: 'us', kind: '2', note: '', items: [], by_name: {} },
    { id: 3, region: 'eu', kind: 'ADDED', total: '30', items: [{ sku: 'b', price: 1.5 }], by_name: {} },
  ]);

  await addRenamedVersion(log);
  // This engine cannot read a map whose values have gained or lost a field. Spark can, and is tested on the same table.
  expect(byId(readTable('deltalake-sql', folder, 'select * exclude (by_name) from t'))).toEqual(
    RENAMED_ROWS.map(({ by_name, ...row }) => row),
  );
});
