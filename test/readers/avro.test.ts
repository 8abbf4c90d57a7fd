import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { jsonLines, scratchFolders } from '../support/cli';
import { pythonWith } from '../support/python';
import { runCommand } from '../support/run-command';

const scratch = scratchFolders();
const folder = scratch();
const at = (name: string) => join(folder, name);
// A query leaves nulls out.
const json = (name: string) => JSON.parse(readFileSync(at(name), 'utf8'), (_, value) => value ?? undefined);
const convert = (file: string, schema: string, out: string) =>
  runCommand('convert', at(file), '--schema', at(schema), '--out', out, '--threads', '1');
const rowsOf = async (table: string) => jsonLines((await runCommand('query', table, '--format', 'jsonl')).stdout);

beforeAll(() => {
  execFileSync(pythonWith('readers', join(__dirname, 'requirements.txt')), [join(__dirname, 'write-avro.py'), folder]);
});

test.each(['null', 'bzip2', 'xz'])(
  '%s blocks resolve as in fastavro, and the report says what is lost',
  async (codec) => {
    const out = scratch();
    const { status, stderr } = await convert(`${codec}.avro`, 'table.avsc', out);
    expect(stderr).toMatch(/"coupon" is not in the table's schema, and was dropped/);
    expect(stderr).toContain('"items.gone"');
    expect(stderr).toMatch(new RegExp(`"NEW" of items.kind .* "OTHER".*\\(${json('replaced.json')} records\\)`));
    expect(status).toBe(0);
    expect(await rowsOf(out)).toEqual(json('resolved.json'));
  },
);

test('a data file serves as the schema, and starts a table', async () => {
  const [out, project] = [scratch(), scratch()];
  await convert('xz.avro', 'xz.avro', out);
  expect(await rowsOf(out)).toEqual(json('written.json'));
  const config = ['--config', join(project, 'wirelake.json')];
  expect(await runCommand('init', at('xz.avro'), ...config)).toMatchObject({ status: 0 });
  await runCommand('convert', at('xz.avro'), '--table', 'xz', ...config, '--out', join(project, 't'));
  expect(await rowsOf(join(project, 't'))).toEqual(json('written.json'));
});

const UNITS = ['millis', 'micros', 'nanos'];

test.each(UNITS)('every unit of time fills a table of %s', async (unit) => {
  const out = scratch();
  for (const each of UNITS) await convert(`${each}.avro`, `${unit}.avsc`, out);
  const time = unit === 'nanos' ? '1700000000123000000' : '2023-11-14T22:13:20.123Z';
  expect(await rowsOf(out)).toEqual(UNITS.map(() => ({ at: time })));
});

test.each([
  ['millis', 'micros', ['2023-11-14T22:13:20.123001Z', '2023-11-14T22:13:20.123Z']],
  ['millis', 'nanos', ['1700000000123000000', '1700000000123000001']],
])('a table of %s refuses finer %s, and its advice works', async (coarse, fine, times) => {
  const out = scratch();
  await convert(`${coarse}.avro`, `${coarse}.avsc`, out);
  const refusal = await convert(`fine-${fine}.avro`, `${coarse}.avsc`, out);
  expect(refusal).toMatchObject({ status: 1, stderr: expect.stringContaining('would lose digits') });
  expect(await runCommand('migrate', out, '--schema', at(`${fine}.avsc`), '--yes')).toMatchObject({ status: 0 });
  expect(await convert(`fine-${fine}.avro`, `${fine}.avsc`, out)).toMatchObject({ status: 0 });
  expect((await rowsOf(out)).map((row) => row.at).sort()).toEqual(times);
});
