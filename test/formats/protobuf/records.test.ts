import { gzipSync } from 'node:zlib';
import { create, fromBinary, toBinary } from '@bufbuild/protobuf';
import { decompress } from '../../../lib/formats/compression/decompress';
import { openDescriptors } from '../../../lib/formats/protobuf/descriptors';
import { protobufRecords } from '../../../lib/formats/protobuf/records';
import { FRAMINGS } from '../../../lib/schema/table-schema';
import { chunked, collectRuns, confluent, fitting, frame } from '../../support/framing';
import { defineProto } from '../../support/proto';

function open(text: string, config: object) {
  const { definition, registry, message } = defineProto(text, config);
  const descriptors = openDescriptors(definition.shape.source);
  const runs = (bytes: Uint8Array, options: object = {}) =>
    protobufRecords(descriptors, decompress(chunked(bytes)), { ...definition.options, ...options });
  const encode = (init: object, desc = message) => Buffer.from(toBinary(desc, create(desc, init as any)));
  const read = (bytes: Uint8Array, options?: object) => collectRuns(runs(bytes, options));
  return { registry, message, runs, encode, read };
}

describe('the probe', () => {
  const { registry, encode, read } = open(
    `syntax = "proto3";
     message Call { string name = 1; int64 seconds = 2; Tower tower = 3; }
     message Tower { double latitude = 1; double longitude = 2; }`,
    { message: 'Call' },
  );
  const calls = (count: number, size = 6) =>
    Array.from({ length: count }, (_, index) =>
      encode({ name: 'n'.repeat(size + (index % 9)), seconds: BigInt(index) }),
    );
  const invalid = Buffer.of(0x0a, 0x7f, 1);

  test.each(FRAMINGS)('names %s under every other framing', async (actual) => {
    const shapes =
      actual === 'single'
        ? [
            [1, 6],
            [1, 300_000],
          ]
        : [
            [1, 6],
            [50, 6],
            [300, 1000],
            [2, 300_000],
          ];
    for (const [count, size] of shapes) {
      const bytes = frame(actual, calls(count, fitting(actual, size)));
      for (const framing of FRAMINGS.filter((other) => other !== actual)) {
        // The last line feed is optional, so this is read rightly.
        if (count === 1 && actual === 'varint' && framing === 'varint-newline') continue;
        // This is also two sound records, and gets a note.
        if (count === 1 && actual === 'u16be' && framing === 'varint') continue;
        await expect(read(bytes, { framing })).rejects.toThrow(
          new RegExp(`offset \\d+.*set framing to "${actual}"\\.`),
        );
      }
    }
  });

  test('names the framing of an upload that is also cut short', async () => {
    await expect(read(frame('u32be', calls(10)).subarray(0, -2))).rejects.toThrow('set framing to "u32be"');
  });

  test('names an envelope that is missing or not there', async () => {
    const enveloped = calls(5).map((record) => confluent(record));
    await expect(read(frame('varint', enveloped))).rejects.toThrow(': set envelope to "confluent".');
    await expect(read(frame('u32be', enveloped))).rejects.toThrow('"u32be" and set envelope to "confluent"');
    await expect(read(frame('varint', calls(5)), { envelope: 'confluent' })).rejects.toThrow('remove envelope');
  });

  test('names another message type', async () => {
    const tower = encode({ latitude: 1, longitude: 2 }, registry.getMessage('Tower'));
    await expect(read(frame('varint', [tower, tower]))).rejects.toThrow(/offset 0, in name: .*fit Tower/);
  });

  const damagedGzip = gzipSync(frame('varint', calls(50))).fill(0xff, 10, 14);
  test.each([
    ['JSON text', Buffer.from('{"name":"Zoë","seconds":3}\n'.repeat(40))],
    ['CSV text', Buffer.from(`name,seconds\n${'Felix,3\n'.repeat(40)}`)],
    ['UTF-16 text', Buffer.from('\ufeffname,seconds\n', 'utf16le')],
    ['a Parquet file', Buffer.from('PAR1\x15\x04\x15\x10\x15\x14LPAR1')],
    ['a zip archive', Buffer.from('PK\x03\x04\x14\0\0\0\x08\0')],
    ['zstd that .* has a window over 128 MiB', Buffer.from('28b52ffd009003001007', 'hex')],
    ['gzip that is damaged', damagedGzip],
    ['gzip that is damaged, or was compressed twice', gzipSync(gzipSync(frame('varint', calls(50))))],
  ])('recognises %s', async (what, bytes) => {
    for (const framing of FRAMINGS) await expect(read(bytes, { framing })).rejects.toThrow(new RegExp(`It is ${what}`));
  });

  test.each([
    ['a few bad records first', [invalid, invalid, ...calls(20)]],
    ['only bad records, with no better reading', [invalid, invalid]],
    ['only empty records', Array(12).fill(Buffer.alloc(0))],
    ['mostly empty records', [...calls(2), ...Array(12).fill(Buffer.alloc(0)), ...calls(1)]],
    ['fields that the schema lacks', calls(5).map((record) => Buffer.concat([record, Buffer.of(0x78, 1)]))],
    ['records that are all printable', Array(3).fill(encode({ name: 'x'.repeat(40) }))],
  ])('lets %s through', async (_, records) => {
    expect(await read(frame('varint', records))).toMatchObject({ records, bad: [] });
  });
});

describe.each([
  ['messages', 'message Item { optional string text = 1; } repeated Item item = 2;'],
  ['groups', 'repeated group Item = 2 { optional string text = 1; }'],
])('rows that are %s', (_, field) => {
  const { message, runs, encode, read } = open(
    `syntax = "proto2"; message Batch { optional string host = 1; ${field} repeated int32 tags = 3; }`,
    { message: 'Batch', rows: 'item' },
  );
  const items = (...texts: string[]) => texts.map((text) => ({ text }));

  test('each get one element and every other field, wherever it lies', async () => {
    const unknown = Buffer.of(0x78, 7);
    const first = Buffer.concat([encode({ item: items('a'), tags: [1] }), unknown, encode({ host: 'h', item: [{}] })]);
    const bytes = frame('varint', [first, encode({ host: 'no rows' }), encode({ item: items('c') })]);
    const { records, offsets, bad } = await read(bytes);
    const decode = (...parts: Buffer[]) => fromBinary(message, Buffer.concat(parts));
    expect(records.map((record) => decode(record))).toEqual([
      decode(encode({ host: 'h', tags: [1], item: items('a') }), unknown),
      decode(encode({ host: 'h', tags: [1], item: [{}] }), unknown),
      decode(encode({ item: items('c') })),
    ]);
    expect([offsets, bad]).toEqual([[0, 0, first.length + 11], []]);
  });

  test('come from no record that cannot be walked, or that is wrong and has no element', async () => {
    const good = encode({ item: items('a') });
    const wrong = [Buffer.concat([good, Buffer.of(0x0a, 9)]), Buffer.of(0x08, 1), Buffer.of(0x78, 1)];
    const found = await read(Buffer.concat([frame('varint', [good, good, good, good, ...wrong]), Buffer.of(9)]));
    expect(found.records).toEqual([good, good, good, good]);
    expect(found.bad.map(({ bytes }) => bytes)).toEqual([...wrong, Buffer.of(9)]);
  });

  test('come in bounded runs, though each repeats the other fields', async () => {
    const record = encode({ host: 'h'.repeat(10_000), item: Array(3000).fill({}) });
    let count = 0;
    for await (const run of runs(record, { framing: 'single' })) {
      expect(run.bytes.length).toBeLessThan(3_000_000);
      count += run.count;
    }
    expect(count).toBe(3000);
  });
});
