import { execFileSync } from 'node:child_process';
import { join } from 'node:path';
import { folderLog } from '../../lib/cli/lake';
import { shellWords } from '../../lib/storage/shell-words';
import { scratchFolders } from '../support/cli';
import { schemaVersion } from '../support/evolving-table';
import { runCommand as run } from '../support/run-command';
import { jsonRows } from '../support/tables';

const scratch = scratchFolders();
const proto = (body: string) => `syntax = "proto3"; ${body}`;
const wordsOf = (line: string) => `${execFileSync('sh', ['-c', `printf '%s\\0' ${line}`])}`.split('\0').slice(0, -1);

/** The arguments of the one command that some output names, as a shell reads them. */
function printed({ stderr }: { stderr: string }) {
  const lines = stderr.match(/^ *wirelake migrate .*/gm) ?? [];
  expect(lines).toHaveLength(1);
  return wordsOf(lines[0]!).slice(1);
}

const rowsOf = async (table: string) => (await jsonRows(await folderLog(table))).sort((a, b) => a.id - b.id);
const latest = async (table: string) => (await (await folderLog(table)).latest())!;

/** A folder with an awkward name, two schemas and a file of each, and the first converted with `flags`. */
async function twoVersions(bodies: [string, string], records: [object, object], ...flags: string[]) {
  const dir = "it's $HOME";
  const files = bodies.flatMap((body, at) => [
    [`${dir}/v${at + 1}.proto`, proto(body)],
    [`${dir}/v${at + 1}.pb`, schemaVersion(body).encode([records[at]])],
  ]);
  const root = scratch(Object.fromEntries(files));
  const path = (name: string) => join(root, dir, name);
  const table = path('t');
  const convert = (version: string, ...more: string[]) =>
    run(
      'convert',
      path(`${version}.pb`),
      '--schema',
      path(`${version}.proto`),
      '--message',
      'Row',
      '--out',
      table,
      ...more,
    );
  expect(await convert('v1', ...flags)).toMatchObject({ status: 0 });
  return { path, table, convert };
}

const NUMBERS = (type: string) =>
  `import "google/protobuf/timestamp.proto"; enum Kind { A = 0; B = 1; }
   message Row { int32 id = 1; ${type} qty = 2; Kind kind = 3; google.protobuf.Timestamp at = 4; Row child = 5; }`;
const AT = '2025-03-04T05:06:07Z';
const widening = (...flags: string[]) =>
  twoVersions(
    [NUMBERS('int32'), NUMBERS('int64')],
    [
      { id: 1, qty: 7, kind: 'B', at: AT },
      { id: 2, qty: '5000000000', at: AT },
    ],
    ...flags,
  );
const UNUSUAL = ['--enums', 'number', '--timestamps', 'exact', '--recursion-depth', '3'];
const LAYOUT = ['--partition-by', 'day(at)', '--partition-by', 'kind', '--sort-by', 'qty'];

test('a shell reads back any words', () => {
  const words = ['a b', "it's", '$x', '`x`', '', '*', '~', 'day(a, ms)', '=x', 'a\nb', '"\\', 'plain-1.0/x'];
  expect(wordsOf(shellWords(words))).toEqual(words);
});

test.each([
  ['the same flags', LAYOUT, LAYOUT],
  ['flags that the table has and convert lacks', [...UNUSUAL, ...LAYOUT], []],
  ['flags that the table lacks', [], [...UNUSUAL, ...LAYOUT]],
])('the command that convert prints lets it succeed: %s', async (_, before, after) => {
  const { table, convert } = await widening(...before);
  const refused = await convert('v2', ...after);
  expect(refused.status).toBe(1);
  expect(await run(...printed(refused), '--yes')).toMatchObject({ status: 0 });
  expect(await convert('v2', ...after)).toMatchObject({ status: 0 });
  expect((await rowsOf(table)).map(({ qty }) => qty)).toEqual(['7', '5000000000']);
  expect((await run(...printed(refused))).stderr).toContain('nothing to do');
});

test('dev and convert --table print a command that names the table', async () => {
  const { path } = await widening();
  const define = (schema: string) =>
    join(
      scratch({ 'my.json': JSON.stringify({ tables: { t: { schema: path(schema), message: 'Row' } } }) }),
      'my.json',
    );
  const lake = ['--lake', path('lake')];
  await run('convert', path('v1.pb'), '--table', 't', '--config', define('v1.proto'), ...lake);
  const config = ['--config', define('v2.proto'), ...lake];
  const command = printed(await run('dev', '--uploads', path('uploads'), '--port', '0', ...config));
  expect(printed(await run('convert', path('v2.pb'), '--table', 't', ...config))).toEqual(command);
  expect(await run(...command, '--yes')).toMatchObject({ status: 0 });
  expect(await run('convert', path('v2.pb'), '--table', 't', ...config)).toMatchObject({ status: 0 });
});

test('a dry run, a pipe without --yes and a mistake change nothing', async () => {
  const { table, path } = await widening();
  const command = ['migrate', table, '--schema', path('v2.proto')];
  const dry = await run(...command, '--dry-run', '--yes');
  expect(dry).toMatchObject({ status: 0, stdout: expect.stringMatching(/1 row in 1 file.*qty/s) });
  expect(await run(...command)).toMatchObject({ status: 1, stderr: expect.stringContaining('Add --yes') });
  const mistyped = await run('migrate', table, '--partition-by', 'kin', '--yes');
  expect(mistyped).toMatchObject({ status: 1, stderr: expect.stringContaining('Did you mean kind?') });
  expect((await latest(table)).version).toBe(0);
});

test('a setting that is not given stays as the table has it', async () => {
  const { table, path, convert } = await widening(...UNUSUAL, ...LAYOUT);
  const migrate = async (...flags: string[]) => (await run('migrate', table, '--yes', ...flags)).stderr;
  /** `convert` with the flags that the table should now have needs no change of schema. */
  const expectSettings = async (...flags: string[]) => {
    const { history } = (await latest(table)).schema;
    expect(await convert('v2', '--replace', ...flags)).toMatchObject({ status: 0 });
    expect(await migrate('--schema', path('v2.proto'), ...flags)).toContain('nothing to do');
    expect((await latest(table)).schema.history).toEqual(history);
  };
  expect(await migrate()).toContain('nothing to do');
  await migrate('--schema', path('v2.proto'));
  await expectSettings(...UNUSUAL, ...LAYOUT);
  await migrate('--enums', 'name', '--timestamps', 'micros');
  await expectSettings('--recursion-depth', '3', ...LAYOUT);
  expect((await latest(table)).files.map((file) => file.partitionValues)).toContainEqual({
    at_day: '2025-03-04',
    kind: 'B',
  });
  await migrate('--no-partition-by', '--recursion-depth', '1');
  await expectSettings('--recursion-depth', '1', '--sort-by', 'qty');
  expect((await latest(table)).schema).toMatchObject({ partitionBy: [], sortBy: [['qty']] });
  expect((await rowsOf(table))[0]).toEqual({ id: 1, qty: '7', kind: 'B', at: AT });
  expect(await migrate('--compression', 'gzip')).toContain('rewritten');
  expect(await migrate('--compression', 'gzip')).toContain('nothing to do');
});

test.each([
  ['t.thrift', 'enum Kind { A = 0, B = 1 } struct Row { 1: i32 id; 2: Kind kind = Kind.B }', ['--enums', 'number'], 1],
  [
    't.avsc',
    '{"type":"record","name":"Row","fields":[{"name":"id","type":"int"},{"name":"kind","type":"string"}]}',
    [],
    'B',
  ],
])('%s: the stored schema is enough', async (name, text, flags, kind) => {
  const root = scratch({ [name]: text, 'a.jsonl': '{"id":1,"kind":"B"}\n' });
  const [table, schema] = [join(root, 't'), ['--schema', join(root, name)]];
  await run('convert', join(root, 'a.jsonl'), ...schema, '--input', 'jsonl', '--out', table);
  expect((await run('migrate', table)).stderr).toContain('nothing to do');
  expect(await run('migrate', table, '--partition-by', 'kind', ...flags, '--yes')).toMatchObject({ status: 0 });
  expect(await rowsOf(table)).toEqual([{ id: 1, kind }]);
  expect((await run('migrate', table, ...schema)).stderr).toContain('nothing to do');
});

describe('a rename', () => {
  const renaming = () =>
    twoVersions(
      ['message Row { int32 id = 1; string region = 2; }', 'message Row { int32 id = 1; string zone = 2; }'],
      [
        { id: 1, region: 'eu' },
        { id: 2, zone: 'us' },
      ],
      ...['--partition-by', 'region'],
    );
  async function expectPlain(table: string) {
    const { protocol, metadata, files } = await latest(table);
    expect(protocol).toEqual({ minReaderVersion: 1, minWriterVersion: 2 });
    expect(metadata.configuration['delta.columnMapping.mode'] ?? 'none').toBe('none');
    expect(metadata.schemaString).not.toContain('columnMapping');
    expect(files.map((file) => file.partitionValues)).toContainEqual({ zone: 'eu' });
  }

  test('by rewriting leaves column mapping off, and the partition follows it', async () => {
    const { table, path, convert } = await renaming();
    await run('migrate', table, '--schema', path('v2.proto'), '--yes');
    expect((await convert('v2', '--partition-by', 'zone')).stderr).not.toContain('warning');
    await expectPlain(table);
  });

  test('through convert warns, and the command that it names turns column mapping off', async () => {
    const { table, convert } = await renaming();
    const warned = await convert('v2', '--partition-by', 'zone');
    expect(warned).toMatchObject({ status: 0, stderr: expect.stringMatching(/^warning: .*polars/) });
    expect(await run(...printed(warned), '--yes')).toMatchObject({ status: 0 });
    await expectPlain(table);
    expect((await rowsOf(table)).map(({ zone }) => zone)).toEqual(['eu', 'us']);
  });
});

test('fields move into a oneof by the printed command', async () => {
  const members = 'string email = 2; string phone = 3;';
  const { table, convert } = await twoVersions(
    [`message Row { int32 id = 1; ${members} }`, `message Row { int32 id = 1; oneof contact { ${members} } }`],
    [
      { id: 1, email: 'x' },
      { id: 2, phone: '' },
    ],
  );
  await run(...printed(await convert('v2')), '--yes');
  await convert('v2');
  expect(await rowsOf(table)).toEqual([
    { id: 1, email: 'x' },
    { id: 2, phone: '' },
  ]);
});
