import { readFileSync, truncateSync } from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { BinaryWriter } from '@bufbuild/protobuf/wire';
import { LIMITS } from '../../lib/schema/limits';
import { builtCommand, jsonLines, scratchFolders, startNode } from '../support/cli';
import { frame } from '../support/framing';

/* Each limit, through the real command: with a capped heap, and a bound on all the memory that it ever holds. */

const scratch = scratchFolders();
const { entry, wirelake } = builtCommand();

const fields = (count: number, type: string) =>
  Array.from({ length: count }, (_, index) => `${type} f${index} = ${index + 1};`).join(' ');
const PROTO = `message Wide { ${fields(100, 'uint64')} } message Row { int32 id = 1; bytes blob = 2; Row next = 3; repeated Wide wide = 4; }`;

async function convert(
  upload: Uint8Array,
  flags: string[] = [],
  { proto = PROTO, size = 0, mib = 900, preload = '' } = {},
) {
  const folder = scratch({ 'row.proto': `syntax = "proto3"; ${proto}`, upload, 'preload.js': preload });
  if (size) truncateSync(join(folder, 'upload'), size);
  const node = [
    '--max-old-space-size=200',
    '--require',
    join(__dirname, '../support/peak-memory.js'),
    '--require',
    './preload.js',
  ];
  const args = ['convert', 'upload', '--schema', 'row.proto', '--message', 'Row', '--out', 'table', ...flags];
  const { status, stderr } = await startNode([...node, entry, ...args], folder).finished;
  expect(Number(readFileSync(join(folder, 'peak-memory'), 'utf8'))).toBeLessThan(mib);
  return { status, stderr, folder };
}

const id = (value: number) => new BinaryWriter().tag(1, 0).int32(value).finish();
const blob = (size: number) => new BinaryWriter().tag(2, 2).bytes(new Uint8Array(size)).finish();

test('a record just under the size limit is taken', async () => {
  const upload = frame('varint', [id(1), blob(LIMITS.recordBytes - 5), id(3)]);
  const { status, folder } = await convert(upload, [], { mib: 1024 });
  expect(status).toBe(0);
  expect(jsonLines((await wirelake(folder, 'query', 'table', '--select', 'id')).stdout)).toEqual([
    { id: 1 },
    { id: 0 },
    { id: 3 },
  ]);
});

test.each([
  [
    'varint',
    new BinaryWriter()
      .raw(frame('varint', [id(1)]))
      .uint32(2 ** 31 - 1)
      .finish(),
  ],
  ['single', blob(10)],
])('a %s record of 2 GiB is refused without being read', async (framing, head) => {
  const refusal = await convert(head, ['--framing', framing], { size: 2 ** 31 + 10 });
  expect(refusal).toMatchObject({ status: 1, stderr: expect.stringMatching(/64 MiB|67108864/) });
});

test('a gzip bomb is refused at the first limit that it meets', async () => {
  const member = gzipSync(Buffer.alloc(2 ** 24, 0xff));
  const refusal = await convert(Buffer.concat(Array(2100).fill(member)));
  expect(refusal).toMatchObject({ status: 1, stderr: expect.stringMatching(/64 MiB|67108864/) });
});

test('sound records past the decompressed size limit are refused', async () => {
  // Reaching the real limit would take minutes.
  const preload = `require(${JSON.stringify(join(entry, '../../lib/schema/limits.js'))}).LIMITS.uploadBytes = 2 ** 30;`;
  const member = gzipSync(frame('varint', Array(16).fill(blob(2 ** 20))));
  const options = { proto: 'message Row { int32 id = 1; }', preload, mib: 600 };
  const refusal = await convert(Buffer.concat(Array(200).fill(member)), ['--unknown-fields', 'drop'], options);
  expect(refusal).toMatchObject({ status: 1, stderr: expect.stringContaining('1073741824 bytes after decompression') });
});

test('a record nested past the limit, or too large once decoded, is quarantined', async () => {
  let deep: Uint8Array = id(1);
  for (let depth = 0; depth < 3000; depth++) deep = new BinaryWriter().tag(3, 2).bytes(deep).finish();
  const emptyElements = Buffer.alloc(2_000_000, Uint8Array.of(0x22, 0));
  const { status, stderr } = await convert(frame('varint', [id(1), deep, id(2), emptyElements, id(3)]), [
    '--recursion-depth',
    '1',
  ]);
  expect(status).toBe(3);
  expect(stderr).toMatch(/nested more than 100 deep.*more than 256 MiB of columns/s);
});

test('small records that decode into wide rows stay within the budget', async () => {
  const proto = `message Row { ${fields(150, 'optional uint64')} }`;
  expect(await convert(frame('varint', Array(120_000).fill(id(1))), [], { proto })).toMatchObject({ status: 0 });
});

test('too many partitions are refused', async () => {
  const upload = frame(
    'varint',
    Array.from({ length: LIMITS.partitionsPerUpload + 1 }, (_, value) => id(value)),
  );
  const refusal = await convert(upload, ['--partition-by', 'id']);
  expect(refusal).toMatchObject({
    status: 1,
    stderr: expect.stringMatching(/more than 10000 different values of id.*sortBy/),
  });
});

test('too many bad records are refused', async () => {
  const pair = frame('varint', [id(1), id(2), Uint8Array.of(0x0d, 0, 0, 0, 0)]);
  const refusal = await convert(Buffer.alloc(pair.length * (LIMITS.quarantinedRecords + 1), pair), [], {
    proto: 'message Row { int32 id = 1; }',
  });
  expect(refusal).toMatchObject({ status: 1, stderr: expect.stringMatching(/100000 records.*quarantine/) });
});

test.each([
  [`message Row { int32 id = 50; ${fields(12, 'Row')} }`, '30', /more than 10000 leaf columns/],
  ['message Row { int32 id = 1; repeated Row next = 2; }', '30', /32/],
])('a schema with too many or too deep columns is refused: %s', async (proto, depth, message) => {
  const refusal = await convert(id(1), ['--recursion-depth', depth], { proto });
  expect(refusal).toMatchObject({ status: 1, stderr: expect.stringMatching(message) });
});
