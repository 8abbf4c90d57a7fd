import { BinaryWriter } from '@bufbuild/protobuf/wire';
import { seeded } from '../../../bench/support/random';
import { decompress } from '../../../lib/formats/compression/decompress';
import { openDescriptors } from '../../../lib/formats/protobuf/descriptors';
import { protobufRecords } from '../../../lib/formats/protobuf/records';
import { Notices } from '../../../lib/schema/notices';
import { FRAMINGS, type Framing } from '../../../lib/schema/table-schema';
import { randomRecord } from '../../fuzz/random-record';
import { randomTables } from '../../fuzz/random-schema';
import { chunked, collectRuns, fitting, frame } from '../../support/framing';
import { defineProto } from '../../support/proto';

const { definition } = defineProto(
  `syntax = "proto3";
   message Flow { string host = 1; uint64 at = 2; }
   message Point { int32 id = 1; double x = 2; bytes blob = 20; }
   message Batch { repeated Flow flows = 1; }
   message Event { oneof kind { string text = 1; uint32 code = 2; } }`,
  { message: 'Flow' },
);
const open = (message: string) => openDescriptors({ ...definition.shape.source, message });
const EMPTY = Buffer.alloc(0);
const written = (writer: BinaryWriter) => Buffer.from(writer.finish());
const flow = (n: number, size = 6) =>
  written(
    new BinaryWriter()
      .tag(1, 2)
      .string(`h${n}`.padEnd(size, 'x'))
      .tag(2, 0)
      .uint64(1_700_000_000 + n),
  );
const WRITERS: Record<string, (n: number, size: number) => Buffer> = {
  Flow: flow,
  Point: (n, size) =>
    written(
      new BinaryWriter()
        .tag(1, 0)
        .int32(n + 1)
        .tag(2, 1)
        .double(n / 7)
        .tag(20, 2)
        .bytes(Buffer.alloc(size, n)),
    ),
  Batch: (n, size) =>
    written(
      new BinaryWriter()
        .tag(1, 2)
        .bytes(flow(n, size))
        .tag(1, 2)
        .bytes(flow(n + 1)),
    ),
  Event: (n, size) =>
    written(n % 2 ? new BinaryWriter().tag(2, 0).uint32(n) : new BinaryWriter().tag(1, 2).string('e'.repeat(size))),
};
const times = <T>(count: number, make: (n: number) => T) => Array.from({ length: count }, (_, n) => make(n));

/** `right` for just the records, the message of a refusal, or what else was read. */
async function outcome(descriptors: any, bytes: Buffer, framing: Framing, records: Uint8Array[], notices?: Notices) {
  const options = { ...definition.options, framing };
  try {
    const found = await collectRuns(
      protobufRecords(descriptors, decompress(chunked(bytes), framing), options, notices),
    );
    const isSame = found.records.length === records.length && found.records.every((row, n) => row.equals(records[n]));
    return isSame && found.bad.length === 0 ? 'right' : `${found.records.length} rows, ${found.bad.length} bad`;
  } catch (error) {
    return (error as Error).message;
  }
}

/** Sizes of the records' longest field; -1 is an empty record. */
const SHAPES = {
  one: [6],
  two: [3, 40],
  equal: times(20, () => 6),
  short: times(40, (n) => 1 + ((n * 7) % 30)),
  'around one length byte': times(8, (n) => 100 + n * 25),
  long: [70_000, 5, 300_000],
  'with empty ones': [6, -1, -1, 9, 12, -1],
  'empty first': [-1, 6, 9, -1, 12, 7],
};

test.each(Object.keys(WRITERS))(
  '%s in every framing is read rightly as every other, or the framing named',
  async (name) => {
    const descriptors = open(name);
    const faults: string[] = [];
    for (const [shape, sizes] of Object.entries(SHAPES)) {
      // One schema has the long records, which cost the most.
      if (shape === 'long' && name !== 'Flow') continue;
      for (const actual of FRAMINGS) {
        if ((actual === 'single' && sizes.length > 1) || (actual === 'base64-lines' && sizes.includes(-1))) continue;
        const records = sizes.map((size, n) => (size < 0 ? EMPTY : WRITERS[name](n, fitting(actual, size))));
        const bytes = frame(actual, records);
        for (const framing of FRAMINGS) {
          const notices = new Notices();
          const found = await outcome(descriptors, bytes, framing, records, notices);
          // One short record with a two-byte length is also an empty record and a sound one: a note names the setting.
          const isEither = shape === 'one' && actual === 'u16be' && framing === 'varint';
          const isNamed = isEither
            ? notices.list()[0].message.includes('set framing to "u16be"')
            : framing !== actual && found.endsWith(`set framing to "${actual}".`);
          if (found !== 'right' && !isNamed) faults.push(`${shape}, ${actual} as ${framing}: ${found}`);
        }
      }
    }
    expect(faults).toEqual([]);
  },
);

describe('records without lengths', () => {
  test.each([
    ['Flow', 2],
    ['Flow', 50],
    ['Flow', 30_000],
    ['Point', 50],
    ['Event', 50],
  ])('are refused as such in every framing: %s, %d of them', async (name, count) => {
    const bytes = Buffer.concat(times(count, (n) => WRITERS[name](n, 6)));
    for (const framing of count > 50 ? (['varint', 'single'] as const) : FRAMINGS) {
      const found = await outcome(open(name), bytes, framing, []);
      expect(found).toMatch(new RegExp(`without lengths: .* occurs ${count} times`));
    }
  });

  test('are refused as such when cut short', async () => {
    const bytes = Buffer.concat(times(50, flow)).subarray(0, -2);
    expect(await outcome(open('Flow'), bytes, 'single', [])).toMatch('without lengths');
  });

  test('are not a message with one field overridden, which is read with a note', async () => {
    const bytes = Buffer.concat([flow(1), Buffer.of(0x10, 5)]);
    const notices = new Notices();
    expect(await outcome(open('Flow'), bytes, 'single', [bytes], notices)).toBe('right');
    expect(notices.list()).toMatchObject([{ kind: 'merged-message' }]);
  });
});

test.each([
  ['raw Snappy', 'int32 id = 1; bytes rest = 2;', '081c1206616263646566'],
  ['zstd', 'int32 id = 5; fixed32 rest = 31;', '28b52ffd0101020304'],
  ['bzip2', 'string text = 8;', Buffer.from('BZh91AY&SY'.padEnd(92, 'x')).toString('hex')],
])('a message that starts as %s does is plain', async (_, fields, hex) => {
  const descriptors = openDescriptors(
    defineProto(`syntax = "proto3"; message M { ${fields} }`).definition.shape.source,
  );
  const record = Buffer.from(hex, 'hex');
  for (const framing of FRAMINGS) {
    const records = times(framing === 'single' ? 1 : 3, () => record);
    expect(await outcome(descriptors, frame(framing, records), framing, records)).toBe('right');
  }
});

test('good uploads of random schemas are never refused', async () => {
  const faults: string[] = [];
  for (const { seed, descriptors } of randomTables(times(Number(process.env.MATRIX_SCHEMAS ?? 6), (n) => 700 + n))) {
    const random = seeded(seed);
    for (const framing of FRAMINGS) {
      for (const count of framing === 'single' ? [1, 1, 1] : [1, 3, 12]) {
        const surplus = random.below(3) === 0;
        const records = times(count, () => randomRecord(descriptors, random, { irregular: false, surplus }));
        const bytes = frame(framing, records);
        const canBeEmpty = framing !== 'single' && framing !== 'base64-lines';
        const found = await outcome(
          descriptors,
          bytes,
          framing,
          records.filter(({ length }) => length || canBeEmpty),
        );
        if (found !== 'right') faults.push(`${seed} ${framing} ${records.map(({ length }) => length)}: ${found}`);
      }
    }
  }
  expect(faults).toEqual([]);
});
