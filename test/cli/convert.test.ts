import { existsSync, readdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { type DescMessage, toJsonString } from '@bufbuild/protobuf';
import { sizeDelimitedDecodeStream } from '@bufbuild/protobuf/wire';
import { builtCommand, jsonLines, scratchFolders } from '../support/cli';
import { defineProto } from '../support/proto';
import { describeWithSamples, sample } from '../support/samples';
import { documents, people, type Story, uploadOf } from '../support/stories';

const scratch = scratchFolders();
const { start, wirelake } = builtCommand();
const repeat = (flag: string, values: readonly string[] = []) => values.flatMap((value) => [flag, value]);
const settings = ({ config }: Story) => [
  ...['--schema', config.schema, '--message', config.message!],
  ...repeat('--partition-by', config.partitionBy),
];
const question = ({ query }: Story) => [
  ...repeat('--select', query.select),
  ...repeat('--exclude', query.exclude),
  ...['--where', query.where],
];
const byName = (rows: readonly any[]) => rows.toSorted((a, b) => a.name.localeCompare(b.name));
const commits = (table: string) => readdirSync(join(table, '_delta_log')).filter((name) => name.endsWith('.json'));

describeWithSamples('Prometheus metrics', () => {
  async function decode(desc: DescMessage, bytes: Uint8Array) {
    const messages = [];
    const chunks = (async function* () {
      yield bytes;
    })();
    for await (const message of sizeDelimitedDecodeStream(desc, chunks)) messages.push(toJsonString(desc, message));
    return messages.sort();
  }

  test('partitioned by type, come back as the same 37 messages', async () => {
    const cwd = scratch();
    const [schema, upload] = [sample('prometheus', 'schema.proto'), sample('prometheus', 'metrics.pb')];
    const flags = ['--schema', schema, '--message', 'Family', '--partition-by', 'type', '--out', 'metrics'];
    expect(await wirelake(cwd, 'convert', upload, ...flags)).toMatchObject({ status: 0, stdout: '' });
    expect(readdirSync(join(cwd, 'metrics'))).toEqual(expect.arrayContaining(['type=COUNTER', 'type=GAUGE']));

    const { message } = defineProto(readFileSync(schema, 'utf8'), { message: 'Family' });
    const expected = await decode(message, readFileSync(upload));
    expect(expected).toHaveLength(37);
    const { bytes } = await wirelake(cwd, 'query', 'metrics', '--format', 'protobuf');
    expect(await decode(message, bytes)).toEqual(expected);
  });
});

describe('documents', () => {
  let cwd: string;
  beforeAll(async () => {
    cwd = scratch({ 'in/documents.pb': uploadOf(documents) });
    expect(await wirelake(cwd, 'convert', 'in/documents.pb', ...settings(documents), '--out', 'docs')).toMatchObject({
      status: 0,
      stderr: 'in/documents.pb: 5 rows in 3 files, version 0 of docs\n',
    });
  });

  test('filtering on the category and selecting the name gives just those names', async () => {
    const { stdout, stderr } = await wirelake(cwd, 'query', 'docs', ...question(documents), '--stats');
    expect(byName(jsonLines(stdout))).toEqual(documents.expected);
    expect(jsonLines(stderr).at(-1)).toMatchObject({ rows: 2, filesTotal: 3, filesRead: 1 });
  });

  test('the same bytes, saved again and reached by a link from another folder, are skipped', async () => {
    writeFileSync(join(cwd, 'in/documents.pb'), uploadOf(documents));
    const elsewhere = scratch();
    symlinkSync(join(cwd, 'in'), join(elsewhere, 'link'), 'junction');
    const again = await wirelake(
      elsewhere,
      'convert',
      'link/documents.pb',
      ...settings(documents),
      '--out',
      join(cwd, 'docs'),
    );
    expect(again).toMatchObject({ status: 0, stderr: expect.stringContaining('skipped') });
    expect(commits(join(cwd, 'docs'))).toHaveLength(1);
  });

  test('schema prints what the table has', async () => {
    const { stdout } = await wirelake(cwd, 'schema', 'docs');
    expect(stdout).toMatch(/^category +string +4 enum +partition, nullable, THINGS \| STUFF \| JUNK$/m);
  });

  test('an unknown table, field or operator is a clear error', async () => {
    const [table, field, operator] = await Promise.all([
      wirelake(cwd, 'query', 'dogs'),
      wirelake(cwd, 'query', 'docs', '--select', 'nmae'),
      wirelake(cwd, 'query', 'docs', '--where', "name SIMILAR TO 'x'"),
    ]);
    expect(table.stderr).toContain('dogs');
    expect(field.stderr).toMatch(/nmae.*\bname\b/);
    expect(operator.stderr).toContain('LIKE');
    for (const { status, stdout, stderr } of [table, field, operator]) {
      expect({ status, stdout }).toEqual({ status: 1, stdout: '' });
      expect(stderr).not.toMatch(/^\s+at /m);
    }
  });

  test('a reader that leaves early is no error', async () => {
    const { child, finished } = start(cwd, 'query', 'docs');
    child.stdout.destroy();
    expect(await finished).toMatchObject({ status: 0, stderr: '' });
  });
});

describe('people', () => {
  test("by their name in wirelake.json: Felix, and every field except the phones' type", async () => {
    const config = JSON.stringify({ tables: { people: people.config } });
    const cwd = scratch({ 'people.pb': uploadOf(people), 'wirelake.json': config });
    expect((await wirelake(cwd, 'convert', 'people.pb', '--table', 'people')).status).toBe(0);
    expect(commits(join(cwd, '.wirelake/tables/people'))).toHaveLength(1);
    expect(jsonLines((await wirelake(cwd, 'query', 'people', ...question(people))).stdout)).toEqual(people.expected);
  });

  test('a malformed upload is rejected, makes no table and is left as it was', async () => {
    const text = 'name,id\nFelix,2\n'.repeat(20);
    const cwd = scratch({ 'people.csv': text });
    const { status, stderr } = await wirelake(cwd, 'convert', 'people.csv', ...settings(people), '--out', 'people');
    expect({ status, stderr }).toEqual({ status: 1, stderr: expect.stringMatching(/^people\.csv: rejected: /) });
    expect(existsSync(join(cwd, 'people/_delta_log'))).toBe(false);
    expect(readFileSync(join(cwd, 'people.csv'), 'utf8')).toBe(text);
  });

  test('a last record cut short is quarantined, the rest is committed, and the status is 3', async () => {
    const cwd = scratch({ 'whole.pb': uploadOf(people), 'cut.pb': uploadOf(people).subarray(0, -2) });
    const { status, stderr } = await wirelake(
      cwd,
      'convert',
      'whole.pb',
      'cut.pb',
      ...settings(people),
      '--out',
      'people',
    );
    expect(status).toBe(3);
    expect(stderr).toMatch(/^whole\.pb: 3 rows.*version 0.*\ncut\.pb: 2 rows.*version 0/);
    const [, quarantine] = /1 record quarantined in (.+)/.exec(stderr)!;
    expect(jsonLines(readFileSync(join(cwd, quarantine), 'utf8'))).toHaveLength(1);
  });

  test('a missing file stops the run before anything is written', async () => {
    const cwd = scratch({ 'a.pb': uploadOf(people) });
    expect(await wirelake(cwd, 'convert', 'a.pb', 'b.pb', ...settings(people), '--out', 'people')).toMatchObject({
      status: 1,
      stderr: 'error: There is no file b.pb. Nothing was done.\n',
    });
    expect(readdirSync(cwd)).toEqual(['a.pb']);
  });
});
