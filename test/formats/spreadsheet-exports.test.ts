import { join } from 'node:path';
import { jsonLines, scratchFolders } from '../support/cli';
import { runCommand } from '../support/run-command';

const scratch = scratchFolders();
const PROTO = 'syntax = "proto3"; message Site { string name = 1; string city = 2; optional int32 unit_count = 3; }';

async function convertIn(folder: string, ...flags: string[]) {
  const out = join(folder, 't');
  const result = await runCommand('convert', join(folder, 'data.csv'), ...flags, '--out', out, '--threads', '1');
  const rows = jsonLines((await runCommand('query', out, '--format', 'jsonl')).stdout).map(Object.values);
  return { status: result.status, report: result.stdout + result.stderr, rows };
}

function convert(csv: string, ...flags: string[]) {
  const folder = scratch({ 'data.csv': csv, 's.proto': PROTO });
  return convertIn(folder, '--schema', join(folder, 's.proto'), '--input', 'csv', ...flags);
}

async function draftAndConvert(csv: string) {
  const folder = scratch({ 'data.csv': csv });
  const config = ['--config', join(folder, 'wirelake.json')];
  await runCommand('init', join(folder, 'data.csv'), ...config);
  return convertIn(folder, '--table', 'data', ...config);
}

test('refuses joined files whose columns differ, unless fieldMatch is any', async () => {
  const csv = 'name,city\nAl,Oslo\ncity,name\nRome,Bo\n';
  const report = expect.stringContaining('On line 3, a second header');
  expect(await convert(csv)).toEqual({ status: 1, rows: [], report });
  expect((await convert(csv, '--field-match', 'any')).rows).toHaveLength(3);
});

test.each([
  ['a header that is repeated in another spelling', 'name,city\nNAME,City\nAl,Oslo\n', ['Al', 'Oslo']],
  ['a row that names one field twice', 'name,city\nname,name\n', ['name', 'name']],
  ['a wrapped heading', 'name,"Unit\nCount",city\r\nAl,3,Oslo\r\n', ['Al', 'Oslo', 3]],
  ['a title whose quote never closes', '"Sites\n"name","city"\nAl,Oslo\n', ['Al', 'Oslo']],
  ['years as extra headings', 'name,city,2024,2025\nAl,Oslo,1,2\n', ['Al', 'Oslo']],
])('reads %s', async (_, csv, row) => {
  expect(await convert(csv)).toMatchObject({ status: 0, rows: [row] });
});

test('counts the lines of a wrapped heading, and names a column without one', async () => {
  const { report } = await convert(',name,"Unit\nCount"\n0,Al,3\n1,Bo,x\n');
  expect(report).toContain('line 4, in Unit');
  expect(report).toContain('values under no heading: "column 1"');
});

test.each([
  ['a;b\n1.234,50;12,00\n', ['1234.50', '12.00']],
  ['a;b\n1\u202f234,5;192.168.100.200\n', ['1234.50', '192.168.100.200']],
  ["a;b\n1'234.50;612 345 678\n", ['1234.50', '612 345 678']],
  ['a,b\n"12,34,567.25","100,200"\n', ['1234567.25', '100,200']],
  ['a,b\n2025/3/5,2.5\n', ['2025-03-05', '2.50']],
  ['Sales, March\na,b,c\n1,2,3\n', ['1', '2', '3']],
  ['# made by x, v2\na,b\n1,2\n', ['1', '2']],
  ['# a,b\n1,2\n', ['1', '2']],
  ['"Order\nID","Total, net"\n1,2\n', ['1', '2']],
])('drafts a table that reads %j', async (csv, row) => {
  expect(await draftAndConvert(csv)).toMatchObject({ status: 0, rows: [row] });
});

test('advises a new name, not a number, when a drafted type cannot change', async () => {
  const schema = (type: string) => JSON.stringify({ type: 'record', name: 'R', fields: [{ name: 'a', type }] });
  const folder = scratch({ 'data.csv': 'a\n1\n', 'old.avsc': schema('long'), 'new.avsc': schema('boolean') });
  await convertIn(folder, '--schema', join(folder, 'old.avsc'), '--input', 'csv');
  const { report } = await convertIn(folder, '--schema', join(folder, 'new.avsc'), '--input', 'csv', '--replace');
  expect(report).toContain('add a field with a new name');
});
