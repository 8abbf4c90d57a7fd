import { DuckDBInstance } from '@duckdb/node-api';
import { startNode } from '../support/cli';
import { memoryStore } from '../support/memory-store';
import { newTable, sqlResult } from '../support/tables';
import { schemaOf } from './tables';

test('tests, their children and plain DuckDB run in an odd zone and locale', async () => {
  expect(new Date('2025-01-01').getTimezoneOffset()).toBe(-825);
  const script = `JSON.stringify([new Date('2025-01-01').getTimezoneOffset(), (12).toLocaleString()])`;
  expect(JSON.parse((await startNode(['-p', script], __dirname).finished).stdout)).toEqual([-825, '۱۲']);
  const instance = await DuckDBInstance.create();
  const zone = await (await instance.connect()).runAndReadAll(`SELECT current_setting('TimeZone')`);
  instance.closeSync();
  expect(zone.value(0, 0)).toBe('Pacific/Chatham');
});

test('SQL prunes, filters and prints in UTC and the Gregorian calendar', async () => {
  const lake = memoryStore();
  const schema = schemaOf(
    'syntax = "proto3"; import "google/protobuf/timestamp.proto"; message Row { google.protobuf.Timestamp ts = 1; }',
    { partitionBy: ['day(ts)'] },
  );
  const times = ['2025-02-28T23:00:00Z', '2025-03-01T23:00:00Z', '2025-03-02T01:00:00Z'];
  await schema.table([times.map((ts) => ({ ts }))], newTable(lake.at('tables/calls')));
  const { rows } = await sqlResult(lake, {
    sql: `SELECT year(ts) AS year, date_trunc('month', ts) AS month, ts::VARCHAR AS text, monthname(ts) AS name
          FROM calls WHERE ts::DATE = '2025-03-01'`,
  });
  expect(rows).toEqual([{ year: 2025, month: '2025-03-01T00:00:00Z', text: '2025-03-01 23:00:00+00', name: 'March' }]);
});
