import { gzipSync } from 'node:zlib';
import type { TableConfig } from '../../lib';
import { defineTable } from '../../lib/config/define-table';
import { compact } from '../../lib/maintenance/compact';
import { scratchFolders } from '../support/cli';
import { avroTable, PEOPLE, protoPeople, thriftTable } from '../support/formats';
import { defineProto } from '../support/proto';
import { ingestBytes, jsonRows, messageRows, newTable, quarantineOf } from '../support/tables';

const scratch = scratchFolders();
const proto = (
  more = '',
) => `syntax = "proto3"; import "google/protobuf/timestamp.proto"; import "google/type/date.proto";
  message Row { enum Kind { NONE = 0; PRE_PAID = 1; } message Home { string city = 1; }
    int64 id = 1; string full_name = 2; double price = 3; google.protobuf.Timestamp time = 4; google.type.Date day = 5; bool paid = 6; Kind kind = 7; Home home = 8; ${more} }`;
const { definition } = defineProto(proto(), { input: 'csv' });

async function ingest(text: string | Uint8Array, options: object = {}) {
  const log = newTable();
  const receipt = await ingestBytes(
    log,
    { ...definition, options: { ...definition.options, ...options } },
    Buffer.from(text),
  );
  return { log, receipt, rows: receipt.status === 'rejected' ? [] : await jsonRows(log) };
}

const CLEAN = `id,full_name,price,time,day,paid,kind,home.city
9007199254740993,"Zoë ""Z"", €",1234.5,2025-03-04T13:05:00Z,2025-03-04,true,PRE_PAID,Köln
2,Bo,-0.25,2025-03-14T00:00:00Z,2025-03-14,false,NONE,
`;
const ROWS = [
  {
    id: '9007199254740993',
    full_name: 'Zoë "Z", €',
    price: 1234.5,
    time: '2025-03-04T13:05:00Z',
    day: { year: 2025, month: 3, day: 4 },
    paid: true,
    kind: 'PRE_PAID',
    home: { city: 'Köln' },
  },
  {
    id: '2',
    full_name: 'Bo',
    price: -0.25,
    time: '2025-03-14T00:00:00Z',
    day: { year: 2025, month: 3, day: 14 },
    paid: false,
    kind: 'NONE',
  },
];
const parted = (delimiter: string) => CLEAN.replace(/"[^\n]*€"|,/g, (match) => (match === ',' ? delimiter : match));
const dated = (spell: (day: string) => string, afternoon = '13:05') =>
  CLEAN.replace(
    /2025-03-(\d\d)(T13:05:00Z|T00:00:00Z)?/g,
    (_, day, time) => `"${spell(day)}${time?.includes('13') ? ` ${afternoon}` : ''}"`,
  );

describe('CSV', () => {
  test.each<[string, string | Buffer]>([
    ['nothing unusual', CLEAN],
    ['a byte-order mark and CRLF', `\ufeff${CLEAN.replaceAll('\n', '\r\n')}`],
    ['bare CR, and no last line end', CLEAN.trim().replaceAll('\n', '\r')],
    ['UTF-16 and tabs', Buffer.from(`\ufeff${parted('\t')}`, 'utf16le')],
    ['big-endian UTF-16 without a mark', Buffer.from(CLEAN, 'utf16le').swap16()],
    ['Windows-1252', Buffer.from(CLEAN.replace('€', '\x80'), 'latin1')],
    ['gzip', gzipSync(CLEAN)],
    ['semicolons and decimal commas', parted(';').replace('1234.5', '1.234,50').replace('-0.25', '-0,25')],
    ['thousands', CLEAN.replace('1234.5', '"1,234.5"').replace('9007199254740993', '"9,007,199,254,740,993"')],
    ['spaces after the commas', parted(', ')],
    ['header case and spacing', CLEAN.replace(/.*/, 'ID,Full Name, PRICE ,Time,Day,Paid,Kind,Home City')],
    [
      'title rows and blank lines',
      `sep=,\n"Report" of 3" pipes by id\n,,,\n\n${CLEAN.replaceAll('\n', '\n\n,,,,,,,\n')}`,
    ],
    [
      'its header again, and a delimiter at the end of lines',
      CLEAN.replace('\n2,', `\n${CLEAN.split('\n')[0]}\n2,`).replaceAll('\n', ',\n'),
    ],
    ['other booleans and enums', CLEAN.replace('true', 'YES').replace('false', '0').replace('PRE_PAID', 'Pre paid')],
    ['the day first, shown only by a later row', dated((day) => `${day}/03/2025`)],
    ['the month first, and PM', dated((day) => `3/${Number(day)}/2025`, '1:05:00 PM')],
    ['dotted dates, and an offset', dated((day) => `${day}.03.2025`, '14:05 +01:00')],
    ['month names', dated((day) => `March ${Number(day)}, 2025`)],
    ['short month names', dated((day) => `${day}-Mar-2025`, '13:05:00.000 UTC')],
  ])('with %s gives the same rows', async (_, text) => {
    const { rows, receipt } = await ingest(text);
    expect([receipt.reasons, receipt.rawRows, rows]).toEqual([[], 0, ROWS]);
  });

  test.each([
    [
      'id,day\n1,01/02/2025\n',
      /line 2, "01\/02\/2025" may be day first or month first.*dateOrder/,
      { dateOrder: 'mdy' },
      { day: { year: 2025, month: 1, day: 2 } },
    ],
    [
      'id;price\n1;1.234\n',
      /line 2, "1.234" may be a fraction or thousands.*decimalMark/,
      { decimalMark: ',' },
      { price: 1234 },
    ],
    ['id,price\n1,"1,234"\n', /"1,234" may be.*decimalMark/, { decimalMark: ',' }, { price: 1.234 }],
    [
      'id,day\n1,13/02/2025\n2,02/13/2025\n',
      /line 3, .*different ways.*dateOrder/,
      { dateOrder: 'dmy' },
      { day: { year: 2025, month: 2, day: 13 } },
    ],
    [
      Buffer.from('id,full_name\n1,\xcc\xee\xf1\xea\xe2\xe0\n', 'latin1'),
      /offset 15.*encoding/,
      { encoding: 'windows-1251' },
      { full_name: 'Москва' },
    ],
    ['id:price\n1:2\n', /header that names a field.*delimiter/, { delimiter: ':' }, { price: 2 }],
  ])('%j is rejected with the setting that settles it', async (text, reason, setting, row) => {
    expect((await ingest(text)).receipt).toMatchObject({
      status: 'rejected',
      reasons: [expect.stringMatching(reason)],
    });
    expect((await ingest(text, setting)).rows[0]).toMatchObject(row);
  });

  test.each([
    ['3,Cy,1.5', 'line 4, it has 3 cells, and the header has 8'],
    ['3,Cy,cheap,,,,,', 'line 4, in price: "cheap" is not a number'],
    ['3,Cy,1,,2025-02-30,,,', 'no date or time that exists'],
    ['3,Cy,1,,4/3/25,,,', 'year of two digits'],
    ['3.5,Cy,1,,,,,', 'line 4'],
    ['3,Cy,1,,,,GOLD,', 'GOLD'],
  ])('the line %s is quarantined with its position', async (line, reason) => {
    const { rows, receipt, log } = await ingest(CLEAN + line);
    expect(rows).toEqual(ROWS);
    expect(await quarantineOf(log, receipt)).toEqual([
      { offset: Buffer.byteLength(CLEAN), reason: expect.stringContaining(reason), bytes: Buffer.from(line) },
    ]);
  });

  test.each([
    [`${CLEAN}3,"Cy`, /line 4.*offset \d+, a quote is never closed/],
    [gzipSync(CLEAN).subarray(0, -12), /offset \d+.*cut short/],
    ['id,ID\n1,2\n', /line 1, "id" and "ID" name the same field/],
  ])('a cut or unusable file is rejected with its position: %#', async (text, reason) => {
    expect((await ingest(text)).receipt).toMatchObject({
      status: 'rejected',
      reasons: [expect.stringMatching(reason)],
    });
  });

  test('a column that the schema lacks is kept, and filled in once the schema has it', async () => {
    const { log, receipt } = await ingest('id,note\n1,hello\n');
    expect([receipt.rawRows, (await messageRows(log)).map((bytes) => [...bytes])]).toEqual([1, [[8, 1]]]);
    await ingestBytes(log, defineProto(proto('string note = 9;')).definition, Buffer.alloc(0));
    await compact(log);
    expect(await jsonRows(log, { select: ['id', 'note', '_raw'] })).toEqual([{ id: '1', note: 'hello' }]);
  });
});

describe('JSON Lines', () => {
  const LINES = ROWS.map((row) => `${JSON.stringify(row)}\n`).join('');

  test.each<[string, string | Buffer]>([
    ['nothing unusual', LINES],
    [
      'bare 64-bit numbers and camel case',
      LINES.replace('"9007199254740993"', '9007199254740993').replaceAll('full_name', 'fullName'),
    ],
    ...['e', 'E+', 'e-'].map((mark): [string, string] => [
      `a long exponent after ${mark} beside a long number`,
      LINES.replace('"9007199254740993"', '9007199254740993').replace('1234.5', `1234.5${mark}${'0'.repeat(17)}`),
    ]),
    ['a byte-order mark, CRLF and blank lines', `\ufeff${LINES.replaceAll('\n', '\r\n \r\n')}`],
    ['UTF-16', Buffer.from(`\ufeff${LINES}`, 'utf16le')],
    ['Windows-1252', Buffer.from(LINES.replace('€', '\x80'), 'latin1')],
  ])('with %s gives the same rows', async (_, text) => {
    expect((await ingest(text, { input: 'jsonl' })).rows).toEqual(ROWS);
  });

  test.each(['{"id":3,"full_na', '[1]', '{"id":"x"}', '{"kind":"GOLD"}'])(
    'the line %s is quarantined with its position',
    async (line) => {
      const { rows, receipt, log } = await ingest(LINES + line, { input: 'jsonl' });
      expect([rows, await quarantineOf(log, receipt)]).toMatchObject([
        ROWS,
        [{ offset: Buffer.byteLength(LINES), bytes: Buffer.from(line) }],
      ]);
    },
  );
});

test.each<[string, TableConfig]>([
  ['protobuf', protoPeople],
  ['Thrift', thriftTable('Person')],
  ['Avro', avroTable('person')],
])('both are read against a %s schema, and partitioned and sorted', async (_, config) => {
  const csv = `Name,Id,Phone\n${PEOPLE.map(({ name, id, phone }) => `${name},${id},"${JSON.stringify(phone).replaceAll('"', '""')}"`).join('\n')}`;
  for (const [input, text] of [
    ['csv', csv],
    ['jsonl', PEOPLE.map((person) => JSON.stringify(person)).join('\n')],
  ] as const) {
    const log = newTable();
    await ingestBytes(
      log,
      defineTable({ ...config, framing: undefined, input, partitionBy: ['name'], sortBy: ['id'] }, '.'),
      Buffer.from(text),
    );
    expect(await jsonRows(log)).toEqual(PEOPLE);
  }
});

test.each([
  [{ 'a.thrift': 'struct A {\n 1: Missing b }' }, {}, /a\.thrift:2: there is no type "Missing"/],
  [{ 'a.thrift': 'struct A {\n\n 1: i32 }' }, {}, /a\.thrift:3: /],
  [{ 'a.thrift': 'include "b.thrift"\nstruct A { 1: i32 a }' }, {}, /a\.thrift:1: there is no "b.thrift"/],
  [{ 'a.thrift': 'struct A { 1: i32 a } struct B { 1: i32 b }' }, {}, /Set message.*A, B/],
  [{ 'a.thrift': 'struct A { 1: i32 a }' }, { input: 'avro' }, /thrift schema takes one of/],
  [{ 'a.avsc': '{"type":"record","name":"A","fields":[{"name":"a","type":"nope"}]}' }, {}, /not an Avro schema.*nope/],
  [
    { 'a.avsc': '{"type":"record","name":"A","fields":[{"name":"a","type":"int"}]}' },
    { dateOrder: 'dmy' },
    /dateOrder applies to input "csv"/,
  ],
])('a mistake in %j with %j is named', (files, settings, message) => {
  expect(() => defineTable({ schema: Object.keys(files)[0], ...settings } as TableConfig, scratch(files))).toThrow(
    message,
  );
});

test('a decimal may have an exponent, unless that hides digits', async () => {
  const price = { type: 'bytes', logicalType: 'decimal', precision: 20, scale: 8 };
  const schema = JSON.stringify({ type: 'record', name: 'R', fields: [{ name: 'price', type: price }] });
  const cells = ['4E-02', '-1.6E+01', '12.5e-1', '3e2', '1e-7', '1e-9', '1.23457E+11'];
  for (const [input, text] of [
    ['csv', `price\n${cells.join('\n')}`],
    ['jsonl', cells.map((cell) => `{"price":"${cell}"}`).join('\n')],
  ] as const) {
    const log = newTable();
    const receipt = await ingestBytes(
      log,
      defineTable({ schema: 'r.avsc', input }, scratch({ 'r.avsc': schema })),
      Buffer.from(text),
    );
    expect((await jsonRows(log)).map(({ price }) => Number(price))).toEqual([0.04, -16, 1.25, 300, 1e-7]);
    expect(receipt.quarantined).toBe(2);
  }
});
