import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { Readable } from 'node:stream';
import { gzipSync } from 'node:zlib';
import { jsonLines, scratchFolders } from '../support/cli';
import { runCommand } from '../support/run-command';

const scratch = scratchFolders();
const rowsOf = async (table: string) => jsonLines((await runCommand('query', table, '--format', 'jsonl')).stdout);
const init = (folder: string, file: string) =>
  runCommand('init', join(folder, file), '--config', join(folder, 'wirelake.json'));

/** The rows, as lists of values, of a table that was started from a file and given it. */
async function roundTrip(file: string, content: string | Buffer) {
  const folder = scratch({ [file]: content });
  expect(await init(folder, file)).toMatchObject({ status: 0 });
  const flags = ['--table', 'data', '--config', join(folder, 'wirelake.json'), '--out', join(folder, 't')];
  const converted = await runCommand('convert', join(folder, file), ...flags, '--threads', '1');
  expect(converted).toMatchObject({ status: 0, stderr: expect.not.stringMatching(/_raw|quarantin/) });
  const { fields } = JSON.parse(readFileSync(join(folder, 'data.avsc'), 'utf8'));
  const rows = (await rowsOf(join(folder, 't'))).map((row) => fields.map(({ name }) => row[name] ?? null));
  return { rows: rows.sort((a, b) => a[0] - b[0]), types: fields.map(({ type }) => type[1].logicalType ?? type[1]) };
}

function seeded(seed: number) {
  let state = seed * 7919;
  const below = (limit: number) => {
    state = (state * 48271) % 2147483647;
    return state % limit;
  };
  return { below, pick: <T>(items: readonly T[]) => items[below(items.length)] };
}

const HEADINGS = [
  'a b',
  'a-b',
  'a_b',
  'Name',
  'name',
  '%',
  '#',
  '名前',
  '_raw',
  '__proto__',
  '1st',
  'x"},{"y',
  'a.b',
  'Größe',
];
/** Values that a column of one type holds, each as it is written and as a query returns it. */
const POOLS: Record<string, (string | [string, unknown])[]> = {
  long: ['0', '-17', '9223372036854775807'],
  decimal: ['19.90', '-0.05', '12345678901234567.10'],
  double: [
    ['1e-07', 1e-7],
    ['0.30000000000000004', 0.30000000000000004],
    ['1.5e+300', 1.5e300],
  ],
  boolean: [
    ['True', true],
    ['false', false],
  ],
  date: ['2024-02-29', '9999-12-31'],
  'timestamp-micros': [['2025-03-04T13:00:00.000001+01:00', '2025-03-04T12:00:00.000001Z'], '2025-03-09T00:00:00Z'],
};
const ODD = [
  '007',
  '+4930123',
  'N/A',
  ' 5',
  '2025-02-30',
  '12E3',
  'a,"b"\nc',
  '2025-03-04T00:00:00.123456789Z',
  '9'.repeat(40),
];
const pair = (value: string | [string, unknown]) =>
  (typeof value === 'string' ? [value, value] : value) as [string, unknown];

test.each([1, 2, 3, 4, 5, 6])('no cell of generated CSV changes, seed %i', async (seed) => {
  const { below, pick } = seeded(seed);
  const columns = [...HEADINGS, 'name', ''].map((heading) => {
    const type = pick(Object.keys(POOLS));
    const cells = Array.from({ length: 30 }, (_, row) => pair(POOLS[type][row % POOLS[type].length]));
    cells[5 + below(20)] = ['', null];
    if (below(2)) return { heading, type, cells };
    cells[29] = pair(pick(type === 'double' ? ODD.slice(0, -1) : ODD));
    return { heading, type: 'string', cells: cells.map(([text]) => [text, text || null] as const) };
  });
  const line = (cells: string[]) => cells.map((cell) => `"${cell.replaceAll('"', '""')}"`).join(seed % 2 ? ',' : '\t');
  const numbers = [...Array(30).keys()];
  const text = [
    line(['id', ...columns.map(({ heading }) => heading)]),
    ...numbers.map((row) => line([`${row}`, ...columns.map(({ cells }) => cells[row][0])])),
  ].join('\r\n');
  const { rows, types } = await (seed === 1 ? roundTrip('data.csv.gz', gzipSync(text)) : roundTrip('data.csv', text));
  expect(types).toEqual(['long', ...columns.map(({ type }) => type)]);
  expect(rows).toEqual(numbers.map((row) => [`${row}`, ...columns.map(({ cells }) => cells[row][1])]));
});

test.each([1, 2, 3])('values of mixed types in generated JSON keep their text, seed %i', async (seed) => {
  const { pick } = seeded(seed);
  const values = [
    '1',
    '"1"',
    '123456789012345678901234567890',
    '0.30000000000000004',
    '[1,"a",null]',
    '{"a":{"b":1234567890123456789}}',
    'true',
    '{}',
  ];
  const rows = [...Array(20).keys()].map((id) => [`${id}`, ...HEADINGS.map(() => pick(values))]);
  const keys = ['id', ...HEADINGS].map((key) => JSON.stringify(key));
  const lines = rows.map((row) => `{${row.map((value, index) => `${keys[index]}:${value}`)}}`);
  const result = await (seed === 1
    ? roundTrip('data.json', `[${lines.join(',\n')}]`)
    : roundTrip('data.jsonl', lines.join('\n')));
  expect(result.rows).toEqual(rows);
});

test('nested JSON gets records, lists and maps', async () => {
  const counts = Object.fromEntries([...Array(201).keys()].map((key) => [`k${key}`, true]));
  const text = `{"id":1,"to":{"zip code":"007"},"items":[{"price":19.90},null],"counts":${JSON.stringify(counts)}}\n{"id":2,"items":[{"price":3}]}`;
  expect((await roundTrip('data.jsonl', text)).rows).toEqual([
    ['1', { zip_code: '007' }, [{ price: '19.90' }, null], counts],
    ['2', null, [{ price: '3.00' }], null],
  ]);
});

test.each([
  ['Report\n\nid;sum;day\n1;1,250;01.02.2025\n2;3,5;02.02.2025\n', ['1', '1.250', '2025-02-01']],
  ['Sales,2025\nid,a,b,c\n1,x,y,z\n2,x,y,z\n', ['1', 'x', 'y', 'z']],
  ['name\nSmith\nA;B\nC;D\n', ['Smith']],
  ['id;sum;day\n1;1.250;01/02/2025\n', ['1', '1.250', '01/02/2025']],
  ['id,sum,day\n1,"1,250",01/02/2025\n2,3,01/13/2025\n', ['1', '1,250', '2025-01-02']],
  ['id, at\n1, 1950-01-01 10:00\n2, 2025-01-01 10:00\n', ['1', '1950-01-01T10:00:00Z']],
])('a file is read by the habits that it shows: %j', async (text, first) => {
  expect((await roundTrip('data.csv', text)).rows[0]).toEqual(first);
});

test.each([
  [{ 'data.csv': 'id\n1\n', 'data.avsc': 'mine' }, 'exists, and is left as it is'],
  [{ 'data.csv': '1,Ann\n2,Bob\n' }, 'looks like a row'],
  [{ 'data.csv': 'id,"a\nx,y\nz,w\n' }, 'On line 1 a quote does not close'],
  [{ 'data.csv': '' }, 'is empty'],
])('a refusal writes nothing: %j', async (files, reason) => {
  const folder = scratch(files);
  expect(await init(folder, 'data.csv')).toMatchObject({ status: 1, stderr: expect.stringContaining(reason) });
  expect(
    Object.fromEntries(readdirSync(folder).map((name) => [name, readFileSync(join(folder, name), 'utf8')])),
  ).toEqual(files);
});

test('standard input is known by its content or its name, and can be replaced and removed', async () => {
  const folder = scratch({ 'data.csv': 'id\n1\n' });
  await init(folder, 'data.csv');
  const out = join(folder, 't');
  const pipe = (text: string, ...flags: string[]) => {
    jest.spyOn(process, 'stdin', 'get').mockReturnValue(Readable.from([Buffer.from(text)]) as never);
    return runCommand(
      'convert',
      '-',
      '--table',
      'data',
      '--config',
      join(folder, 'wirelake.json'),
      '--out',
      out,
      ...flags,
    );
  };
  const ids = async () => (await rowsOf(out)).map(({ id }) => id).sort();
  const [key] = (await pipe('id\n1\n')).stderr.split(':');
  await pipe('id\n1\n');
  await pipe('id\n2\n');
  await pipe('id\n3\n', '--key', 'day');
  await pipe('id\n4\n', '--key', 'day', '--replace');
  expect(await pipe('', '--key', 'day', '--replace')).toMatchObject({ status: 1 });
  expect(await ids()).toEqual(['1', '2', '4']);
  await runCommand('remove', out, key, 'stdin/day', '--yes');
  expect(await ids()).toEqual(['2']);
});
