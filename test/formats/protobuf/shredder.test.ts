import { isUtf8 } from 'node:buffer';
import { fromJson, toBinary } from '@bufbuild/protobuf';
import { BinaryWriter } from '@bufbuild/protobuf/wire';
import { ValueSchema } from '@bufbuild/protobuf/wkt';
import { seeded } from '../../../bench/support/random';
import { RecordEncoder } from '../../../lib/convert/record-encoder';
import { openFormat } from '../../../lib/formats/open-format';
import { checkMessage } from '../../../lib/formats/protobuf/canonical';
import { openDescriptors } from '../../../lib/formats/protobuf/descriptors';
import { Shredder } from '../../../lib/formats/protobuf/shred/shredder';
import { loadCodecs } from '../../../lib/parquet/codecs';
import { LeafBuffers } from '../../../lib/parquet/writer/leaf-buffers';
import { kernelBytes } from '../../../lib/parquet/writer/thread-kernel';
import { evolve } from '../../../lib/schema/evolve';
import { DECODED } from '../../../lib/schema/format';
import { getValue } from '../../../lib/schema/get-value';
import { RowBuffers } from '../../../lib/schema/row-buffers';
import { defineProto } from '../../support/proto';

const WIDE_FIELDS = Array.from({ length: 200 }, (_, index) => `double f${index} = ${index + 1};`).join(' ');
const { definition } = defineProto(
  {
    'google/type/date.proto': `syntax = "proto3"; package google.type;
      message Date { int32 year = 1; int32 month = 2; int32 day = 3; }`,
    'row.proto': `syntax = "proto3";
      import "google/protobuf/struct.proto"; import "google/protobuf/timestamp.proto"; import "google/type/date.proto";
      message Node { string name = 1; int32 size = 2; repeated fixed32 marks = 3; map<string, Node> kids = 4; Node next = 5; }
      message Wide { ${WIDE_FIELDS} }
      message Row {
        enum Level { ZERO = 0; BELOW = -5; FAR = 1000000; }
        string text = 1; repeated sint64 numbers = 2; map<string, int32> counts = 3; google.protobuf.Value free = 4;
        google.type.Date day = 5; Node node = 6; repeated Wide wide = 7; repeated Level levels = 8;
        google.protobuf.Timestamp at = 9; map<int64, bool> ids = 536870911;
      }`,
  },
  { message: 'Row', recursionDepth: 1 },
);
const schema = evolve(undefined, definition.shape);
const descriptors = openDescriptors(schema.source);
const random = seeded(15);

const hex = (text: string) => Buffer.from(text.replaceAll(' ', ''), 'hex');
const field = (number: number, ...parts: Uint8Array[]) =>
  new BinaryWriter().tag(number, 2).bytes(Buffer.concat(parts)).finish();
const varintField = (number: number, value: number) => new BinaryWriter().tag(number, 0).int64(value).finish();

function sideBySide(records: Uint8Array[]) {
  let end = 0;
  const ends = Uint32Array.from(records, ({ length }) => (end += length));
  return { bytes: Buffer.concat(records), starts: ends.map((at, index) => at - records[index].length), ends };
}

const shredder = new Shredder(descriptors, schema.columns, [new LeafBuffers(schema.columns)]);

/** For each record: whether the kernel took it as it was, had it rewritten, or left it out. */
function fates(records: Uint8Array[]) {
  const batch = shredder.load(sideBySide(records));
  shredder.addRows(batch, 2 ** 30);
  return records.map((_, index) => {
    if (batch.bad.has(index)) return 'bad';
    return batch.shredded(index).byteOffset === batch.original(index).byteOffset ? 'straight' : 'rewritten';
  });
}

function columnReader(name: string) {
  const buffers = new RowBuffers(schema.columns.filter((column) => column.name === name));
  buffers.root.reserve(1);
  const decode = openFormat(schema.source).decoder(buffers, 'protobuf');
  return (record: Uint8Array) => {
    const flags = decode(record, 0, record.length, 0);
    return { flags, value: getValue(buffers.root.children[0], 0) };
  };
}

test('what serializers do as a matter of course needs no slow step', () => {
  const records = [
    Buffer.concat([field(3, field(1, hex('61'))), field(1, hex('c3a9')), field(3, hex('1001'))]),
    Buffer.concat([hex('1001'), field(1), field(2, hex('0203')), field(2), hex('1000')]),
    hex('a00605 ab06 0801 ac06'),
    field(9, hex('0801 107b')),
    field(6, field(5, field(5, hex('1001 1002 a00605')))),
    field(4, toBinary(ValueSchema, fromJson(ValueSchema, { a: [0.1, null, { b: 'c' }] }))),
  ];
  expect(fates([...records, hex('0a00 0a00')])).toEqual([...records.map(() => 'straight'), 'rewritten']);
});

test('a string is refused just where Node finds it not UTF-8, wherever in a block the bytes lie', () => {
  const edges = hex('00 7f 80 8f 90 9f a0 bf c0 c1 c2 df e0 e1 ec ed ee ef f0 f1 f3 f4 f5 ff');
  const valid = ['', 'é', '\u0800', '\ud7ff', '\uffff', '\u{10000}', '\u{10ffff}'].map((text) => Buffer.from(text));
  const texts = [...edges].flatMap((first) =>
    [...edges].flatMap((second) =>
      ['', '80', 'bf80', '808080'].map((rest) => {
        const lead = Buffer.alloc(random.below(34), 'a');
        return Buffer.concat([lead, random.pick(valid), Buffer.of(first, second), hex(rest), random.pick(valid)]);
      }),
    ),
  );
  // The tag that follows would complete a character that is cut short.
  const records = texts.map((text) => Buffer.concat([field(1, text), hex('a00605')]));
  expect(fates(records)).toEqual(texts.map((text) => (isUtf8(text) ? 'straight' : 'bad')));
});

test('a packed run holds varints of every length across its blocks', () => {
  const read = columnReader('numbers');
  for (let count = 0; count < 70; count++) {
    const numbers = Array.from({ length: count }, () => BigInt.asIntN(64, -3n << BigInt(random.below(64))) + 1n);
    const run = numbers.reduce((writer, number) => writer.sint64(number), new BinaryWriter()).finish();
    expect(read(field(2, run))).toEqual({ flags: 0, value: numbers });
    expect(fates([field(2, run, Buffer.alloc(10, 128), hex('01')), field(2, run, hex('80'))])).toEqual(['bad', 'bad']);
  }
});

test('an enum has its names at any number, and digits elsewhere', () => {
  const run = [0, -5, 1e6, 7, -(2 ** 31)].reduce((writer, number) => writer.int32(number), new BinaryWriter());
  expect(columnReader('levels')(field(8, run.finish())).value).toEqual(['ZERO', 'BELOW', 'FAR', '7', '-2147483648']);
});

test.each([2, 12, 13, 500])('a key that comes twice among %i is found', (count) => {
  const keys = Array.from({ length: count }, (_, index) => index);
  const byText = (key: number) => field(3, field(1, Buffer.from(`a long shared start ${key}`)));
  const byNumber = (key: number) => field(536870911, varintField(1, key * 2 ** 32));
  for (const entry of [byText, byNumber]) {
    const [unique, twice] = [keys, keys.with(count - 1, 0)].map((each) => Buffer.concat(each.map(entry)));
    expect(fates([unique, twice, unique])).toEqual(['straight', 'rewritten', 'straight']);
  }
});

test('a Value is the text that JSON.stringify gives', () => {
  const read = columnReader('free');
  const characters = `${String.fromCharCode(...Array(128).keys())}é\u2028😀`;
  const values = [
    ...[0, -7, 0.1, 1e21, 1e-7, 2 ** 53, 1 - 2 ** 53, 2 ** 63, 5e-324, -Number.MAX_VALUE],
    ...Array.from({ length: 40 }, (_, length) => characters.slice(length * 3, length * 4)),
    { '': {}, [characters]: [[], true, false, null], '\u0001': '\u0001'.repeat(100) },
  ];
  for (const value of values) {
    const record = field(4, toBinary(ValueSchema, fromJson(ValueSchema, value)));
    expect(read(record)).toEqual({ flags: 0, value: JSON.stringify(value) });
  }
});

test('a Date is the day that JavaScript counts, or null if the calendar lacks it', () => {
  const read = columnReader('day');
  for (const year of [1, 4, 100, 1582, 1900, 1970, 2000, 2023, 9999]) {
    for (let month = 1; month <= 12; month++) {
      for (const day of [1, 29, 30, 31]) {
        const time = new Date(0).setUTCFullYear(year, month - 1, day);
        const exists = new Date(time).getUTCDate() === day;
        const record = field(5, varintField(1, year), varintField(2, month), varintField(3, day));
        expect(read(record)).toEqual(
          exists ? { flags: 0, value: time / 864e5 } : { flags: DECODED.inexact, value: null },
        );
      }
    }
  }
});

test('a message that is stored as its bytes is taken just where the slow check takes it', () => {
  const leaf = Buffer.concat([field(1, hex('c3a9')), hex('1005'), field(3, hex('01000000')), hex('1d02000000')]);
  const tree = Buffer.concat([
    leaf,
    field(4, field(1, hex('6b')), field(2, leaf)),
    field(5, leaf),
    field(2, hex('01')),
  ]);
  const nested = (depth: number): Uint8Array => (depth === 0 ? leaf : field(5, nested(depth - 1)));
  const changes = [0, 1, 2, 5, 0x0b, 0x12, 0x20, 0x80, 0xff];
  const changed = [...tree.keys()].flatMap((at) => changes.map((byte) => Uint8Array.from(tree).with(at, byte)));
  const bodies = [nested(97), nested(98), tree, ...changed];
  const records = bodies.map((body) => field(6, field(5, body)));
  const expected = records.map((record) => {
    try {
      checkMessage(descriptors, descriptors.record, record, 0, record.length);
      return 'straight';
    } catch {
      return 'bad';
    }
  });
  expect(expected.slice(0, 3)).toEqual(['straight', 'bad', 'straight']);
  expect(fates(records)).toEqual(expected);
});

describe('a run of records', () => {
  const encoder = new RecordEncoder(openFormat(schema.source), schema, definition.options);
  const encode = (records: Uint8Array[]) => encoder.encode({ ...sideBySide(records), source: 'a', uploadedAt: 0 });
  beforeAll(loadCodecs);

  test('has each unknown field counted as if every record were looked into', () => {
    const unknown = () => varintField(20 + random.below(random.pick([2, 50])), 1);
    const places = [unknown, () => field(9, unknown()), () => field(6, field(5, unknown())), () => field(1)];
    const records = Array.from({ length: 600 }, () => Buffer.concat([unknown(), random.pick(places)()]));
    const find = openFormat(schema.source).unknownFinder!(schema.columns, 'protobuf')!;
    const expected = new Map<string, number>();
    for (const name of records.flatMap((record) => [...find(record)]))
      expected.set(name, (expected.get(name) ?? 0) + 1);
    expect(encode(records).findings.unknown).toEqual(expected);
  });

  test('leaves nothing in the kernel, whatever became of its records', () => {
    const long = field(1, Buffer.alloc(200_000, 'a'));
    const records = [long, Buffer.concat([long, long]), Buffer.concat([long, hex('00')]), field(4, field(3, long))];
    const sizes = Array.from({ length: 30 }, () => encode(records) && kernelBytes().length);
    expect(sizes.at(-1)).toBe(sizes[2]);
  });

  test('loses only the record that would expand past the limit', () => {
    const { counts, bad } = encode([hex('0a0161'), Buffer.alloc(400_000, hex('3a00')), hex('0a0162')]);
    expect(counts.rows).toBe(2);
    expect(bad).toEqual([{ index: 1, reason: expect.stringContaining('more than 256 MiB of columns') }]);
  });
});
