import { create, fromBinary, fromJson, toBinary, toJson } from '@bufbuild/protobuf';
import { BinaryWriter } from '@bufbuild/protobuf/wire';
import fc from 'fast-check';
import { openDescriptors } from '../../../lib/formats/protobuf/descriptors';
import { protobufJsonWriter } from '../../../lib/formats/protobuf/write/json';
import { protobufMessageWriter } from '../../../lib/formats/protobuf/write/message';
import type { Column, ColumnType } from '../../../lib/schema/column';
import { floatJson } from '../../../lib/schema/json-scalars';
import { jsonWriter } from '../../../lib/schema/json-writer';
import { defineProto } from '../../support/proto';

const IMPORTS = ['any', 'duration', 'empty', 'field_mask', 'struct', 'timestamp', 'wrappers']
  .map((name) => `import "google/protobuf/${name}.proto";`)
  .join(' ');
const DATE = 'syntax = "proto3"; package google.type; message Date { int32 year = 1; int32 month = 2; int32 day = 3; }';
const bytesOf = (hex: string) => Uint8Array.from(Buffer.from(hex, 'hex'));
const hexOf = (bytes: Uint8Array) => Buffer.from(bytes).toString('hex');

/** Column values from objects by column name, and from maps given as pairs. */
function valueFor(type: ColumnType, value: any): any {
  if (value === undefined || value === null) return null;
  if (type.kind === 'struct') return type.fields.map((field) => valueFor(field.type, value[field.name]));
  if (type.kind === 'list') return value.map((element: any) => valueFor(type.element, element));
  return type.kind === 'map' ? value.map(([key, entry]: any) => [key, valueFor(type.value, entry)]) : value;
}

function open(body: string, config: object = {}, head = 'syntax = "proto3";') {
  const files = { 'row.proto': `${head} ${IMPORTS} import "date.proto"; ${body}`, 'date.proto': DATE };
  const { definition, registry } = defineProto(files, { message: 'Row', ...config });
  const descriptors = openDescriptors(definition.shape.source);
  const desc = registry.getMessage(descriptors.row.typeName)!;
  const all = definition.shape.columns;
  const visible = all.filter(({ hidden }) => !hidden);
  const rowOf = (fields: readonly Column[], values: object) => valueFor({ kind: 'struct', fields }, values);
  const json = (values: object, columns = visible, raw?: Uint8Array) =>
    protobufJsonWriter(descriptors, columns)(rowOf(columns, values), raw);
  const binary = (values: object, columns = visible, raw?: Uint8Array) =>
    hexOf(protobufMessageWriter(descriptors, columns)(rowOf(columns, values), raw));

  /** Both writers, and JSON from the kept record, agree with the reference on the message that `source` spells. */
  const agree = (values: object, source: any) => {
    const message = fromJson(desc, source, { registry });
    const bytes = toBinary(desc, message);
    const expected = toJson(desc, message, { useProtoFieldName: true, alwaysEmitImplicit: true, registry });
    expect(JSON.parse(json(values))).toEqual(expected);
    expect(JSON.parse(json({}, visible, bytes))).toEqual(expected);
    expect(binary(values)).toBe(hexOf(bytes));
  };
  return { desc, registry, all, visible, json, binary, agree };
}

test('every scalar, alone, packed, unpacked and in maps', () => {
  const same = (value: any) => [value, value];
  const wide = (value: bigint) => [value, String(value)];
  const int32 = fc.integer().map(same);
  const uint32 = fc.integer({ min: 0, max: 2 ** 32 - 1 }).map((value) => [BigInt(value), value]);
  const int64 = fc.bigInt(-(2n ** 63n), 2n ** 63n - 1n).map(wide);
  const uint64 = fc.bigInt(0n, 2n ** 64n - 1n).map(wide);
  const types: Record<string, fc.Arbitrary<any[]>> = {
    ...{ int32, sint32: int32, sfixed32: int32, uint32, fixed32: uint32 },
    ...{ int64, sint64: int64, sfixed64: int64, uint64, fixed64: uint64 },
    bool: fc.boolean().map(same),
    string: fc.string({ unit: 'binary' }).map(same),
    bytes: fc.uint8Array().map((value) => [value, Buffer.from(value).toString('base64')]),
    double: fc.double().map((value) => [value, Number.isFinite(value) ? value : String(value)]),
    float: fc.integer({ min: -4000, max: 4000 }).map((value) => same(value / 8)),
  };
  const names = Object.keys(types);
  const keyed = (type: string) => !['bytes', 'double', 'float'].includes(type);
  const fields = names.flatMap((type) => [
    `${type} ${type}_one = #;`,
    `optional ${type} ${type}_set = #;`,
    `repeated ${type} ${type}_list = #;`,
    `repeated ${type} ${type}_loose = # ${type === 'string' || type === 'bytes' ? '' : '[packed = false]'};`,
    `map<${keyed(type) ? type : 'string'}, ${type}> ${type}_map = #;`,
  ]);
  const { agree } = open(`message Row { ${fields.map((field, n) => field.replace('#', `${900 - n}`)).join('\n')} }`);
  const lists = fc.tuple(...names.map((type) => fc.array(types[type], { maxLength: 3 })));
  fc.assert(
    fc.property(lists, (lists) => {
      const sides = [0, 1].map((side) =>
        names.flatMap((type, index) => {
          const list = lists[index].map((pair) => pair[side]);
          const pairs = list.slice(0, 1).map((value) => [keyed(type) ? value : 'k', value]);
          const map = side ? Object.fromEntries(pairs) : pairs;
          return Object.entries({ one: list[0], set: list[1], list, loose: list, map })
            .filter(([, value]) => value !== undefined)
            .map(([name, value]) => [`${type}_${name}`, value]);
        }),
      );
      agree(Object.fromEntries(sides[0]), Object.fromEntries(sides[1]));
    }),
    { seed: 3, numRuns: 60 },
  );
});

test('negative zero stays, and a float has its shortest form', () => {
  const { json, binary, visible } = open('message Row { float f = 1; double d = 2; }');
  const values = { f: Math.fround(0.1), d: -0 };
  expect(binary(values)).toBe('0dcdcccc3d110000000000000080');
  expect(json(values)).toBe('{"f":0.1,"d":-0.0}');
  expect(json({}, visible, bytesOf(binary(values)))).toBe('{"f":0.1,"d":-0.0}');
  const texts = ['1e-45', '3.4028235e+38', '16777216', '1.1754944e-38', '0.33333334', '"NaN"', '"-Infinity"'];
  expect(texts.map((text) => floatJson(Math.fround(Number(JSON.parse(text)))))).toEqual(texts);
  fc.assert(
    fc.property(fc.float({ noNaN: true, noDefaultInfinity: true }), (value) =>
      Object.is(Math.fround(JSON.parse(floatJson(value))), value),
    ),
    { seed: 4, numRuns: 2000 },
  );
});

test.each([
  ['name', ['NONE', 'HIGH', '7', '-3']],
  ['number', [0, 2, 7, -3]],
])('enums stored by %s', (enums, stored) => {
  const { agree } = open(
    'enum Level { NONE = 0; HIGH = 2; } message Row { Level one = 1; repeated Level list = 2; map<bool, Level> map = 3; }',
    { enums },
  );
  agree({ one: stored[0], list: stored, map: [[false, stored[0]]] }, { list: [0, 2, 7, -3], map: { false: 0 } });
  agree({ one: stored[2] }, { one: 7 });
});

describe('well-known types', () => {
  const body = `message Row {
    google.protobuf.Timestamp at = 1; google.protobuf.Duration took = 2; google.protobuf.FieldMask mask = 3;
    google.protobuf.Any any = 4; google.protobuf.UInt32Value count = 5; google.protobuf.Int64Value big = 6;
    google.protobuf.StringValue text = 7; google.protobuf.Struct struct = 8; google.protobuf.Value value = 9;
    google.protobuf.ListValue list = 10; optional google.protobuf.NullValue nothing = 11; google.type.Date day = 12;
    google.protobuf.Empty empty = 13; repeated google.protobuf.Timestamp times = 14; map<string, google.type.Date> days = 15;
  }`;
  const { agree, json, binary, visible, registry } = open(body);
  const only = (name: string) => visible.filter((column) => column.name === name);
  const url = (name: string) => `type.googleapis.com/${name}`;
  const packed = (name: string, source: any) => {
    const desc = registry.getMessage(name)!;
    return { type_url: url(name), value: toBinary(desc, fromJson(desc, source, { registry })) };
  };
  const tree = { a: [1.5, null, true, 'é', {}, []], b: { c: -0 } };

  test.each([
    [{ at: 0n }, { at: '1970-01-01T00:00:00Z' }],
    [{ at: -1n }, { at: '1969-12-31T23:59:59.999999Z' }],
    [
      { times: [-62135596800000000n, 253402300799120000n] },
      { times: ['0001-01-01T00:00:00Z', '9999-12-31T23:59:59.12Z'] },
    ],
    [{ took: { seconds: 0n, nanos: -5 } }, { took: '-0.000000005s' }],
    [{ took: { seconds: 90n, nanos: 500_000_000 } }, { took: '90.5s' }],
    [{ mask: { paths: ['a_b.c', 'd'] } }, { mask: 'aB.c,d' }],
    [
      { count: 4294967295n, big: -1n, text: '' },
      { count: 4294967295, big: '-1', text: '' },
    ],
    [{ struct: '{"a":[1.5,null,true,"é",{},[]],"b":{"c":-0.0}}' }, { struct: tree }],
    [
      { value: 'null', list: '[0,"",false]' },
      { value: null, list: [0, '', false] },
    ],
    [
      { nothing: 'NULL_VALUE', empty: true },
      { nothing: null, empty: {} },
    ],
    [{ day: -719162 }, { day: { year: 1, month: 1, day: 1 } }],
    [{ any: {} }, { any: {} }],
    [{ any: packed('Row', { took: '1s' }) }, { any: { '@type': url('Row'), took: '1s' } }],
    [
      { any: packed('google.protobuf.Duration', '2s') },
      { any: { '@type': url('google.protobuf.Duration'), value: '2s' } },
    ],
    [{ any: packed('google.protobuf.Empty', {}) }, { any: { '@type': url('google.protobuf.Empty') } }],
  ])('case %#', (values, source) => agree(values, source));

  test('an exact timestamp keeps its nanoseconds', () => {
    open(body, { timestamps: 'exact' }).agree(
      { at: { seconds: -1n, nanos: 1 } },
      { at: '1969-12-31T23:59:59.000000001Z' },
    );
  });

  test.each([
    ['took', { seconds: 1n, nanos: -1 }, { seconds: '1', nanos: -1 }],
    ['took', { seconds: 2n ** 62n, nanos: 0 }, { seconds: '4611686018427387904', nanos: 0 }],
    ['mask', { paths: ['fooBar'] }, { paths: ['fooBar'] }],
    ['any', { type_url: 'x/Other', value: bytesOf('0801') }, { type_url: 'x/Other', value: 'CAE=' }],
    ['any', { type_url: 'x/Row', value: bytesOf('ff') }, { type_url: 'x/Row', value: '/w==' }],
  ])('a %s with no JSON form is a plain struct', (name, value, expected) => {
    expect(JSON.parse(json({ [name]: value }, only(name)))).toEqual({ [name]: expected });
  });

  test('so is one that is partly selected, and one that only the kept record holds', () => {
    const [took] = only('took') as any[];
    const columns = [{ ...took, type: { ...took.type, fields: took.type.fields.slice(1) } }];
    expect(json({ took: { nanos: 5 } }, columns)).toBe('{"took":{"nanos":5}}');
    expect(binary({ took: { nanos: 5 } }, columns)).toBe('12021005');
    const kept = JSON.parse(json({}, visible, bytesOf('0a0610ffffffff0f4a0911000000000000f87f')));
    expect(kept).toMatchObject({ at: { seconds: '0', nanos: -1 }, value: { number_value: 'NaN' } });
  });

  test('Any nested thousands deep still prints', () => {
    const type_url = url('google.protobuf.Any');
    let value = new Uint8Array(0);
    for (let depth = 0; depth < 3000; depth++) {
      value = new BinaryWriter().tag(1, 2).string(type_url).tag(2, 2).bytes(value).finish();
    }
    expect(JSON.parse(json({ any: { type_url, value } })).any.value['@type']).toBe(type_url);
  });

  test('an element that did not fit its column is null, or an empty message', () => {
    const values = { times: [null], days: [['k', null]] };
    expect(json(values)).toBe('{"times":[null],"days":{"k":null}}');
    expect(binary(values)).toBe('72007a050a016b1200');
  });
});

test('oneofs, and messages past the recursion depth', () => {
  const { desc, agree, json } = open(
    'message Row { oneof kind { int32 n = 1; string s = 2; } repeated Row rows = 3; }',
  );
  const deep = { s: '', rows: [{ rows: [{ n: 0 }] }] };
  agree({ n: 0, rows: [{ rows: [toBinary(desc, fromJson(desc, deep))] }] }, { n: 0, rows: [{ rows: [deep] }] });
  expect(json({ rows: [{ rows: [bytesOf('ff')] }] })).toBe('{"rows":[{"rows":["/w=="]}]}');
});

test('proto2 groups, extensions and missing required fields', () => {
  const { agree, json, binary } = open(
    `message Row { required int32 id = 1; repeated group Part = 2 { optional string text = 1; } extensions 10 to 20; }
     extend Row { optional uint32 extra = 10; repeated sint32 tight = 11 [packed = true]; repeated bool loose = 12; }`,
    {},
    'syntax = "proto2"; package p;',
  );
  agree({ id: 0, tight: [] }, { id: 0 });
  agree(
    { id: 1, part: [{ text: '' }, {}], extra: 0n, tight: [-1, 2], loose: [true, false] },
    { id: 1, part: [{ text: '' }, {}], '[p.extra]': 0, '[p.tight]': [-1, 2], '[p.loose]': [true, false] },
  );
  expect([json({}), binary({})]).toEqual(['{"part":[]}', '']);
});

test('editions with delimited messages', () => {
  const { agree } = open(
    `option features.message_encoding = DELIMITED;
     message Row { int32 n = 1; google.protobuf.Timestamp at = 2; map<int32, Row> rows = 3; }`,
    {},
    'edition = "2023";',
  );
  agree({ n: 0, at: 1000n, rows: [[0, { n: 1 }]] }, { n: 0, at: '1970-01-01T00:00:00.001Z', rows: { 0: { n: 1 } } });
});

test('__proto__ is a name like any other', () => {
  const { json, binary, visible } = open('message Row { map<string, int32> __proto__ = 536870911; }');
  const values = Object.fromEntries([['__proto__', [['__proto__', 1]]]]);
  expect(json(values)).toBe('{"__proto__":{"__proto__":1}}');
  expect(json(Object.create(null), visible, bytesOf(binary(values)))).toBe('{"__proto__":{"__proto__":1}}');
});

describe('kept records and hidden columns', () => {
  const { all, json, binary, registry } = open(
    'message Row { uint32 host = 1; repeated Item items = 2; } message Item { google.protobuf.Timestamp at = 1; }',
    { rows: 'items' },
  );
  const removed: Column = { name: 'old', id: 9, hidden: 'removed', type: { kind: 'int64' } };
  const columns = [...all.filter(({ name }) => ['at', '_parent', '_source'].includes(name)), removed];
  const values = { at: 0n, _parent: { host: 5n }, _source: 'a.pb', old: 3n };
  const hidden = { _parent: { host: 5 }, _source: 'a.pb', old: '3' };
  const item = '0a0210017807';
  const raw = bytesOf(`08051206${item}`);

  test('hidden columns are in JSON only', () => {
    expect(JSON.parse(json(values, columns))).toEqual({ at: '1970-01-01T00:00:00Z', ...hidden });
    const desc = registry.getMessage('Item')!;
    expect(fromBinary(desc, bytesOf(binary(values, columns)))).toEqual(create(desc, { at: {} } as any));
  });

  test('the row is written from its element of the kept record', () => {
    expect(binary(values, columns, raw)).toBe(item);
    expect(JSON.parse(json(values, columns, raw))).toEqual({ at: '1970-01-01T00:00:00.000000001Z', ...hidden });
  });

  test('a kept record that the schema cannot read gives way to the columns', () => {
    expect(json(values, columns, bytesOf('12020801'))).toBe(json(values, columns));
  });
});

test('the neutral writer prints from column types alone', () => {
  const columns: Column[] = [
    { name: 'at', type: { kind: 'timestamp' } },
    { name: 'day', type: { kind: 'date' } },
    { name: 'price', type: { kind: 'decimal', precision: 9, scale: 3 } },
    { name: 'un"set', type: { kind: 'string' } },
    { name: 'ze"ro', zero: true, type: { kind: 'string' } },
    {
      name: 'map',
      type: { kind: 'map', key: { kind: 'int32' }, value: { kind: 'list', element: { kind: 'binary' } } },
    },
  ];
  expect(JSON.parse(jsonWriter(columns)([1_500_000n, -1, -50n, null, null, [[1, [bytesOf('ff'), null]]]]))).toEqual({
    at: '1970-01-01T00:00:01.500Z',
    day: '1969-12-31',
    price: '-0.050',
    'ze"ro': '',
    map: { 1: ['/w==', null] },
  });
});
