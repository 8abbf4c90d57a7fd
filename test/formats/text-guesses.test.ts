import { gzipSync } from 'node:zlib';
import type { TableConfig } from '../../lib';
import { defineTable } from '../../lib/config/define-table';
import { loadConfig } from '../../lib/config/load-config';
import { jsonLinesRecords } from '../../lib/formats/jsonl/records';
import { compact } from '../../lib/maintenance/compact';
import { scratchFolders } from '../support/cli';
import { defineProto } from '../support/proto';
import { ingestBytes, jsonRows, newTable, quarantineOf } from '../support/tables';

const scratch = scratchFolders();
const table = (fields: string, settings: Partial<TableConfig> = {}) =>
  defineProto(
    `syntax = "proto3"; import "google/protobuf/timestamp.proto"; import "google/type/date.proto"; message Row { ${fields} }`,
    { input: 'csv', ...settings },
  ).definition;
type Definition = ReturnType<typeof table>;
const LOG = table('int32 id = 1; string level = 2; string error = 3;');
const JSONL = { input: 'jsonl' } as const;

async function ingest(definition: Definition, text: string | Buffer, options: object = {}) {
  const log = newTable();
  const receipt = await ingestBytes(
    log,
    { ...definition, options: { ...definition.options, ...options } },
    Buffer.from(text),
  );
  const notices = Object.fromEntries((receipt.notices ?? []).map(({ kind, message }) => [kind, message]));
  return { log, receipt, notices, rows: receipt.status === 'rejected' ? [] : await jsonRows(log) };
}

describe('whose file it is', () => {
  test.each([
    ['1,info,\n3,error,disk full\n4,info,\n', /no header: line 2 has "error"/, {}],
    ['3,error,disk full\n4,info,\n', /no header: line 1/, {}],
    ['3,error,\n4,info,\n', /no header: line 1/, {}],
    ['1,info,x\n3,error,level\n4,a,b\n', /no header: line 2/, {}],
    ['info,fine\nerror,disk full\nwarn,slow\n', /no header: line 2/, {}],
    ['error,disk full\ninfo,fine\nerror,slow\n', /no header: line 1/, {}],
    ['info\nerror\nwarn\n', /no header: line 2/, {}],
    ['Id,Email,Phone\n1,a,b\n', /another table's.*only "Id", and not "Email", "Phone".*"level", "error"/, {}],
    ['{"id":1,"email":"a"}\n{"id":2,"phone":"b"}\n', /another table's.*"email", "phone"/, JSONL],
  ])('%j is refused, unless fieldMatch is any', async (text, reason, options) => {
    expect((await ingest(LOG, text, options)).receipt.reasons).toEqual([expect.stringMatching(reason)]);
    const { receipt } = await ingest(LOG, text, { ...options, fieldMatch: 'any' });
    expect(receipt.reasons.join()).not.toMatch(/no header|another table/);
    expect(receipt.rows).toBeGreaterThan(0);
  });

  test.each([
    ['id\n7\n', {}],
    ['Report\nid\n7\n', {}],
    ['id,note\n7,x\n', {}],
    ['Exported,2025-03-04\nid,note\n7,x\n', {}],
    ['Report,\nid,note\n7,x\n', {}],
    ['id,level,error,a,b,c,d,e,f,g,2024\n7,,,,,,,,,,\n', {}],
    ['Sales,March\nid,level\n7,\n', {}],
    ['{"id":7}\n', JSONL],
    [`${'{"id":7,"a":1,"b":2}\n'.repeat(300)}{"level":"x"}\n`, JSONL],
  ])('%# loads', async (text, options) => {
    expect((await ingest(LOG, text, options)).rows[0]).toMatchObject({ id: 7 });
  });

  test('what is skipped, unmatched, missing or guessed is said', async () => {
    const text = Buffer.from('My report\n\nid,level,Cost (USD)\n1,Pawe\xb3,5\n', 'latin1');
    expect((await ingest(LOG, text)).notices).toMatchObject({
      'skipped-lines': 'skipped 1 line above the header on line 3, from "My report"',
      'unmatched-heading': expect.stringContaining('"Cost (USD)"'),
      'missing-column': expect.stringContaining('"error"'),
      'guessed-encoding': expect.stringMatching(/"Pawe³".*set encoding/),
    });
    const told = await ingest(LOG, text, { encoding: 'windows-1250' });
    expect([told.rows[0].level, told.notices['guessed-encoding']]).toEqual(['Paweł', undefined]);
    const japanese = Buffer.from('{"level":"\x95\x5c\x93\xfa"}', 'latin1');
    expect((await ingest(LOG, japanese, { ...JSONL, encoding: 'shift_jis' })).rows[0].level).toBe('表日');
    expect((await ingest(LOG, 'id,level,error\n1,a,b\n')).notices).toEqual({});
    expect((await ingest(LOG, '{"id":1,"level":"a","eror":"b"}', JSONL)).notices['missing-column']).toMatch(/"error"/);
  });
});

describe('a column that came before its field', () => {
  const FULL = table(`int32 id = 1; string coupon_code = 2; double price = 3; bool paid = 4; google.type.Date day = 5;
    google.protobuf.Timestamp at = 6; message H { string city = 1; int32 zip = 2; } H home = 7; repeated double tags = 8;`);
  const late = async (text: string, options = {}) => {
    const { log } = await ingest(table('int32 id = 1;'), text, options);
    await ingestBytes(log, FULL, Buffer.alloc(0));
    await compact(log);
    return jsonRows(log);
  };

  test.each([
    'Id,Coupon Code,PRICE,Paid,Day,At,Home City,home.zip,Tags\n1,NA,"1,234.5",yes,4 Mar 2025,2025-03-04 13:00,Köln,N/A,[0.30000000000000004]\n',
    'id,coupon_code,price,paid,day,at,tags\n1,007,-,Y,20250304,"March 4, 2025 1:00 pm",[1]\n',
    'id;price;Day\n1;1.234;03/04/2025\n2;0,5;13/04/2025\n',
    'id,Price,day\n1,1.234,03/04/2025\n2,2,04/13/2025\n',
  ])('is filled in as if the field had been there: %j', async (text) => {
    const { rows, receipt } = await ingest(FULL, text);
    expect([receipt.status, await late(text)]).toEqual(['committed', rows]);
  });

  test('stays unset if its cell does not fit, reads two ways, or came as a key of JSON Lines', async () => {
    const [row] = await late('id;Price;Day;Paid;Coupon Code\n1;1.234;03/04/2025;maybe;A\n');
    expect(row).toEqual((await ingest(FULL, 'id,coupon_code\n1,A\n')).rows[0]);
    expect(await late('{"id":1,"Coupon Code":"A"}', JSONL)).toEqual((await ingest(FULL, 'id\n1\n')).rows);
  });
});

describe('JSON', () => {
  const time = { type: 'long', logicalType: 'timestamp-micros' };
  const inner = { type: 'record', name: 'I', fields: [{ name: 'at', type: { type: 'map', values: time } }] };
  const fields = [
    { name: 'items', type: { type: 'array', items: inner }, default: [] },
    { name: 'x', type: 'double', default: 0 },
    { name: 'text', type: 'string', default: '' },
  ];
  const PROTO =
    'message I { map<string, google.protobuf.Timestamp> at = 1; } repeated I items = 1; double x = 2; string text = 3;';
  const avsc = Buffer.from(`\ufeff${JSON.stringify({ type: 'record', name: 'R', fields })}`, 'utf16le');

  describe.each<[string, () => Definition]>([
    ['protobuf', () => table(PROTO, JSONL)],
    ['exact protobuf', () => table(PROTO, { ...JSONL, timestamps: 'exact' })],
    ['Avro', () => defineTable({ schema: 'r.avsc', ...JSONL }, scratch({ 'r.avsc': avsc }))],
  ])('with a %s schema', (_, define) => {
    const lines = (times: string[]) =>
      times.map((at) => JSON.stringify({ items: [{ at: { k: at } }], text: at })).join('\n');

    test('takes the times that CSV takes, and leaves text alone', async () => {
      const times = [
        '2025-03-04 10:00:00 UTC',
        '2025-03-04T11:00:00+0100',
        '2025-03-04T10:00',
        'March 4, 2025 10:00 am',
      ];
      const text = lines([...times, '04/03/2025 10:00', '2025-02-30T10:00:00Z']);
      const expected = (texts: string[]) =>
        texts.map((text) => ({ items: [{ at: { k: '2025-03-04T10:00:00Z' } }], text }));
      const { rows, log, receipt } = await ingest(define(), text);
      expect(rows).toMatchObject(expected(times));
      expect((await quarantineOf(log, receipt)).map(({ reason }) => reason).join()).toMatch(
        /set dateOrder.*no date or time/,
      );
      expect((await ingest(define(), text, { dateOrder: 'dmy' })).rows).toMatchObject(
        expected([...times, '04/03/2025 10:00']),
      );
    });

    test('takes NaN and Infinity as numbers only', async () => {
      const { rows, receipt } = await ingest(define(), '{"x": NaN, "text": " NaN"}\n{"x":-Infinity}\n{"text": NaN}');
      expect([rows, receipt.quarantined]).toMatchObject([[{ x: 'NaN', text: ' NaN' }, { x: '-Infinity' }], 1]);
    });
  });

  const RECORDS = [1, 2, 3].map((id) => ({ id, level: '"]},\\', error: '{[' }));
  const PRETTY = JSON.stringify(RECORDS, null, 2);
  test.each([
    JSON.stringify(RECORDS),
    `\ufeff${PRETTY.replaceAll('\n', '\r\n')}\r\n`,
    `[]\n${JSON.stringify(RECORDS.slice(0, 1))}\n${JSON.stringify(RECORDS.slice(1))}`,
    RECORDS.map((record) => JSON.stringify(record, null, 2)).join('\n'),
  ])('an array or indented objects give a row each: %#', async (text) => {
    expect(await ingest(LOG, text, JSONL)).toMatchObject({ rows: RECORDS, receipt: { status: 'committed' } });
  });

  test.each([
    ['[null, {"id":1}, {"id":3}]', [1, 3], /not a JSON object/],
    [PRETTY.replace('"id": 2', '"id": two'), [1, 3], /not JSON/],
    [PRETTY.replace('"id": 2', '"id: 2'), [1, 3], /not JSON/],
    ['[\n{"id":1},\n{"id":2,\n{"id":3}\n]', [1, 3], /not JSON/],
    [PRETTY.slice(0, -10), [1, 2], /array is cut short/],
    [PRETTY.slice(0, -2), [1, 2, 3], /array is cut short/],
    [gzipSync(PRETTY).subarray(0, -9), undefined, /cut short/],
    ['[INFO] started\n{"id":1}\n{"id":3}', [1, 3], /not JSON/],
  ])('damage in an array is quarantined: %#', async (text, ids, reason) => {
    const { rows, log, receipt } = await ingest(LOG, text, JSONL);
    if (ids) expect(rows.map(({ id }) => id)).toEqual(ids);
    expect(await quarantineOf(log, receipt)).toMatchObject([{ reason: expect.stringMatching(reason) }]);
  });

  test.each([0, 1].flatMap((indent) => [1, 997].map((size) => [indent, size])))(
    'an array indented by %i is streamed from chunks of %i bytes, and read as JSON.parse reads it',
    async (indent, size) => {
      const records = Array.from({ length: 3000 }, (_, id) => ({ id, a: ['\\"]}'.repeat(id % 7), { b: [[id]] }] }));
      const bytes = Buffer.from(JSON.stringify(records, null, indent));
      let [given, ahead] = [0, 0];
      async function* chunks() {
        for (let step = 65_000; given < bytes.length; given += step, step = size === 1 ? 1 + (given % 61) : size)
          yield bytes.subarray(given, given + step);
      }
      const found: unknown[] = [];
      for await (const run of jsonLinesRecords(chunks(), LOG.options)) {
        expect(run.bad).toEqual([]);
        ahead = Math.max(ahead, given - run.offsets[0]);
        for (let index = 0; index < run.count; index++)
          found.push(JSON.parse(Buffer.from(run.bytes.subarray(run.starts[index], run.ends[index])).toString()));
      }
      expect(found).toEqual(records);
      expect(ahead).toBeLessThan(70_000);
    },
  );
});

test.each(['\ufeff', ''])('wirelake.json is read in UTF-16 and UTF-8, after %j', (mark) => {
  const text = `${mark}{"tables":{"t":{"schema":"é.proto"}}}`;
  for (const bytes of [Buffer.from(text), Buffer.from(text, 'utf16le'), Buffer.from(text, 'utf16le').swap16()])
    expect(loadConfig(`${scratch({ 'wirelake.json': bytes })}/wirelake.json`).tables.t.schema).toBe('é.proto');
});

test('wirelake.json in a legacy code page is refused', () => {
  const folder = scratch({ 'wirelake.json': Buffer.from('{"tables":\n{"t":{"schema":"é.proto"}}}', 'latin1') });
  expect(() => loadConfig(`${folder}/wirelake.json`)).toThrow(/Line 2 is not UTF-8/);
});
