import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { fromJson, toBinary } from '@bufbuild/protobuf';
import { BinaryWriter } from '@bufbuild/protobuf/wire';
import type { TableConfig } from '../../lib/config/table-config';
import { ingestMessages } from '../../lib/ingest/ingest-messages';
import { folderStore } from '../../lib/storage/folder-store';
import { scratchFolders } from '../support/cli';
import { confluent, frame } from '../support/framing';
import { memoryStore } from '../support/memory-store';
import { defineProto } from '../support/proto';
import { referenceValue } from '../support/reference';
import { ingestBytes, jsonRows, messageRows, newTable, quarantineOf } from '../support/tables';

/* The inputs that converters are known to get wrong, each from upload to query. */

const scratch = scratchFolders();
const hex = (text: string) => Buffer.from(text.replaceAll(' ', ''), 'hex');
const IMPORTS = 'import "google/protobuf/struct.proto"; import "google/protobuf/timestamp.proto";';

function tableOf(body: string, config: Partial<TableConfig> = {}, log = newTable()) {
  const { definition, registry, message } = defineProto(`syntax = "proto3"; ${IMPORTS} ${body}`, {
    message: 'Row',
    ...config,
  });
  const encode = (record: any) =>
    record instanceof Uint8Array ? record : toBinary(message, fromJson(message, record));
  const read = (bytes: Uint8Array) => referenceValue(registry, message, bytes);
  return {
    log,
    definition,
    encode,
    upload: (bytes: Uint8Array) => ingestBytes(log, definition, bytes),
    /** Ingests records, given as ProtoJSON or bytes, checks that columns alone give them back, and returns the JSON rows. */
    async roundTrip(...records: any[]) {
      const wire = records.map(encode);
      const receipt = await ingestBytes(log, definition, frame('varint', wire));
      expect(receipt).toMatchObject({ status: 'committed', rows: wire.length, rawRows: 0 });
      const back = (await messageRows(log)).map(read);
      expect(back).toHaveLength(wire.length);
      expect(back).toEqual(expect.arrayContaining(wire.map(read)));
      return jsonRows(log);
    },
    ids: async (where: string, params?: any) =>
      (await jsonRows(log, { select: ['id'], where, params })).map(({ id }) => id),
  };
}

test('an empty message stays set or unset', async () => {
  const { roundTrip } = tableOf('message Ping {} message Row { Ping ping = 1; repeated Ping pings = 2; }');
  const rows = [{ ping: {}, pings: [{}, {}] }, { pings: [] }];
  expect(await roundTrip(...rows)).toEqual(rows);
});

test('JSON types and recursion past the depth lose nothing', async () => {
  const { roundTrip } = tableOf(`
    message Other { Row back = 1; }
    message Row { map<string, google.protobuf.ListValue> lists = 1; google.protobuf.Struct object = 2;
      Other other = 3; repeated Row children = 4; }`);
  const leaf = { lists: { a: [1, 'b', [null, { c: true }]] }, object: { deep: { deeper: [] } }, children: [] };
  let row: any = leaf;
  for (let depth = 0; depth < 6; depth++) row = { lists: {}, other: { back: leaf }, children: [row, leaf] };
  expect(await roundTrip(row)).toEqual([row]);
});

test('zero values are values, and a record of length zero is a row of them', async () => {
  const { roundTrip, ids } = tableOf(
    'message Row { enum Kind { FIRST = 0; } int32 id = 1; string text = 2; bool flag = 3; Kind kind = 4; }',
  );
  const zeros = { id: 0, text: '', flag: false, kind: 'FIRST' };
  expect(await roundTrip(hex(''), hex('0800 1200 1800 2000'))).toEqual([zeros, zeros]);
  expect(await ids(`id = 0 AND text = '' AND NOT flag AND kind = 'FIRST'`)).toEqual([0, 0]);
});

test('a oneof has only its last member, and an unnamed enum number survives', async () => {
  const { roundTrip, upload, log } = tableOf(
    'message Row { enum Kind { A = 0; } oneof one { int32 a = 1; string b = 2; Kind c = 3; } }',
  );
  expect(await roundTrip(hex(''), hex('0800'), hex('1863'))).toEqual([{}, { a: 0 }, { c: 99 }]);
  expect(await upload(frame('varint', [hex('0805 120178'), hex('120178 1863')]))).toMatchObject({ rawRows: 2 });
  expect((await jsonRows(log)).slice(3)).toEqual([{ b: 'x' }, { c: 99 }]);
  expect((await jsonRows(log, { select: ['a', 'b'] })).slice(3)).toEqual([{ b: 'x' }, {}]);
});

test('extreme numbers are exact in files, filters, statistics and JSON', async () => {
  const { roundTrip, ids, log } = tableOf(
    'message Row { int32 id = 1; uint64 big = 2; fixed64 fixed = 3; double real = 4; }',
  );
  const rows = [
    { id: -1, big: '9223372036854775809', fixed: '18446744073709551615', real: 'NaN' },
    { id: 2, big: '9223372036854775808', fixed: '1', real: 1.5 },
  ];
  const negativeZero = hex('0803 21 0000000000000080');
  expect(await roundTrip(...rows, negativeZero)).toEqual([...rows, { id: 3, big: '0', fixed: '0', real: -0 }]);
  expect(await ids('big = 9223372036854775809')).toEqual([-1]);
  expect(await ids('fixed > $least', { least: '18446744073709551614' })).toEqual([-1]);
  expect(await ids('real > 2')).toEqual([-1]);
  expect(await ids('id < 0')).toEqual([-1]);
  const [{ stats }] = (await log.latest())!.files;
  expect(stats).toContain('"maxValues":{"id":3,"big":9223372036854775809,"fixed":18446744073709551615,"_source"');
});

test.each([
  ['year', ['1969', '9999', '1']],
  ['month', ['1969-12', '9999-12', '0001-01']],
  ['day', ['1969-12-31', '9999-12-31', '0001-01-01']],
  ['hour', ['1969-12-31-23', '9999-12-31-23', '0001-01-01-00']],
])('times before 1970 and in the years 1 and 9999 are exact, and in the right %s', async (grain, partitions) => {
  const { roundTrip, ids, log } = tableOf('message Row { int32 id = 1; google.protobuf.Timestamp time = 2; }', {
    partitionBy: [`${grain}(time)`],
  });
  const rows = ['1969-12-31T23:59:59.999999Z', '9999-12-31T23:59:59.999999Z', '0001-01-01T00:00:00Z'].map(
    (time, id) => ({ id, time }),
  );
  expect(await roundTrip(...rows)).toEqual(rows);
  expect((await log.latest())!.files.map(({ partitionValues }) => partitionValues[`time_${grain}`])).toEqual(
    partitions,
  );
  for (const { id, time } of rows) expect(await ids('time = $time', { time })).toEqual([id]);
});

test('nanoseconds on either side of midnight, and past the year 9999, find their partitions', async () => {
  const { roundTrip, ids, log } = tableOf('message Row { int32 id = 1; fixed64 ns = 2; uint64 s = 3; }', {
    partitionBy: ['day(ns, ns)', 'year(s, s)'],
  });
  await roundTrip(
    { id: 1, ns: '1735689599999999999' },
    { id: 2, ns: '1735689600000000000', s: '18446744073709551615' },
  );
  expect((await log.latest())!.files.map(({ partitionValues }) => partitionValues)).toEqual([
    { ns_day: '2024-12-31', s_year: '1970' },
    { ns_day: '2025-01-01', s_year: null },
  ]);
  expect(await ids('s > 100')).toEqual([2]);
});

test("a user's own Timestamp is a plain struct", async () => {
  const { roundTrip } = tableOf(
    'message Timestamp { int64 seconds = 1; int32 nanos = 2; } message Row { Timestamp time = 1; }',
  );
  expect(await roundTrip({ time: { seconds: '5', nanos: 7 } })).toEqual([{ time: { seconds: '5', nanos: 7 } }]);
});

test('packed and unpacked values make one list, whatever the schema says', async () => {
  const { roundTrip } = tableOf(
    'message Row { repeated int32 packed = 1; repeated int32 loose = 2 [packed = false]; }',
  );
  expect(await roundTrip(hex('0801 0a020203 0804  12020506 1007 1200'))).toEqual([
    { packed: [1, 2, 3, 4], loose: [5, 6, 7] },
  ]);
});

test('the greatest field number, and names that mean something to JavaScript or SQL, work', async () => {
  const { upload, log, ids } = tableOf(
    'message Row { int32 id = 536870911; string constructor = 1; string __proto__ = 2; string select = 3; }',
    { partitionBy: ['__proto__'], sortBy: ['constructor'] },
  );
  await upload(frame('varint', [hex('f8ffffff0f09 0a0161 120162 1a0163')]));
  expect(JSON.stringify(await jsonRows(log))).toBe('[{"id":9,"constructor":"a","__proto__":"b","select":"c"}]');
  expect(await ids(`"select" = 'c' AND __proto__ = 'b' AND constructor = 'a'`)).toEqual([9]);
  expect(await ids(`__proto__ = 'x'`)).toEqual([]);
});

test.each([
  ['message Row { int32 foo = 1; int32 Foo = 2 [json_name = "other"]; }', {}, /foo.*Foo|Foo.*foo/],
  [
    'message Row { google.protobuf.Timestamp time = 1; int32 time_day = 2; }',
    { partitionBy: ['day(time)'] },
    /time_day/,
  ],
])('names that would clash are refused: %s', (body, config, message) => {
  expect(() => tableOf(body, config)).toThrow(message);
});

describe('framing', () => {
  const proto =
    'message Row { int32 id = 1; string text = 2; fixed32 wide = 758; } message Other { string id = 1; double text = 2; }';
  const rows = [1, 2, 3].map((id) => ({ id, text: `row ${id}`, wide: 0 }));

  test('a last record cut short is quarantined and reported, and the rows before it commit', async () => {
    const { upload, encode, log } = tableOf(proto);
    const whole = frame('varint', rows.map(encode));
    const receipt = await upload(whole.subarray(0, -2));
    expect(receipt).toMatchObject({ status: 'partial', rows: 2, quarantined: 1 });
    expect(await quarantineOf(log, receipt)).toMatchObject([{ offset: 20, bytes: whole.subarray(20, -2) }]);
    expect(await jsonRows(log)).toEqual(rows.slice(0, 2));
  });

  test.each(['u32be', 'u32le', 'grpc', 'tfrecord', 'base64-lines'] as const)(
    '%s sent to a varint table is rejected by name',
    async (framing) => {
      const { upload, encode, log } = tableOf(proto);
      const { status, reasons } = await upload(frame(framing, rows.map(encode)));
      expect([status, await log.latest()]).toEqual(['rejected', undefined]);
      expect(reasons[0]).toMatch(new RegExp(`(offset|byte) \\d+.*${framing}`, 's'));
    },
  );

  test.each([
    ['that the schema has', new BinaryWriter().tag(1, 2).string('a').tag(2, 1).double(1).finish(), /Other/],
    ['whose fields differ in type', hex('0d01000000'), /Row/],
    ['with no field in common', hex('4801 5202 6162'), /Row/],
  ])('records of another message %s are rejected', async (_, record, reason) => {
    const { upload, log } = tableOf(proto);
    expect(await upload(frame('varint', [record, record]))).toMatchObject({
      status: 'rejected',
      reasons: [expect.stringMatching(reason)],
    });
    expect(await log.latest()).toBeUndefined();
  });

  test("a plain record that starts with zstd's or gzip's magic number is plain", async () => {
    const zstd = frame('varint', [Buffer.concat([hex('b52f fd000000 1220'), Buffer.alloc(32, 'a')])]);
    const gzip = frame('varint', [Buffer.concat([hex('8b08 8c08 1219'), Buffer.alloc(25, 'b')])]);
    expect([zstd.subarray(0, 4), gzip.subarray(0, 3)]).toEqual([hex('28b52ffd'), hex('1f8b08')]);
    const { upload, log } = tableOf(proto);
    for (const bytes of [zstd, gzip]) expect(await upload(bytes)).toMatchObject({ status: 'committed', rows: 1 });
    expect(await jsonRows(log, { select: ['text'] })).toEqual([{ text: 'a'.repeat(32) }, { text: 'b'.repeat(25) }]);
  });

  test('Confluent headers with short and long index lists are stripped', async () => {
    const { upload, encode, log } = tableOf(proto, { envelope: 'confluent' });
    for (const [at, indexes] of [[], [1], [2, 70, 0]].entries()) {
      await upload(frame('varint', [confluent(encode(rows[at]), indexes)]));
    }
    expect((await jsonRows(log)).sort((a, b) => a.id - b.id)).toEqual(rows);
  });

  test('an empty file commits no rows', async () => {
    expect(await tableOf(proto).upload(hex(''))).toMatchObject({ status: 'committed', rows: 0, files: 0 });
  });

  test("an event's form-encoded key is found, and a folder marker is passed over", async () => {
    const { definition, encode, log } = tableOf(proto);
    const bucket = memoryStore();
    await bucket.put('t/year=2025/red flower.pb', frame('varint', rows.map(encode)));
    const { size, etag } = (await bucket.head('t/year=2025/red flower.pb'))!;
    const objects = [
      { key: 't/year%3D2025/red+flower.pb', size, eTag: etag },
      { key: 't/folder/', size: 0, eTag: 'e' },
    ];
    const Records = objects.map((object) => ({
      eventName: 'ObjectCreated:Put',
      eventTime: new Date(),
      s3: { bucket: { name: 'b' }, object },
    }));
    const lake = { tables: new Map([['t', { log, definition }]]), bucket: () => bucket };
    const outcomes = [];
    for await (const { outcome } of ingestMessages(lake, [{ messageId: '1', body: JSON.stringify({ Records }) }], {}))
      outcomes.push(outcome.kind);
    expect(outcomes).toEqual(['done']);
    expect(await jsonRows(log, { select: ['_source'], limit: 1 })).toEqual([{ _source: 't/year=2025/red flower.pb' }]);
  });
});

test('any partition value comes back unchanged, and nothing is written outside the table', async () => {
  const folder = scratch();
  const log = newTable(folderStore(join(folder, 'lake', 'table')));
  const { roundTrip, ids, upload, encode } = tableOf(
    'message Row { int32 id = 1; optional string place = 2; }',
    { partitionBy: ['place'] },
    log,
  );
  const places = [
    'a/b',
    '#%=+:',
    '%2F',
    ' two words ',
    '..',
    '../../out',
    '.',
    'Zürich \u{1f600}',
    '',
    'null',
    '__HIVE_DEFAULT_PARTITION__',
    "it's\\\0",
    'x'.repeat(2000),
    'é'.repeat(2000),
  ];
  const rows = [...places.map((place, id) => ({ id, place })), { id: 99 }];
  expect(await roundTrip(...rows)).toEqual(rows);
  for (const [id, place] of places.entries()) expect(await ids('place = $place', { place })).toEqual([id]);
  expect(await ids('place IS NULL')).toEqual([99]);
  expect([readdirSync(folder), readdirSync(join(folder, 'lake'))]).toEqual([['lake'], ['table']]);

  const receipt = await upload(frame('varint', [{ id: 1 }, { place: 'x'.repeat(5000) }].map(encode)));
  expect(receipt).toMatchObject({ status: 'partial', reasons: [expect.stringMatching(/place has 5000 bytes.*4096/)] });
});

test('rows come from a repeated field, with their siblings in _parent and their upload in _source', async () => {
  const { definition, encode, log } = tableOf(
    'message Item { int32 id = 1; } message Row { string host = 1; repeated Item items = 2; }',
    { rows: 'items', partitionBy: ['_parent.host', 'day(_uploaded_at)'] },
  );
  const batches = [{ host: 'a', items: [{ id: 1 }, { id: 2 }] }, { host: 'b' }, { host: 'c', items: [{}] }];
  const { uploadedAt } = await ingestBytes(log, definition, frame('varint', batches.map(encode)), 'one.pb');
  expect(await jsonRows(log)).toEqual([{ id: 1 }, { id: 2 }, { id: 0 }]);
  const [row] = await jsonRows(log, {
    select: ['id', '_parent', '_source', '_uploaded_at', '_uploaded_at_day'],
    where: `_parent.host = 'c'`,
  });
  expect(row).toMatchObject({
    id: 0,
    _parent: { host: 'c' },
    _source: 'one.pb',
    _uploaded_at_day: uploadedAt.slice(0, 10),
  });
  expect(Date.parse(row._uploaded_at)).toBe(Date.parse(uploadedAt));
});

test('a schema of 1,500 leaf columns round-trips', async () => {
  const types = ['int32', 'string', 'uint64', 'repeated double', 'optional bool'];
  const values = (index: number) => [index, `text ${index}`, `${index}`, [index + 0.5], true][index % 5];
  const fields = (count: number) =>
    Array.from({ length: count }, (_, index) => `${types[index % 5]} f${index} = ${index + 1};`).join(' ');
  const filled = (count: number) =>
    Object.fromEntries(Array.from({ length: count }, (_, index) => [`f${index}`, values(index)]));
  const { roundTrip } = tableOf(
    `message Part { ${fields(250)} } message Row { ${fields(1000)} Part one = 2000; repeated Part many = 2001; }`,
  );
  const full = { ...filled(1000), one: filled(250), many: [filled(250), filled(250)] };
  expect((await roundTrip(full, {}))[0]).toEqual(full);
});
