import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { DuckDBInstance } from '@duckdb/node-api';
import { tableFromIPC } from 'apache-arrow';
import { streamResult } from '../../lib/query/answer';
import { QueryError } from '../../lib/query/errors';
import { OUTPUTS, SQL_FORMAT_NAMES } from '../../lib/query/output/output';
import { TERMINAL_OUTPUT } from '../../lib/query/output/terminal';
import { runSql } from '../../lib/query/sql/run-sql';
import { scratchFolders } from '../support/cli';

const scratch = scratchFolders();

/** The answer in every format, from one run. */
function answers(sql: string) {
  const outputs = {
    ...Object.fromEntries(SQL_FORMAT_NAMES.map((name) => [name, OUTPUTS[name]])),
    terminal: TERMINAL_OUTPUT,
  };
  return runSql(
    () => Promise.reject(),
    { sql },
    {},
    async (result) => {
      const rows: any[] = [];
      for await (const batch of result.batches) rows.push(...batch);
      const again = async function* () {
        yield rows;
        return false;
      };
      const bytes: Record<string, Buffer> = {};
      for (const [name, output] of Object.entries(outputs)) {
        const parts: Uint8Array[] = [];
        await streamResult({ ...result, batches: again() }, output, async (part) => void parts.push(part));
        bytes[name] = Buffer.concat(parts);
      }
      return bytes;
    },
  );
}

async function plainRow(sql: string) {
  const instance = await DuckDBInstance.create();
  const result = await (await instance.connect()).runAndReadAll(sql);
  instance.closeSync();
  return result.getRowsJson()[0];
}

function saved(parquet: Buffer) {
  const file = join(scratch(), 'answer.parquet');
  writeFileSync(file, parquet);
  return `'${file}'`;
}

test('a local time has no zone in any format, and an instant has one', async () => {
  const { jsonl, csv, terminal, arrow, parquet } = await answers(`
    SELECT utc AT TIME ZONE 'Asia/Tokyo' AS tokyo, utc, [tokyo] AS list FROM (SELECT '2025-03-01 02:00:00Z'::TIMESTAMPTZ AS utc)`);
  const [tokyo, utc] = ['2025-03-01T11:00:00', '2025-03-01T02:00:00Z'];
  expect(JSON.parse(`${jsonl}`)).toEqual({ tokyo, utc, list: [tokyo] });
  expect(`${csv}`).toContain(`${tokyo},${utc},"[""${tokyo}""]"`);
  expect(`${terminal}`).toContain(`${tokyo}  ${utc}  ["${tokyo}"]`);
  expect(tableFromIPC(arrow).schema.fields.map(({ type }) => type.timezone ?? null)).toEqual([null, 'UTC', null]);
  expect(await plainRow(`SELECT tokyo::VARCHAR, typeof(COLUMNS(*)) FROM ${saved(parquet)}`)).toEqual([
    '2025-03-01 11:00:00',
    'TIMESTAMP',
    'TIMESTAMP WITH TIME ZONE',
    'TIMESTAMP[]',
  ]);
});

const VALUES: [string, unknown][] = [
  [`'101'::BIT`, '101'],
  ['12::BIGNUM', '12'],
  ['INTERVAL 3 DAY', '3 days'],
  [`TIME '10:00'`, '10:00:00'],
  [`'10:00:00+02'::TIMETZ`, '10:00:00+02'],
  [`'10:00:00.123456789'::TIME_NS`, '10:00:00.123456789'],
  [`'2025-01-01 00:00:00.123456789'::TIMESTAMP_NS`, '2025-01-01 00:00:00.123456789'],
  [`'2025-01-01'::TIMESTAMP_S`, '2025-01-01T00:00:00'],
  [`'1500-01-01 00:00:00.5'::TIMESTAMP_MS`, '1500-01-01T00:00:00.500'],
  [`DATE '1500-01-01'`, '1500-01-01'],
  [`'a'::ENUM('a')`, 'a'],
  [`'00000000-0000-0000-0000-000000000001'::UUID`, '00000000-0000-0000-0000-000000000001'],
  [`'{"a":1}'::JSON`, '{"a":1}'],
  [`'POINT(1 2)'::GEOMETRY`, 'POINT (1 2)'],
  ['1::VARIANT', '1'],
  ['union_value(a := (1, 2))', '(1, 2)'],
  [`'\\xff'::BLOB`, '/w=='],
  ['255::UTINYINT', 255],
  ['4294967295::UINTEGER', 4294967295],
  ['7::UBIGINT', 7],
  ['-7::HUGEINT', -7],
  ['7::UHUGEINT', 7],
  ['-0.25::DECIMAL(38, 38)', -0.25],
  [`'nan'::FLOAT`, 'NaN'],
  ['true', true],
  ['NULL', null],
  ['[]', []],
  ['[1, NULL]::INTEGER[2]', [1, null]],
  ['MAP {[1]: 2}', { '[1]': 2 }],
  [`(1, ('a', NULL))`, { v1: 1, v2: { v1: 'a', v2: null } }],
];

test.each([
  ['alone', (sql: string) => sql, (value: unknown) => value],
  ['nested', (sql: string) => `[{m: MAP {'k': ${sql}}}]`, (value: unknown) => [{ m: { k: value } }]],
])('every type is written in every format, %s', async (_, wrapSql, wrap) => {
  const { json, jsonl, csv, arrow, parquet } = await answers(
    `SELECT ${VALUES.map(([sql], at) => `${wrapSql(sql)} AS c${at}`)}`,
  );
  const row = Object.fromEntries(VALUES.map(([, value], at) => [`c${at}`, wrap(value)]));
  expect([JSON.parse(`${jsonl}`), ...JSON.parse(`${json}`).rows]).toEqual([row, row]);
  expect(`${csv}`.split('\r\n')[1]).toContain('3 days');
  expect([tableFromIPC(arrow).numCols, tableFromIPC(arrow).numRows]).toEqual([VALUES.length, 1]);
  // As text, each value is what plain DuckDB makes of it. Only the fields of the last have gained names.
  const texts = VALUES.slice(0, -2).map(([sql], at) => {
    const stored = wrapSql(sql) === sql ? `c${at}` : `c${at}[1].m['k']`;
    return `${stored}::VARCHAR IS NOT DISTINCT FROM (${sql})::VARCHAR`;
  });
  expect(await plainRow(`SELECT ${texts} FROM ${saved(parquet)}`)).toEqual(texts.map(() => true));
});

test.each([
  '170141183460469231731687303715884105727::HUGEINT',
  '{a: [340282366920938463463374607431768211455::UHUGEINT]}',
  `'infinity'::TIMESTAMP`,
  `['-infinity'::TIMESTAMPTZ]`,
  `MAP {DATE '5000000-01-01': 1}`,
])('%s is refused by its column, with a cast that works', async (value) => {
  const error = await answers(`SELECT 1 AS fine, ${value} AS odd`).catch((thrown) => thrown);
  expect(error).toBeInstanceOf(QueryError);
  expect(error.message).toMatch(/^sql: "odd" has .*Cast it to VARCHAR/);
  expect(JSON.parse(`${(await answers(`SELECT (${value})::VARCHAR AS odd`)).jsonl}`).odd).toMatch(/\d{7}|infinity/);
});
