import { parse } from 'csv-parse/sync';
import { type Random, seeded } from '../../bench/support/random';
import { PlainRows } from '../../lib/formats/csv/plain-rows';
import { openFormat } from '../../lib/formats/open-format';
import { RejectedUploadError } from '../../lib/schema/errors';
import { Notices } from '../../lib/schema/notices';
import { defineProto } from '../support/proto';

const FILES = Number(process.env.WIRELAKE_FILES ?? 80);

const { definition } = defineProto(
  `syntax = "proto3"; import "google/protobuf/timestamp.proto"; import "google/protobuf/duration.proto";
  import "google/protobuf/struct.proto";
  message Row {
    enum Kind { NONE = 0; BIG_ONE = 1; }
    message Place { string city = 1; optional int32 zip = 2; }
    int64 id = 1; double price = 2; uint32 count = 3; bool gift = 4; Kind kind = 5; string note = 6; Place place = 7;
    google.protobuf.Timestamp at = 8; google.protobuf.Duration took = 9; repeated int32 scores = 10; bytes blob = 11;
    google.protobuf.Value free = 14;
    oneof choice { string word = 12; float ratio = 13; }
  }`,
  { input: 'csv', message: 'Row' },
);

const TEXTS = ['plain', 'é€😀', 'a,b;c', 'say "hi"', 'two\r\nlines\r', 'tab\t\\\x01', ' spaced ', '\u00a0x', '', '7'];
const CELLS: Record<string, string[]> = {
  id: ['1', '-42', '0', '9223372036854775807', '', '007'],
  price: ['1.5', '10.00', '-0.250', '1.234', '3', '-0', '1e3', 'NaN', 'n/a'],
  count: ['5', '100', '4294967295', '1 000'],
  gift: ['true', 'No', '1', ''],
  kind: ['NONE', 'big one', '1', 'null'],
  note: TEXTS,
  'place.city': TEXTS,
  'place.zip': ['', '12345'],
  at: [
    '2025-03-04T10:00:00Z',
    '2025-12-31 23:59:59.123456789',
    '2024-02-29T00:00:00-05:00',
    '01.02.2025',
    '13/02/2025',
  ],
  took: ['1.5s', ''],
  scores: ['[1, 2]', '[]', ''],
  blob: ['QUJD', 'QUJDQQ==', ' QUJD ', 'null', ''],
  free: [
    ...[
      '{"a": [1.50, -2, 0.0, 100], "b":{"é":"x\\"\\n\\\\"}}',
      '[true, null,0.000001, 10.0]',
      '["\\u00e9\\/"]',
      '[ 1 ]',
    ],
    ...['[0.0000001]', '[1e3]', '[-0.0]', '[12345678901234567890]', '{"b":1,"1":2}', '{"a":1,"a":2}', '"text"'],
  ],
  word: ['', '', 'w'],
  ratio: ['', '', '0.5'],
  extra: [...TEXTS, '1.234'],
};
const ODD = [
  ...[
    '1,5',
    '1,234',
    '1.',
    '-',
    '1.234,5',
    '4294967296',
    '02/13/2025',
    '03/04/2025',
    'id',
    'Note',
    '\x1a',
    '[1',
    '[1],"x":[2]',
    '[1.0.5]',
    '[1 2]',
    '[1.]',
  ],
  ...['2025-04-31T00:00:00Z', '2025-02-29 00:00:00', '2025-01-01T00:00:00+99:00', '0000-01-01T00:00:00Z'],
];

function randomFile(random: Random) {
  const { below, pick } = random;
  const headings = Object.keys(CELLS).filter(() => below(3) > 0);
  if (below(4) === 0) headings.push(...headings.splice(below(headings.length), 1));
  const delimiter = pick([',', ',', ';', '\t', ', ']);
  const ending = pick(['\n', '\r\n', '\r']);
  const hasCommas = below(5) === 0;
  const cell = (heading: string) => {
    const usual =
      hasCommas && /price|ratio/.test(heading) ? pick(CELLS[heading]).replace('.', ',') : pick(CELLS[heading]);
    const text = below(60) === 0 ? pick(ODD) : usual;
    return /[",;\t\r\n]/.test(text) || below(9) === 0 ? `"${text.replaceAll('"', '""')}"` : text;
  };
  const row = () => (below(20) ? headings.map(cell) : pick([headings, [], headings.map(() => ' ')])).join(delimiter);
  const bytes = Buffer.from([headings.join(delimiter), ...Array.from({ length: 20 }, row)].join(ending));
  for (let edits = below(3); edits > 0; edits--) bytes[below(bytes.length)] = pick([34, 44, 10, 13, 32, 0, 0xff]);
  return bytes;
}

/** All that comes of a file: each record's bytes or reason with its offset, and the notices; or the refusal. */
async function outcome(file: Buffer, chunkBytes = file.length) {
  async function* chunks() {
    for (let at = 0; at < file.length; at += chunkBytes) yield file.subarray(at, at + chunkBytes);
  }
  const { shape, options } = definition;
  const notices = new Notices();
  const records: [number, string][] = [];
  const bad: unknown[] = [];
  try {
    for await (const run of openFormat(shape.source).records(chunks(), options, shape.columns, notices)) {
      for (let at = 0; at < run.count; at++)
        records.push([run.offsets[at], Buffer.from(run.bytes.subarray(run.starts[at], run.ends[at])).toString()]);
      bad.push(...run.bad.map(({ bytes, ...rest }) => ({ ...rest, bytes: Buffer.from(bytes).toString('latin1') })));
    }
  } catch (error) {
    if (!(error instanceof RejectedUploadError)) throw error;
    return { refusal: error.message, records: [], bad: [] };
  }
  return { records, bad, notices: notices.list() };
}

afterEach(() => jest.restoreAllMocks());

test('plain rows give the bytes, reasons, notices and refusals of the long way', async () => {
  const files = Array.from({ length: FILES }, (_, seed) => randomFile(seeded(seed)));
  const added = jest.spyOn(PlainRows.prototype, 'addTo');
  const quick = [];
  for (const file of files) quick.push(await outcome(file));
  expect(added.mock.results.reduce((sum, { value }) => sum + value, 0)).toBeGreaterThan(4 * FILES);
  expect(quick.filter(({ bad }) => bad.length > 0).length).toBeGreaterThan(FILES / 4);

  jest.spyOn(PlainRows, 'of').mockReturnValue(undefined);
  for (const [index, file] of files.entries()) expect(quick[index]).toEqual(await outcome(file));
});

test('rows keep their cells, offsets and line numbers from one window to the next', async () => {
  const { below, pick } = seeded(1);
  const note = () => pick(['a"b', `"${'x""\r\n'.repeat(1 + below(200))}"`, 'plain']);
  const rows = Array.from({ length: 1500 }, (_, id) => `${id},${note()}\r\n`);
  rows[300] = `300,"${'long\n'.repeat(60_000)}"\r\n`;
  const text = `id,note\r\n${rows.join('')}`;
  const { records, bad } = await outcome(Buffer.from(`${text}x,bad`), 7001);

  const expected = parse(text, { columns: true, relax_quotes: true });
  expect(records.map(([, json]) => JSON.parse(json))).toEqual(expected);
  expect(records.map(([offset]) => text.slice(offset, text.indexOf(',', offset)))).toEqual(Object.keys(rows));
  const reason = expect.stringContaining(`line ${text.split('\n').length},`);
  expect(bad).toEqual([{ offset: text.length, reason, bytes: 'x,bad' }]);
});
