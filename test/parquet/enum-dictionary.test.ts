import { parquetReadObjects } from 'hyparquet';
import { deserializeTCompactProtocol } from 'hyparquet/src/thrift.js';
import { convertUpload } from '../../lib/convert/convert';
import { parseFooter } from '../../lib/parquet/footer';
import { evolve } from '../../lib/schema/evolve';
import { chunked, frame } from '../support/framing';
import { memoryStore } from '../support/memory-store';
import { defineProto } from '../support/proto';

const PROTO = 'syntax = "proto3"; enum Way { NONE = 0; UP = 1; DOWN = 2; } message Row { Way way = 1; }';
const NAMES = ['NONE', 'UP', 'DOWN'];

// A name is one span wherever it occurs, and a number without a name is spelled out each time.
test.each([
  ['only names', 0, 3, 'DOWN'],
  ['a few numbers', 5, 4, '7'],
  ['many numbers', 900, 4, '7'],
])('the dictionary of an enum with %s holds each value once', async (_, unnamed, entries, least) => {
  const numbers = Array.from({ length: 3000 }, (_, row) => (row < 3000 - unnamed ? row % 3 : 7));
  const upload = frame(
    'varint',
    numbers.map((number) => Uint8Array.of(8, number)),
  );
  const { shape, options } = defineProto(PROTO, { compression: 'none' }).definition;
  const store = memoryStore();
  const request = { store, schema: evolve(undefined, shape), options, source: 'key', uploadedAt: new Date() };
  const { files } = await convertUpload({ ...request, input: chunked(upload, [upload.length]) });

  const bytes = new Uint8Array((await store.get(files[0].path))!);
  const rows = await parquetReadObjects({ file: bytes.buffer, columns: ['way'] });
  expect(rows.map(({ way }) => way)).toEqual(numbers.map((number) => NAMES[number] ?? `${number}`));
  const [{ start, min, max }] = parseFooter(bytes).rowGroups[0].chunks;
  expect(deserializeTCompactProtocol({ view: new DataView(bytes.buffer), offset: start }).field_7.field_1).toBe(
    entries,
  );
  expect([min, max].map((bound) => Buffer.from(bound!).toString())).toEqual([least, 'UP']);
});
