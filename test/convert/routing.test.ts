import { BinaryWriter } from '@bufbuild/protobuf/wire';
import { type Random, seeded } from '../../bench/support/random';
import type { TableConfig } from '../../lib/config/table-config';
import { planKeys } from '../../lib/convert/routing/key-plan';
import { IRREGULAR, loadSpans, scanKeys } from '../../lib/convert/routing/scan-keys';
import { Scratch } from '../../lib/convert/routing/scratch';
import { SliceRouter } from '../../lib/convert/routing/slice-router';
import { sortByKeys } from '../../lib/convert/routing/sort-rows';
import { packedSize, packRecords } from '../../lib/formats/copy-records';
import { openFormat } from '../../lib/formats/open-format';
import { defineProto } from '../support/proto';

const SCALARS =
  'bool int32 uint32 sint32 int64 uint64 sint64 fixed32 sfixed32 float fixed64 sfixed64 double string bytes';
const NAMES = SCALARS.split(' ').map((type) => `a_${type}`);
const schema = (syntax: string, label: string) => ({
  'google/type/date.proto':
    'syntax = "proto3"; package google.type; message Date { int32 year = 1; int32 month = 2; int32 day = 3; }',
  'schema.proto': `syntax = "${syntax}";
    import "google/protobuf/timestamp.proto"; import "google/protobuf/wrappers.proto"; import "google/type/date.proto";
    enum Color { ZINC = 0; AMBER = 1; BELOW = -1; FAR = 300; }
    message Row {
      ${NAMES.map((name, at) => `${label} ${name.slice(2)} ${name} = ${at + 1};`).join(' ')}
      ${label} Color color = 16;
      ${label} google.protobuf.Timestamp at = 17;
      ${label} google.type.Date on = 18;
      ${label} google.protobuf.Int64Value wrapped = 19;
      ${label} Inner inner = 20;
      oneof choice { string left = 21; Inner right = 22; sint32 middle = 70000; }
    }
    message Inner { ${label} int32 number = 1; optional string text = 2; }
    message Batch { ${label} int32 origin = 1; repeated Row rows = 2; }`,
});

const INTEGERS = [0n, 1n, 2n, 300n, -1n, 3599n, 3600n, -3600n, -3601n, 86_400_000n, 2n ** 31n, 2n ** 32n, -(2n ** 63n)];
const SECONDS = [...INTEGERS, -86_400n, 1_700_000_000n, -62_135_596_800n, -62_135_596_801n, 253_402_300_800n];
const TEXTS = ['', 'a', 'a\0', 'a\x01', 'ab', 'a long prefix 1', 'a long prefix 2', 'é', 'x'.repeat(200)];
const REALS = [0, -0, -1.5, 2, Number.NaN, Number.POSITIVE_INFINITY, Number.NEGATIVE_INFINITY];

type Write = (writer: BinaryWriter, number: number, random: Random) => unknown;
const varint =
  (values: bigint[]): Write =>
  (writer, number, random) =>
    writer.tag(number, 0).int64(random.pick(values));
const integer = varint(INTEGERS);
const small = (...values: number[]) => varint(values.map(BigInt));
const bits32: Write = (writer, number, { pick }) => writer.tag(number, 5).sfixed32(pick([0, 1, -1, 7200, -(2 ** 31)]));
const bits64: Write = (writer, number, { pick }) => writer.tag(number, 1).sfixed64(pick(INTEGERS));
const text: Write = (writer, number, { below, pick }) =>
  writer.tag(number, 2).bytes(below(30) ? Buffer.from(pick(TEXTS)) : Uint8Array.of(0xff));
const group: Write = (writer, number) => writer.tag(number, 3).tag(1, 0).int32(1).tag(number, 4);

/** Fields in any order, some missing, and now and then one twice, with another wire type, or unknown. */
function body(fields: Record<number, Write>, random: Random): Uint8Array {
  const writer = new BinaryWriter();
  const numbers = Object.keys(fields).map(Number);
  const chosen = numbers.filter((number) => random.below(number > 20 ? 10 : 4) < 3);
  while (random.below(6) === 0) chosen.splice(random.below(chosen.length), 0, random.pick([...numbers, 99]));
  for (const number of random.below(2) ? chosen : chosen.reverse()) {
    const write = (random.below(300) && fields[number]) || random.pick([integer, text, bits32, bits64, group]);
    write(writer, number, random);
  }
  return writer.finish();
}
const message =
  (fields: Record<number, Write>): Write =>
  (writer, number, random) =>
    writer.tag(number, 2).bytes(body(fields, random));

const inner = message({ 1: integer, 2: text });
const ROW: Record<number, Write> = {
  ...Object.fromEntries([1, 2, 3, 4, 5, 6, 7, 19].map((number) => [number, integer])),
  8: bits32,
  9: bits32,
  10: (writer, number, { pick }) => writer.tag(number, 5).float(pick(REALS)),
  11: bits64,
  12: bits64,
  13: (writer, number, { pick }) => writer.tag(number, 1).double(pick(REALS)),
  14: text,
  15: text,
  16: small(0, 1, -1, 300, 300, 7),
  17: message({ 1: varint(SECONDS), 2: small(0, 999, 1000, 999_999_999, 5, 6, 1e9, -1) }),
  18: message({ 1: small(1, 1900, 1969, 2000, 2024, 9999), 2: small(1, 2, 2, 3, 12, 13), 3: small(1, 28, 29, 31) }),
  19: message({ 1: integer }),
  20: inner,
  21: text,
  22: inner,
  70000: integer,
};

function damaged(record: Uint8Array, { below }: Random): Uint8Array {
  if (below(40) === 0) return record.subarray(0, below(record.length));
  return below(40) === 0 ? record.map((byte) => (below(50) ? byte : below(256))) : record;
}

function spansOf(records: Uint8Array[]) {
  let size = 0;
  const ends = Uint32Array.from(records, ({ length }) => (size += length));
  return {
    bytes: new Uint8Array(Buffer.concat(records)),
    starts: ends.map((end, at) => end - records[at].length),
    ends,
  };
}

/** Each record's partition and sort keys, or undefined for a bad one. */
function routed(router: SliceRouter, records: Uint8Array[]) {
  const slice = { ...spansOf(records), uploadedAt: 1e12 };
  const { partitions, bounds, moved, keys } = router.route(slice);
  const found: (string | undefined)[] = records.map(() => undefined);
  partitions.forEach((texts, partition) => {
    for (let at = bounds[partition]; at < bounds[partition + 1]; at++) {
      const key = Buffer.from(keys?.bytes.subarray(keys.ends[at - 1] ?? 0, keys.ends[at]) ?? []);
      found[moved?.order[at] ?? at] = `${JSON.stringify(texts)} ${key.toString('hex')}`;
    }
  });
  if (moved) {
    const expected = Buffer.concat([...moved.order].map((index) => records[index]));
    expect(expected.equals(slice.bytes)).toBe(true);
  }
  return found;
}

const LAYOUTS: Partial<TableConfig>[] = [
  { sortBy: NAMES.slice(0, 8) },
  { sortBy: NAMES.slice(8) },
  { sortBy: ['color', 'wrapped', 'inner.number', 'inner.text'] },
  { sortBy: ['color', 'middle'], partitionBy: ['day(_uploaded_at)'], enums: 'number' },
  { sortBy: ['at'], partitionBy: ['hour(at)'] },
  { sortBy: ['at.nanos'], partitionBy: ['day(at)'], timestamps: 'exact' },
  { sortBy: ['on'], partitionBy: ['month(on)'] },
  { partitionBy: ['a_bool', 'a_string'] },
  { partitionBy: ['color', 'wrapped'] },
  { partitionBy: ['left', 'right.number'] },
  { partitionBy: ['on'] },
  { partitionBy: ['hour(a_sint64, s)', 'day(a_uint64, ms)'] },
  { partitionBy: ['hour(a_sfixed32, s)', 'year(wrapped, ns)'] },
  { partitionBy: ['_parent.origin'], sortBy: ['inner.text'], message: 'Batch', rows: 'rows' },
];

describe.each([
  ['proto3', '', LAYOUTS],
  ['proto2', 'optional', [LAYOUTS[1], LAYOUTS[2], LAYOUTS[3], LAYOUTS[8]]],
])('in %s', (syntax, label, layouts) => {
  const random = seeded(label.length);
  const rows = Array.from({ length: 400 }, () => damaged(body(ROW, random), random));
  const batches = rows.map((row) =>
    new BinaryWriter()
      .raw(body({ 1: integer }, random))
      .tag(2, 2)
      .bytes(row)
      .finish(),
  );

  test.each(layouts)('the scan for keys agrees with the decoder: %j', (layout) => {
    const { shape, options } = defineProto(schema(syntax, label), { message: 'Row', ...layout }).definition;
    const records = layout.rows ? batches : rows;
    const [format, plan] = [openFormat(shape.source), planKeys(shape)!];
    const quick = routed(new SliceRouter(format, shape, options.input, plan), records);
    const long = routed(new SliceRouter(format, shape, options.input, undefined), records);

    // The scan may pass a record whose fault lies outside its keys. Encoding finds that.
    const isComparable = (_: unknown, index: number) => long[index] !== undefined;
    expect(quick.filter(isComparable)).toEqual(long.filter(isComparable));
    expect(long.filter(isComparable).length).toBeGreaterThan(280);
    const { firsts } = Scratch.during((scratch) =>
      scanKeys(scratch, plan, loadSpans(scratch, spansOf(records)), records.length),
    );
    expect(firsts.filter((first) => first !== IRREGULAR).length).toBeGreaterThan(80);
  });
});

test('JSON Lines are routed as their decoder would', () => {
  const layout = { message: 'Row', input: 'jsonl', partitionBy: ['day(at)', 'color'], sortBy: ['a_string'] } as const;
  const { shape } = defineProto(schema('proto3', ''), layout as Partial<TableConfig>).definition;
  const { pick } = seeded(3);
  const times = ['1969-12-31T23:59:59.5Z', '1970-01-01T00:30:00+01:00', '2024-02-29T12:00:00Z', 'never', null];
  const lines = Array.from({ length: 300 }, () =>
    Buffer.from(JSON.stringify({ at: pick(times), color: pick(['FAR', 1, 7, undefined]), aString: pick(TEXTS) })),
  );
  const [quick, long] = [planKeys(shape), undefined].map((plan) =>
    routed(new SliceRouter(openFormat(shape.source), shape, 'jsonl', plan), lines),
  );
  expect(quick).toEqual(long);
  expect(new Set(quick).size).toBeGreaterThan(50);
});

test.each([1, 2, 39, 41, 3000])('%d keys are sorted as bytes, and ties stay as they came', (count) => {
  const { below } = seeded(count);
  const keys = Array.from({ length: count }, () => {
    const tail = Array.from({ length: below(12) }, () => (below(4) ? 1 + below(2) : 1 + below(255)));
    return Buffer.from([...Array(below(3) * 9).fill(7), ...tail, 0]);
  });
  const rows = Uint32Array.from(keys.keys());
  sortByKeys(rows, [spansOf(keys.slice(0, 20)), spansOf(keys.slice(20))]);
  expect([...rows]).toEqual([...keys.keys()].sort((a, b) => Buffer.compare(keys[a], keys[b])));
});

test('records are packed whole, adjacent or scattered', () => {
  const { below } = seeded(5);
  const bytes = new Uint8Array(new SharedArrayBuffer(100_000)).fill(0).map(() => below(256));
  const [starts, ends, newStarts, newEnds] = [1, 2, 3, 4].map(() => new Uint32Array(500));
  for (let at = 0; at < 500; at++) {
    starts[at] = at > 0 && below(3) ? ends[at - 1] + below(20) : below(50_000);
    ends[at] = starts[at] + below(2) * below(500);
  }
  const target = new Uint8Array(3 + packedSize({ bytes, starts, ends }));
  packRecords({ bytes, starts, ends }, target, 3, newStarts, newEnds);
  const hex = (from: Uint8Array, start: number, end: number) => Buffer.from(from.subarray(start, end)).toString('hex');
  expect([...starts.keys()].map((at) => hex(target, newStarts[at], newEnds[at]))).toEqual(
    [...starts.keys()].map((at) => hex(bytes, starts[at], ends[at])),
  );
});
