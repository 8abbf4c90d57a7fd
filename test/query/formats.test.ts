import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { DuckDBInstance } from '@duckdb/node-api';
import { tableFromIPC } from 'apache-arrow';
import type { DeltaLog } from '../../lib/delta/delta-log';
import { streamAnswer } from '../../lib/query/answer';
import { TERMINAL_OUTPUT } from '../../lib/query/output/terminal';
import { scratchFolders } from '../support/cli';
import { decodeDelimited } from '../support/prometheus';
import { streamed } from '../support/tables';
import { rowsOf, schemaOf } from './tables';

const proto = (added = '') => `
  syntax = "proto3";
  import "google/protobuf/timestamp.proto";
  message Inner { string text = 1; float real = 2; }
  message Row {
    sint32 id = 1; optional string note = 2; uint64 huge = 3; google.protobuf.Timestamp time = 4; Inner one = 5;
    repeated Inner many = 6; map<int64, bool> flags = 7; bytes blob = 8; ${added}
  }`;
const schema = schemaOf(proto());
const records = [
  {
    id: -1,
    note: '=1+2',
    huge: '18446744073709551615',
    time: '9999-12-31T23:59:59.999999Z',
    one: { text: 'a,"b"\n', real: 0.1 },
    many: [{ text: 'é', real: 'NaN' }, {}],
    flags: { '-5': true },
    blob: '+/8=',
  },
  { id: 2, time: '0001-01-01T00:00:00Z' },
  { id: 3, note: '', one: { text: '\u001b[2J', real: '-Infinity' } },
];
const folder = scratchFolders();

let log: DeltaLog;
beforeAll(async () => {
  log = await schema.table([records.slice(0, 2), records.slice(2)]);
});

/** Each upload's leaves differ, so a `batchBytes` of 1 gives two batches. */
const inBatches = (format: 'arrow' | 'parquet', where?: string) => streamed(log, { where }, format, 1);

test('protobuf is the messages that went in', async () => {
  const [given, got] = [schema.encode(records), await streamed(log, {}, 'protobuf')];
  expect(decodeDelimited(schema.message, got)).toEqual(decodeDelimited(schema.message, Buffer.from(given)));
});

test('unknown fields come back when whole records are asked for', async () => {
  const upload = schemaOf(proto('string extra = 20;')).encode([{ id: 1, extra: 'kept' }]);
  const table = await schema.table([]);
  const { key } = await schema.addBytes(table, upload);
  expect(await streamed(table, {}, 'protobuf')).toEqual(upload);
  expect(await streamed(table, { exclude: ['note'] }, 'protobuf')).toEqual(schema.encode([{ id: 1 }]));
  expect(await rowsOf(table, { select: ['id', '_source'] })).toEqual([{ id: 1, _source: key }]);
});

test('json and jsonl hold the same rows', async () => {
  const lines = `${await streamed(log, {}, 'jsonl')}`.trimEnd().split('\n');
  expect(JSON.parse(`${await streamed(log, {}, 'json')}`)).toMatchObject({
    rows: lines.map((line) => JSON.parse(line)),
    cursor: null,
    stats: { rows: 3 },
  });
});

test('csv is flat, and no cell can run as a formula', async () => {
  expect(`${await streamed(log, {}, 'csv')}`.split('\r\n')).toEqual([
    'id,note,huge,time,one.text,one.real,many,flags,blob',
    `-1,'=1+2,18446744073709551615,9999-12-31T23:59:59.999999Z,"a,""b""\n",0.1,"[{""text"":""é"",""real"":""NaN""},{""text"":"""",""real"":0}]","{""-5"":true}",'+/8=`,
    '2,,0,0001-01-01T00:00:00Z,,,[],{},""',
    `3,"",0,,\u001b[2J,'-Infinity,[],{},""`,
    '',
  ]);
});

test('arrow is one stream of exact values', async () => {
  const table = tableFromIPC(await inBatches('arrow'));
  expect(table.batches.map(({ numRows }) => numRows)).toEqual([2, 1]);
  expect([...table.getChild('note')!]).toEqual(['=1+2', null, '']);
  expect(`${table.getChild('huge')!.get(0)}`).toBe('18446744073709551615');
  expect([...table.getChild('time')!.data[0].values]).toEqual([253402300799999999n, -62135596800000000n]);
  expect(table.getChild('many')!.get(0).get(0).toJSON()).toEqual({ text: 'é', real: Number.NaN });
  expect(tableFromIPC(await inBatches('arrow', 'id = 0')).schema.names).toEqual(table.schema.names);
});

test('parquet is one file that DuckDB reads', async () => {
  const instance = await DuckDBInstance.create();
  const connection = await instance.connect();
  const read = async (bytes: Uint8Array) => {
    const path = join(folder(), 'answer.parquet');
    writeFileSync(path, bytes);
    const sql =
      'SELECT [id::TEXT, huge::TEXT, epoch_us("time")::TEXT, one.real::TEXT, many[1].text, flags::TEXT, hex(blob)] FROM read_parquet($1)';
    return (await connection.runAndReadAll(sql, [path])).getRowsJS().flat();
  };
  expect(await read(await inBatches('parquet'))).toEqual([
    ['-1', '18446744073709551615', '253402300799999999', '0.1', 'é', '{-5=true}', 'FBFF'],
    ['2', '0', '-62135596800000000', null, null, '{}', ''],
    ['3', '0', null, '-inf', null, '{}', ''],
  ]);
  expect(await read(await inBatches('parquet', 'id = 0'))).toEqual([]);
  connection.closeSync();
  instance.closeSync();
});

test('a terminal gets aligned columns, and no control character', async () => {
  let text = '';
  await streamAnswer(log, { select: ['id', 'one.text'] }, TERMINAL_OUTPUT, async (bytes) => {
    text += bytes;
  });
  expect(text.split('\n')).toEqual([
    'id  one.text',
    '--  ---------',
    '-1  a,"b"\\n',
    ' 2  NULL',
    ' 3  \\u001b[2J',
    '(3 rows)',
    '',
  ]);
});
