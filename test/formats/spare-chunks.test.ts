import { randomBytes } from 'node:crypto';
import { gzipSync } from 'node:zlib';
import { convertUpload } from '../../lib/convert/convert';
import { dropBytes, holdBytes } from '../../lib/convert/held-bytes';
import { lendChunk } from '../../lib/formats/framing/spare-chunks';
import { evolve } from '../../lib/schema/evolve';
import { chunked, frame } from '../support/framing';
import { memoryStore } from '../support/memory-store';
import { defineProto } from '../support/proto';

const PROTO = 'syntax = "proto3"; message Row { string text = 1; }';
const CHUNK_BYTES = 4099;
/** Some span several chunks, and all together go well past what the probes look at. */
const texts = Array.from({ length: 3000 }, (_, id) => `${id} é `.repeat(id % 50 ? 40 : 1500));
const records = texts.map((text, id) => {
  const record = Buffer.concat([Uint8Array.of(10), frame('varint', [Buffer.from(text)])]);
  if (id % 1000 === 999) record[record.length - 1] = 0xff;
  return id % 700 === 699 ? gzipSync(record) : record;
});

test.each([
  ['protobuf', {}, frame('varint', records).subarray(0, -5)],
  ['JSON Lines', { input: 'jsonl' }, Buffer.from(`${texts.map((text) => JSON.stringify({ text })).join('\n')}\n{`)],
] as const)('%s read into reused chunks gives the same files and bad records', async (_, config, upload) => {
  const { shape, options } = defineProto(PROTO, { compression: 'snappy', ...config }).definition;
  const request = { schema: evolve(undefined, shape), options, source: 'a key', uploadedAt: new Date() };
  async function convert(input: AsyncIterable<Uint8Array>) {
    const store = memoryStore();
    const { files, bad, rows } = await convertUpload({ ...request, store, input });
    return { rows, bad, file: Buffer.from((await store.get(files[0].path))!).toString('hex') };
  }
  const uses = new Map<ArrayBufferLike, number>();
  async function* lent() {
    for await (const part of chunked(upload, [CHUNK_BYTES])) {
      const chunk = lendChunk(part.length);
      chunk.set(part);
      uses.set(chunk.buffer, (uses.get(chunk.buffer) ?? 0) + 1);
      yield chunk;
    }
  }
  const expected = await convert(chunked(upload, [CHUNK_BYTES]));
  expect(expected.bad.length).toBeGreaterThan(0);
  expect(await convert(lent())).toEqual(expected);
  expect(Math.max(...uses.values())).toBeGreaterThan(1);
});

test('held bytes stay the same while others are held and dropped', () => {
  const MIB = 1024 * 1024;
  const sizes = [[], [5, 0, 40_000], [MIB], [3, 0, 2 * MIB + 9, 70_000, MIB - 1], [MIB - 1, 1, 0], [1, MIB]];
  const kept = sizes.map((lengths) => {
    const pieces = lengths.map((length) => new Uint8Array(randomBytes(length)));
    dropBytes(holdBytes([new Uint8Array(2 * MIB)]));
    return { expected: Buffer.concat(pieces), held: holdBytes(pieces) };
  });
  for (const { expected, held } of kept) expect(Buffer.concat(held).equals(expected)).toBe(true);
});
