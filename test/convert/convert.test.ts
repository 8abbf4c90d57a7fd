import { BinaryWriter } from '@bufbuild/protobuf/wire';
import { parquetReadObjects } from 'hyparquet';
import { seeded } from '../../bench/support/random';
import type { TableConfig } from '../../lib/config/table-config';
import { convertUpload } from '../../lib/convert/convert';
import { evolve } from '../../lib/schema/evolve';
import { chunked, frame } from '../support/framing';
import { memoryStore } from '../support/memory-store';
import { defineProto } from '../support/proto';

const PROTO = `syntax = "proto3";
  message Row { int32 id = 1; int32 part = 2; optional string text = 3; optional double real = 4; optional uint64 big = 5; }`;
const TEXTS = [undefined, '', 'a', 'prefix-1', 'prefix-10', 'prefix-2', '\uffff', '\u{10000}'];
const REALS = [undefined, Number.NaN, Number.POSITIVE_INFINITY, -1.5, 0, 2];
const BIGS = [undefined, 0n, 2n ** 63n, 2n ** 63n + 1n, 2n ** 32n - 1n];

const random = seeded(7);
/** Partition 0 is large enough to be written from every batch; the others wait in scratch space. */
const rows = Array.from({ length: 6000 }, (_, id) => ({
  id,
  part: random.below(2) * random.below(120),
  text: random.pick(TEXTS),
  real: random.pick(REALS),
  big: random.pick(BIGS),
}));
const records = rows.map(({ id, part, text, real, big }) => {
  const writer = new BinaryWriter().tag(1, 0).int32(id).tag(2, 0).int32(part);
  if (text !== undefined) writer.tag(3, 2).string(text);
  if (real !== undefined) writer.tag(4, 1).double(real);
  if (big !== undefined) writer.tag(5, 0).uint64(big);
  return writer.finish();
});

async function convert(config: Partial<TableConfig>, upload: Uint8Array, store = memoryStore()) {
  const { shape, options } = defineProto(PROTO, { compression: 'snappy', ...config }).definition;
  const request = { store, schema: evolve(undefined, shape), options, source: 'a key', uploadedAt: new Date() };
  const result = await convertUpload({ ...request, input: chunked(upload, [4099]), batchBytes: 20_000 });
  const files = result.files.map(async ({ path, partitionValues }) => {
    const stored = await parquetReadObjects({
      file: (await store.get(path))!.buffer as ArrayBuffer,
      columns: ['id', '_source'],
    });
    expect(new Set(stored.map(({ _source }) => _source))).toEqual(new Set(['a key']));
    return { part: Number(partitionValues.part), rows: stored.map(({ id }) => rows[id]) };
  });
  return { ...result, files: await Promise.all(files) };
}

test('many batches over many partitions make one file each, in the order of the upload', async () => {
  const bad = Uint8Array.of(0x10, 77, 0x1a, 1, 0xff);
  const head = frame('varint', records.slice(0, 100));
  const { files, bad: quarantined } = await convert(
    { partitionBy: ['part'] },
    Buffer.concat([head, frame('varint', [bad, ...records.slice(100)])]),
  );
  expect(files).toHaveLength(120);
  for (const file of files) expect(file.rows).toEqual(rows.filter(({ part }) => part === file.part));
  // It went through scratch space, and still knows its place.
  expect(quarantined).toMatchObject([{ offset: head.length, bytes: bad }]);
});

test.each([
  ['text', ['', 'a', 'prefix-1', 'prefix-10', 'prefix-2', '\uffff', '\u{10000}', undefined]],
  ['real', [-1.5, 0, 2, Number.POSITIVE_INFINITY, Number.NaN, undefined]],
  ['big', [0n, 2n ** 32n - 1n, 2n ** 63n, 2n ** 63n + 1n, undefined]],
] as const)('every file is sorted by %s, then by the next key', async (key, order) => {
  const { files } = await convert({ sortBy: [key, 'part'] }, frame('varint', records));
  const rank = (row: (typeof rows)[number]) => order.findIndex((value) => Object.is(value, row[key]));
  expect(files.length).toBeGreaterThan(3);
  for (const file of files)
    expect(file.rows).toEqual(file.rows.toSorted((a, b) => rank(a) - rank(b) || a.part - b.part || a.id - b.id));
  expect(files.flatMap((file) => file.rows).sort((a, b) => a.id - b.id)).toEqual(rows);
});

test('a conversion that fails deletes the files that it wrote', async () => {
  const objects = new Map();
  let puts = 0;
  const store = memoryStore({
    objects,
    async around({ method }, run) {
      if (method === 'put' && ++puts === 50) throw new Error('Slow down');
      return run();
    },
  });
  await expect(convert({ partitionBy: ['part'] }, frame('varint', records), store)).rejects.toThrow('Slow down');
  expect(objects.size).toBe(0);
});
