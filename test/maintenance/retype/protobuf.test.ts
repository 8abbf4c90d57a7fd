import { fromJson, toBinary } from '@bufbuild/protobuf';
import { markOutdated } from '../../../lib/formats/kept-record';
import { IncompatibleSchemaError, NeedsMigrationError } from '../../../lib/schema/errors';
import { evolve, migratedSchema } from '../../../lib/schema/evolve';
import { valueSetter } from '../../../lib/schema/set-value';
import { defineProto } from '../../support/proto';
import { migrated, objects, stored } from './rows';

const IMPORTS = 'import "google/protobuf/timestamp.proto"; import "google/protobuf/wrappers.proto";';

function version(body: string, config = {}) {
  const { definition, message } = defineProto(`syntax = "proto3"; ${IMPORTS} ${body}`, { message: 'Row', ...config });
  const { shape } = definition;
  const encode = (json: any) => toBinary(message, fromJson(message, json));
  return { shape, encode, rows: (...records: any[]) => stored(shape, records.map(encode), 'protobuf') };
}
const row = (fields: string, config = {}) => version(`message Row { ${fields} }`, config);
const hex = (bytes: Uint8Array) => Buffer.from(bytes).toString('hex');
const lines = (...records: any[]) => records.map((record) => Buffer.from(JSON.stringify(record)));

test('a message becomes its bytes and back, and an empty one gains a field', () => {
  const inner = 'message In { sint32 a = 1; repeated int32 b = 2; }';
  const first = row(`${inner} message None {} In in = 1; None none = 2;`);
  const second = row('message None { int32 n = 1; } bytes in = 1; None none = 2;');
  const after = migrated(first.rows({ in: { a: -1, b: [1, 2] }, none: {} }, {}), second.shape);
  expect(objects(after)).toEqual([
    { in: '080112020102', none: { n: 0 }, _raw: null },
    { in: '', none: null, _raw: null },
  ]);
  expect(objects(migrated(after, first.shape))).toEqual([
    { in: { a: -1, b: [1, 2] }, none: true, _raw: null },
    { in: null, none: null, _raw: null },
  ]);
});

test('a list becomes its last number, with or without a kept record, and nothing is lost', () => {
  const [many, one] = [row('repeated int32 n = 1;'), row('int32 n = 1;')];
  const records = [many.encode({ n: [7] }), many.encode({ n: [1, 2] }), Uint8Array.of(10, 2, 3, 4, 0x78, 1)];
  const after = migrated(stored(many.shape, records, 'protobuf'), one.shape);
  expect(objects(after)).toEqual([
    { n: 7, _raw: null },
    { n: 2, _raw: '08010802' },
    { n: 4, _raw: '080308047801' },
  ]);
  expect(objects(migrated(after, many.shape)).map(({ n }) => n)).toEqual([[7], [1, 2], [3, 4]]);
});

test('removed fields keep their values while the message around them becomes repeated', () => {
  const first = row('message In { int32 a = 1; string gone = 2; } In in = 1; int32 old = 2;');
  const second = row('message In { int64 a = 1; } repeated In in = 1;');
  const rows = first.rows({ in: { a: 1, gone: 'x' }, old: 5 }, {});
  expect(objects(migrated(rows, second.shape))).toEqual([
    { in: [{ a: 1n, gone: 'x' }], old: 5, _raw: null },
    { in: [], old: 0, _raw: null },
  ]);
});

test('_parent and wrappers change like any other field', () => {
  const batch = (id: string, wrapper: string) =>
    row(`message Item { google.protobuf.${wrapper} n = 1; } ${id} id = 1; repeated Item items = 2;`, { rows: 'items' });
  const rows = batch('int32', 'Int32Value').rows({ id: -3, items: [{ n: 0 }] }, { items: [{ n: -9 }] });
  expect(objects(migrated(rows, batch('repeated int64', 'Int64Value').shape))).toEqual([
    { n: 0n, _parent: { id: [-3n] }, _raw: null },
    { n: -9n, _parent: { id: [] }, _raw: null },
  ]);
});

test('enum text of earlier schemas becomes its number, and a name may move', () => {
  const kinds = (values: string, config = {}) => row(`enum Kind { NONE = 0; ${values} } Kind kind = 1;`, config);
  const rows = kinds('OLD = 1;').rows({ kind: 'OLD' }, { kind: 2 });
  const renamed = { ...rows, schema: evolve(rows.schema, kinds('NEW = 1; TWO = 2;').shape) };
  const kindsAfter = (values: string, config = {}) =>
    objects(migrated(renamed, kinds(values, config).shape)).map(({ kind }) => kind);
  expect(kindsAfter('NEW = 1; TWO = 2;')).toEqual(['NEW', 'TWO']);
  expect(kindsAfter('TWO = 1; NEW = 2;')).toEqual(['TWO', 'NEW']);
  expect(kindsAfter('NEW = 1;', { enums: 'number' })).toEqual([1, 2]);
});

test('cut nanoseconds and unknown fields come back, from protobuf and from JSON', () => {
  const record = { at: '1970-01-01T00:00:05.000000007Z', extra: 3 };
  const first = row('google.protobuf.Timestamp at = 1;');
  const second = row('google.protobuf.Timestamp at = 1; int32 extra = 2;', { timestamps: 'exact' });
  const expected = [{ at: { seconds: 5n, nanos: 7 }, extra: 3, _raw: null }];
  expect(objects(migrated(stored(first.shape, [second.encode(record)], 'protobuf'), second.shape))).toEqual(expected);
  expect(objects(migrated(stored(first.shape, lines(record), 'jsonl'), second.shape))).toEqual(expected);
});

test('a kept JSON record does not undo a rename, or turn bytes into their base64', () => {
  const [line] = lines({ name: 'a', data: 'aGk=', extra: 3 });
  const rows = stored(row('string name = 1; bytes data = 2;').shape, [line], 'jsonl');
  expect(objects(migrated(rows, row('string title = 1; string data = 2; int32 extra = 3;').shape))).toEqual([
    { title: 'a', data: 'hi', extra: 3, _raw: `00000020${hex(line)}` },
  ]);
});

test('an outdated record is left as it is, and its row goes by the columns', () => {
  const rows = row('int32 n = 1;').rows({ n: 2 });
  valueSetter(rows.buffers.vector('_raw')!)(0, markOutdated(Uint8Array.of(8, 1)));
  expect(objects(migrated(rows, row('int64 n = 1;').shape))).toEqual([{ n: 2n, _raw: '00000801' }]);
});

test('a row that the new schema cannot read is refused by field and upload', () => {
  const holder = (type: string) => row(`message In { ${type} data = 1; } repeated In in = 1;`);
  expect(() => migrated(holder('bytes').rows({ in: [{ data: '/w==' }] }), holder('string').shape)).toThrow(
    /upload "in\/a.bin".* in in\.data: the string is not UTF-8.*wirelake delete/,
  );
});

test.each([
  ['int32 a = 1;', 'repeated uint64 a = 1;', true],
  ['map<int32, string> a = 1;', 'map<int64, bytes> a = 1;', true],
  ['int32 a = 1;', 'sint32 a = 1;', false],
  ['google.protobuf.Int32Value a = 1;', 'google.protobuf.StringValue a = 1;', false],
  ['int32 a = 1; float b = 2;', 'int64 a = 1; double b = 2;', false],
])('%s to %s is refused, and says whether migrating helps', (before, after, helps) => {
  const [current, { shape }] = [evolve(undefined, row(before).shape), row(after)];
  expect(() => evolve(current, shape)).toThrow(helps ? NeedsMigrationError : /no migration makes this change/);
  if (!helps) expect(() => migratedSchema(current, shape)).toThrow(IncompatibleSchemaError);
});
