import { createReadStream } from 'node:fs';
import { deflateSync, gzipSync } from 'node:zlib';
import { BinaryWriter } from '@bufbuild/protobuf/wire';
import fc from 'fast-check';
import { defineTable } from '../../../lib/config/define-table';
import { decompress } from '../../../lib/formats/compression/decompress';
import { openDescriptors } from '../../../lib/formats/protobuf/descriptors';
import { protobufRecords } from '../../../lib/formats/protobuf/records';
import { CutShortError, RejectedUploadError } from '../../../lib/schema/errors';
import { LIMITS } from '../../../lib/schema/limits';
import { FRAMINGS, type Framing } from '../../../lib/schema/table-schema';
import { chunked, collectRuns, confluent, fitting, frame } from '../../support/framing';
import { defineProto } from '../../support/proto';
import { describeWithSamples, sample } from '../../support/samples';

const { definition } = defineProto('syntax = "proto3"; message Event { uint32 id = 1; bytes body = 2; }');
const descriptors = openDescriptors(definition.shape.source);
const event = (id: number, size = 5) =>
  Buffer.from(new BinaryWriter().tag(1, 0).uint32(id).tag(2, 2).bytes(Buffer.alloc(size, 0xfb)).finish());
const events = (count: number, size?: number) => Array.from({ length: count }, (_, id) => event(id, size));
const runs = (framing: Framing, input: Uint8Array | AsyncIterable<Uint8Array>, envelope?: 'confluent') =>
  protobufRecords(descriptors, input instanceof Uint8Array ? chunked(input) : input, {
    ...definition.options,
    framing,
    envelope,
  });
const read = (...args: Parameters<typeof runs>) => collectRuns(runs(...args));
const hex = (records: readonly Uint8Array[]) => records.map((record) => Buffer.from(record).toString('hex'));
const PREFIXED = ['varint', 'u32be', 'u32le', 'u64be', 'u64le', 'grpc', 'tfrecord'] as const;

describe.each(FRAMINGS)('%s', (framing) => {
  test('gives the same records and offsets however the bytes are chunked', async () => {
    const sizes = fc.array(fc.nat(400), { minLength: 1, maxLength: framing === 'single' ? 1 : 30 });
    const chunks = fc.array(fc.integer({ min: 1, max: 700 }), { minLength: 1 });
    await fc.assert(
      fc.asyncProperty(sizes, chunks, fc.boolean(), async (sizes, chunks, enveloped) => {
        const records = sizes.map((size, id) => event(id, size));
        const frames = records.map((record) => frame(framing, [enveloped ? confluent(record) : record]));
        const found = await read(framing, chunked(Buffer.concat(frames), chunks), enveloped ? 'confluent' : undefined);
        expect(hex(found.records)).toEqual(hex(records));
        expect(found.offsets).toEqual(frames.map((_, index) => Buffer.concat(frames.slice(0, index)).length));
        expect(found.bad).toEqual([]);
      }),
      { seed: 1, numRuns: 25 },
    );
  });

  test('gives nothing for no bytes', async () => {
    expect(await read(framing, Buffer.alloc(0))).toEqual({ records: [], offsets: [], bad: [] });
  });

  test('reads a record far longer than a chunk', async () => {
    const record = event(1, fitting(framing, 2_000_000));
    const found = await read(framing, chunked(frame(framing, [record]), [999]));
    expect(found.records.map((bytes) => bytes.equals(record))).toEqual([true]);
  });

  test('reports a compressed stream that is cut, even between records', async () => {
    const bytes = frame(framing, [event(1)]);
    const found = await read(
      framing,
      (async function* () {
        yield bytes;
        throw new CutShortError('the stream is cut');
      })(),
    );
    const whole = framing !== 'single';
    expect(found.records).toEqual(whole ? [event(1)] : []);
    expect(found.bad).toEqual([
      { offset: whole ? bytes.length : 0, reason: 'the stream is cut', bytes: whole ? Buffer.alloc(0) : bytes },
    ]);
  });

  test('never fails on damaged bytes other than by rejecting them', async () => {
    const edits = fc.array(fc.tuple(fc.nat(), fc.nat(255)), { minLength: 1, maxLength: 4 });
    await fc.assert(
      fc.asyncProperty(edits, async (edits) => {
        const bytes = frame(framing, events(6));
        for (const [at, byte] of edits) bytes[at % bytes.length] = byte;
        const found = await read(framing, chunked(bytes, [7])).catch((error) => error);
        if (found instanceof Error) expect(found).toBeInstanceOf(RejectedUploadError);
        else expect(found.records.length + found.bad.length).toBeGreaterThan(0);
      }),
      { seed: 2, numRuns: 60 },
    );
  });
});

describe.each(PREFIXED)('%s', (framing) => {
  test('counts a record of length zero', async () => {
    for (const records of [[Buffer.alloc(0)], [event(1), Buffer.alloc(0), event(2), Buffer.alloc(0)]]) {
      expect(await read(framing, frame(framing, records))).toMatchObject({ records, bad: [] });
    }
  });

  test('keeps a last record that is cut at any byte', async () => {
    const good = frame(framing, events(2));
    const last = frame(framing, [event(2, 130)]);
    for (let length = 1; length < last.length; length++) {
      const bytes = last.subarray(0, length);
      const found = await read(framing, Buffer.concat([good, bytes]));
      expect(hex(found.records)).toEqual(hex(events(2)));
      expect(found.bad).toEqual([{ offset: good.length, reason: expect.stringContaining('cut short'), bytes }]);
    }
  });

  test('keeps all that follows a bad length as one bad record', async () => {
    const good = frame(framing, events(3));
    const bytes = Buffer.concat([Buffer.alloc(12, 0xff), good]);
    expect(await read(framing, Buffer.concat([good, bytes]))).toMatchObject({
      records: events(3),
      bad: [{ offset: good.length, bytes }],
    });
  });
});

test.each(['varint', 'single', 'base64-lines'] as const)(
  '%s refuses an endless record at the limit',
  async (framing) => {
    const good = framing === 'single' ? Buffer.alloc(0) : frame(framing, events(40));
    const filler = Buffer.alloc(1 << 20, 0xff);
    let given = 0;
    let closed = false;
    async function* endless() {
      try {
        yield good;
        for (; ; given += filler.length) yield filler;
      } finally {
        closed = true;
      }
    }
    await expect(read(framing, endless())).rejects.toThrow(
      new RegExp(`offset ${good.length}: .*${LIMITS.recordBytes}`),
    );
    expect(given).toBeLessThanOrEqual(LIMITS.recordBytes * 1.34);
    expect(closed).toBe(true);
  },
);

test('varint records are views on the input, in runs of bounded length', async () => {
  const bytes = frame('varint', events(50_000));
  let count = 0;
  for await (const run of runs('varint', chunked(bytes, [bytes.length]))) {
    expect(run.bytes.buffer).toBe(bytes.buffer);
    expect(run.count).toBeLessThanOrEqual(16_384);
    count += run.count;
  }
  expect(count).toBe(50_000);
});

test('a varint length may be padded', async () => {
  const record = event(1);
  const bytes = Buffer.concat([Buffer.of(128 + record.length, 128, 128, 128, 128, 128, 0), record]);
  expect((await read('varint', bytes)).records).toEqual([record]);
});

test('an error of the input passes through', async () => {
  const error = new Error('connection reset');
  async function* failing() {
    yield frame('varint', events(3));
    throw error;
  }
  await expect(read('varint', failing())).rejects.toBe(error);
});

test('a TFRecord with a wrong checksum is bad, and the next one is read', async () => {
  const frames = events(3, 40).map((record) => frame('tfrecord', [record]));
  frames[1][30] ^= 1;
  expect(await read('tfrecord', Buffer.concat(frames))).toMatchObject({
    records: [event(0, 40), event(2, 40)],
    bad: [{ offset: frames[0].length, reason: expect.stringContaining('checksum'), bytes: frames[1] }],
  });
});

test('gRPC frames may be compressed, each on its own', async () => {
  const flagged = (bytes: Buffer) => frame('grpc', [bytes]).fill(1, 0, 1);
  const frames = [
    flagged(gzipSync(event(0))),
    flagged(deflateSync(event(1))),
    frame('grpc', [event(2)]),
    flagged(event(9)),
    flagged(gzipSync(Buffer.alloc(LIMITS.recordBytes + 1), { level: 1 })),
    flagged(gzipSync(event(3))),
  ];
  const found = await read('grpc', Buffer.concat(frames));
  expect(found.records).toEqual(events(4));
  expect(found.bad.map(({ reason }) => reason)).toEqual([
    expect.stringContaining('not readable as gzip'),
    expect.stringContaining(`${LIMITS.recordBytes}`),
  ]);
});

test('base64 lines may have a byte-order mark, CRLF, blank lines, URL-safe letters and no last line end', async () => {
  const [a, b, c] = events(3, 7);
  expect(b.toString('base64url')).toMatch(/[-_]/);
  const text = `\ufeff${a.toString('base64')}\r\n\r\n  \n${b.toString('base64url')}\r\nCA*E\n${c.toString('base64')}`;
  expect(await read('base64-lines', chunked(Buffer.from(text), [1]))).toMatchObject({
    records: [a, b, c],
    bad: [{ offset: Buffer.from(text).indexOf('CA*E'), bytes: Buffer.from('CA*E') }],
  });
});

test.each(['CAESA', 'CA=E', 'CAE==', 'CA E', '====', '\xa0CAE='])('the line %j is not base64', async (line) => {
  const bytes = Buffer.concat([frame('base64-lines', events(3)), Buffer.from(line, 'latin1')]);
  expect((await read('base64-lines', bytes)).bad).toMatchObject([{ reason: 'the line is not base64' }]);
});

test('Confluent headers are stripped, whatever their index list, and a record without one is bad', async () => {
  for (const indexes of [[], [1], [200, 0, 3]]) {
    const records = [...events(3), Buffer.alloc(0)].map((record) => confluent(record, indexes));
    const found = await read('varint', frame('varint', records.toSpliced(2, 0, event(9))), 'confluent');
    expect(found).toMatchObject({ records: [...events(3), Buffer.alloc(0)], bad: [{ bytes: event(9) }] });
  }
});

describeWithSamples('files written by other programs', () => {
  test.each([
    ['prometheus', 'metrics.pb', { message: 'scrape.Family' }, 37],
    ['prometheus', 'metrics.pb.gz', { message: 'scrape.Family' }, 37],
    ['taxi', 'trips.tfrecord.gz', { message: 'taxi.Trip', framing: 'tfrecord' }, 5012],
    ['otlp-logs', 'logs.pb', { message: 'logs.Export', framing: 'single', rows: 'origins' }, 81],
  ] as const)('%s/%s', async (folder, file, config, count) => {
    const { shape, options } = defineTable({ schema: 'schema.proto', ...config }, sample(folder));
    const open = (framing: Framing) =>
      collectRuns(
        protobufRecords(openDescriptors(shape.source), decompress(createReadStream(sample(folder, file))), {
          ...options,
          framing,
        }),
      );
    const found = await open(options.framing);
    expect([found.records.length, found.bad]).toEqual([count, []]);
    for (const wrong of FRAMINGS.filter((framing) => framing !== options.framing)) {
      await expect(open(wrong)).rejects.toThrow(`set framing to "${options.framing}"`);
    }
  });
});
