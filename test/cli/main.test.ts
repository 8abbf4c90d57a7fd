import { devNull } from 'node:os';
import { join } from 'node:path';
import { progressBar } from '../../lib/cli/progress';
import { ROOT, scratchFolders } from '../support/cli';
import { runCommand as run } from '../support/run-command';
import { people } from '../support/stories';

const scratch = scratchFolders();
const config = ['--config', join(ROOT, 'wirelake.json')];
const schema = ['--schema', people.config.schema];

test.each(
  [
    '',
    'init',
    'convert',
    'dev',
    'upload',
    'query',
    'sql',
    'schema',
    'status',
    'redrive',
    'compact',
    'migrate',
    'rollup',
  ].map((name) => [name ? [name] : []]),
)('%j --help has examples', async (command) => {
  expect(await run(...command, '--help')).toMatchObject({ status: 0, stdout: expect.stringContaining('Examples:') });
});

test.each([
  [[], 'Usage: wirelake'],
  [['covert'], 'Did you mean convert?'],
  [['convert', 'a.pb', '--out', 'a'], 'give --schema PATH'],
  [['convert', 'a.pb', ...schema], 'give --out DIR'],
  [['convert', 'a.pb', '--threads', '0'], 'a whole number of 1 or more'],
  [['convert', 'a.pb', '--framing', 'lines'], 'Choose from: varint, varint-newline, single,'],
  [['schema'], 'give a table folder'],
  [['schema', 'calls', '--enums', 'number'], 'not both'],
])('%j is wrong usage', async (args, message) => {
  expect(await run(...args)).toEqual({ status: 2, stdout: '', stderr: expect.stringContaining(message) });
});

test.each([
  [['schema', ...config, '--table', 'cals'], 'Did you mean calls?'],
  [['schema', ...schema, '--partition-by', 'phone.type'], 'phone is a list'],
  [['schema', 'nowhere'], 'There is no table at nowhere'],
  [['convert', 'a.pb', ...schema, '--out', __filename], 'is a file, but a table is a folder'],
  [['convert', __dirname, ...schema, '--out', 'a'], 'is a folder. Name its files'],
  [['convert', devNull, ...schema, '--out', 'a'], 'Save the records to a file'],
])('mistake %# fails in one line', async (args, message) => {
  const { status, stderr } = await run(...args);
  expect(status).toBe(1);
  expect(stderr.split('\n')).toEqual([expect.stringContaining(message), '']);
});

test('schema prints the tree, with flags repeated', async () => {
  const flags = [
    '--partition-by',
    'name',
    '--partition-by',
    'day(id, s)',
    '--sort-by',
    'email',
    '--dictionary',
    'false',
  ];
  expect((await run('schema', ...schema, ...flags)).stdout).toBe(`contacts.Person: 8 leaf columns

COLUMN    TYPE          FIELD      NOTES
name      string        1 string   partition, nullable
id        int32         2 int32    nullable
email     string        3 string   sort key 1, nullable
phone     list<struct>  4 message
  number  string        1 string   nullable
  type    string        2 enum     nullable, MOBILE | HOME | WORK
id_day    date                     partition: day(id, s)
_source   string                   system
_raw      binary                   system
`);
});

test("flags override a named table's settings, whose paths are relative to the file", async () => {
  const folder = scratch({
    'a.proto': 'enum E { X = 0; } message A { optional E e = 1; }',
    'wirelake.json': '{ "tables": { "a": { "schema": "a.proto", "enums": "name", "sortBy": ["e"] } } }',
  });
  const { stdout } = await run(
    'schema',
    '--config',
    join(folder, 'wirelake.json'),
    '--table',
    'a',
    '--enums',
    'number',
  );
  expect(stdout).toMatch(/^e +int32 +1 enum +sort key 1/m);
});

test('the progress bar draws on a terminal and nowhere else', () => {
  const draw = (isTTY: boolean) => {
    const written: string[] = [];
    const bar = progressBar(4_000_000, { isTTY, write: (text: string) => written.push(text) } as any);
    bar.update(1_000_000);
    bar.clear();
    return written;
  };
  const env = jest.replaceProperty(process, 'env', { TERM: 'xterm' });
  expect(draw(true)).toEqual([expect.stringContaining('[######------------------] 25%  1.0 MB of 4.0 MB'), '\r\x1b[K']);
  expect(draw(false)).toEqual([]);
  env.restore();
});
