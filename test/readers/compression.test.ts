import { execFileSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { join } from 'node:path';
import { BinaryWriter } from '@bufbuild/protobuf/wire';
import { decompress } from '../../lib/formats/compression/decompress';
import { openDescriptors } from '../../lib/formats/protobuf/descriptors';
import { protobufRecords } from '../../lib/formats/protobuf/records';
import { RejectedUploadError } from '../../lib/schema/errors';
import type { Framing } from '../../lib/schema/table-schema';
import { chunked, collectRuns, confluent, frame } from '../support/framing';
import { defineProto } from '../support/proto';
import { readersPython } from './read-table';

const { definition } = defineProto('syntax = "proto3"; message Event { uint32 id = 1; bytes body = 2; }');
const descriptors = openDescriptors(definition.shape.source);
const noise = (n: number, size: number) => createHash('shake128', { outputLength: size }).update(`${n}`).digest();
const event = (n: number, body: Buffer) =>
  Buffer.from(
    new BinaryWriter()
      .tag(1, 0)
      .uint32(n + 1)
      .tag(2, 2)
      .bytes(body)
      .finish(),
  );
const FEW = Array.from({ length: 40 }, (_, n) => event(n, n % 2 ? noise(n, n) : Buffer.alloc(4 + n * 20, 'abc')));
const MANY = Array.from({ length: 1500 }, (_, n) => event(n, n % 3 ? noise(n % 200, 400) : Buffer.alloc(n, 'xy')));

const inputs = [frame('varint', MANY), frame('varint', FEW.slice(0, 1)), confluent(FEW[0]), ...FEW];
const output = execFileSync(readersPython(), [join(__dirname, 'compress.py')], {
  input: inputs.map((bytes) => bytes.toString('hex')).join('\n'),
  maxBuffer: 1 << 28,
});
const packed = Object.entries<string[]>(JSON.parse(output.toString())).map(
  ([name, all]) => [name, all.map((hex) => Buffer.from(hex, 'hex'))] as const,
);

function read(bytes: Buffer, framing: Framing = 'varint', envelope?: 'confluent') {
  const input = decompress(chunked(bytes, [5, 30_000]), framing);
  return collectRuns(protobufRecords(descriptors, input, { ...definition.options, framing, envelope }));
}

async function expectRecords(reading: ReturnType<typeof read>, expected: Buffer[]) {
  const { records, bad } = await reading;
  expect([records.length, bad]).toEqual([expected.length, []]);
  expect(records.every((record, n) => record.equals(expected[n]))).toBe(true);
}

describe.each(packed)('%s', (name, [many, one, enveloped, ...each]) => {
  const isRaw = name.startsWith('snappy raw');

  test('around an upload', async () => {
    await expectRecords(read(many), MANY);
    await expectRecords(read(one), FEW.slice(0, 1));
    for (const [n, bytes] of each.entries()) await expectRecords(read(bytes, 'single'), [FEW[n]]);
    await expect(read(each[20])).rejects.toThrow('set framing to "single"');
    await expect(read(many, 'single')).rejects.toThrow('set framing to "varint"');
  });

  if (isRaw) {
    test('cut short is refused by name', () => expect(read(many.subarray(0, -999))).rejects.toThrow('raw Snappy'));
  } else {
    test('joined', () => expectRecords(read(Buffer.concat([one, many, one])), [FEW[0], ...MANY, FEW[0]]));

    test('cut short gives the records before the cut', async () => {
      for (const lost of [1, 9, 3000]) {
        const { records, bad } = await read(Buffer.concat([many, many.subarray(0, -lost)]));
        expect(records.length).toBeGreaterThanOrEqual(MANY.length);
        expect(records.every((record, n) => record.equals(MANY[n % MANY.length]))).toBe(true);
        expect(bad).toMatchObject([{ reason: expect.stringContaining('cut short') }]);
      }
    });

    test('followed by other data is rejected', async () => {
      await expect(read(Buffer.concat([many, Buffer.alloc(40, 'other')]))).rejects.toThrow(RejectedUploadError);
    });
  }

  if (/gzip|bzip2|xz|linked|independent|framed/.test(name)) {
    test('with a wrong bit is rejected', async () => {
      for (const share of [0.2, 0.5, 0.9]) {
        const bytes = Buffer.from(many);
        bytes[Math.floor(bytes.length * share)] ^= 4;
        await expect(read(bytes)).rejects.toThrow(/damaged/);
      }
    });
  }

  if (name === 'snappy hadoop') return;

  test('around each record', async () => {
    for (const framing of ['varint', 'u16le', 'u32be', 'tfrecord', 'base64-lines'] as const) {
      await expectRecords(read(frame(framing, each), framing), FEW);
    }
    const flagged = each.map((record) => frame('grpc', [record]).fill(1, 0, 1));
    await expectRecords(read(Buffer.concat(flagged), 'grpc'), FEW);
    await expectRecords(read(frame('u32be', [enveloped]), 'u32be', 'confluent'), [FEW[0]]);
    await expect(read(frame('u32be', each))).rejects.toThrow('set framing to "u32be"');
  });

  test('around a record that is cut makes that record bad', async () => {
    const cut = each[30].subarray(0, -3);
    const { records, bad } = await read(frame('u32be', [...each.slice(0, 9), cut, each[9]]), 'u32be');
    expect([records, bad]).toMatchObject([FEW.slice(0, 10), [{ bytes: cut }]]);
  });
});
