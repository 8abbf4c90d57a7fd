import { existsSync, readdirSync, rmSync, utimesSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { uploadsResponse } from '../../lib/api/responses';
import { jsonLines, scratchFolders } from '../support/cli';
import { runCommand } from '../support/run-command';

const scratch = scratchFolders();
const CSV = 'id,name\n1,"two\nlines"\nx\x1b[2J,Bob\n3,Cy\n';

function tableWith(files: Record<string, string | Uint8Array>) {
  const folder = scratch({ ...files, 'm.proto': 'syntax = "proto3"; message M { int32 id = 1; string name = 2; }' });
  const [table, schema] = ['t', 'm.proto'].map((name) => join(folder, name));
  const path = (name: string) => join(folder, name);
  const convert = (name: string, input: string, ...more: string[]) =>
    runCommand('convert', path(name), '--schema', schema, '--input', input, '--out', table, ...more);
  const run = (command: string, ...args: string[]) => runCommand(command, table, ...args);
  const json = async (command: string, ...args: string[]) => jsonLines((await run(command, ...args)).stdout);
  const stored = (kind: string) =>
    readdirSync(join(table, '_wirelake'), { recursive: true, encoding: 'utf8' })
      .filter((name) => name.startsWith(kind) && /\.jsonl?$/.test(name))
      .map((name) => join(table, '_wirelake', name));
  return { path, convert, run, json, stored };
}

test('a bad record is shown with its place, as text or hex, and cannot drive a terminal', async () => {
  const lines = '{"id":1}\n\n{"id":"x"}\n{"id":3}\n';
  const binary = Uint8Array.of(2, 8, 1, 2, 0x0f, 0xff, 2, 8, 3);
  const { path, convert, run, json } = tableWith({ csv: CSV, jsonl: lines, gz: gzipSync(lines), pb: binary });
  for (const [name, input] of Object.entries({ csv: 'csv', jsonl: 'jsonl', gz: 'jsonl', pb: 'protobuf' })) {
    expect((await convert(name, input)).status).toBe(3);
  }
  const records = await json('quarantine');
  expect(records.map(({ key, offset, line, text, hex }) => [key, offset, line, text ?? hex])).toEqual([
    [path('pb'), 3, undefined, '0fff'],
    [path('gz'), 10, undefined, '{"id":"x"}'],
    [path('jsonl'), 10, 3, '{"id":"x"}'],
    [path('csv'), 22, 4, 'x\x1b[2J,Bob'],
  ]);
  expect(await json('quarantine', '--limit', '1')).toEqual(records.slice(0, 1));

  const { stdout, stderr } = await run('quarantine', path('csv'), '--format', 'text');
  expect(stdout).toMatch(/line 4: .*\n {4}x\\x1b\[2J,Bob\n$/);
  expect(stdout).not.toContain('\x1b');
  expect(stderr).toMatch(/^1 record of 1 upload\..*--replace/);
  expect(await run('quarantine', path('other'))).toMatchObject({
    status: 1,
    stderr: expect.stringContaining('no receipt'),
  });

  writeFileSync(path('jsonl'), `\n\n${lines.slice(2)}`);
  expect((await json('quarantine', path('jsonl')))[0].line).toBeUndefined();
});

test('status tells what became of an upload, and its records go once no restore can bring it back', async () => {
  const { path, convert, run, json, stored } = tableWith({ a: CSV, b: CSV });
  const fates = async (name: string) => {
    const { uploads } = uploadsResponse.parse({ uploads: await json('status', path(name)) });
    return uploads.map(({ status, fate }) => fate ?? status);
  };
  const quarantined = async () => (await json('quarantine')).map(({ key }) => key);
  await convert('a', 'csv');
  await convert('b', 'csv');
  writeFileSync(path('a'), 'id\n7\n');
  expect((await convert('a', 'csv', '--replace')).stderr).toContain('replaced the earlier rows');
  expect(await quarantined()).toEqual([path('b')]);
  await run('delete', '--where', 'id = 3', '--yes');
  expect(await json('status', path('b'))).toMatchObject([{ rows: 2, rowsLeft: 1 }]);
  await run('remove', path('b'), '--yes');
  rmSync(path('b'));
  expect([await fates('a'), await fates('b')]).toEqual([['committed', 'replaced'], ['removed']]);
  expect([await quarantined(), (await json('status'))[0].failures]).toEqual([[], []]);

  await run('compact');
  await run('restore', '--to-version', '1', '--yes');
  expect(await fates('a')).toEqual(['undone', 'partial']);
  expect(await quarantined()).toEqual([path('b'), path('a')]);

  await run('remove', path('b'), '--yes');
  expect((await run('compact', '--retention', '0s')).stderr).toContain('2 files of settled failures deleted');
  expect([stored('quarantine').length, stored('failures').length]).toEqual([1, 1]);
  expect([await quarantined(), await fates('b')]).toEqual([[path('a')], ['removed']]);
});

test('a rejection is a failure until its key is replaced', async () => {
  const { path, convert, run, json, stored } = tableWith({ a: 'id\nx\n' });
  await convert('a', 'csv');
  expect((await run('quarantine', path('a'))).stderr).toContain('rejected whole');
  writeFileSync(path('b'), 'id\n1\n');
  await convert('b', 'csv');
  await run('compact', '--retention', '0s');
  expect((await json('status'))[0].failures).toHaveLength(1);
  writeFileSync(path('a'), 'id\n2\n');
  await convert('a', 'csv', '--replace');
  await run('compact', '--retention', '0s');
  expect([(await json('status'))[0].failures, stored('failures')]).toEqual([[], []]);
});

test('a quarantine file is an orphan only when it is old and no commit can have taken it', async () => {
  const { convert, run, stored } = tableWith({ a: CSV });
  await convert('a', 'csv');
  const [own] = stored('quarantine');
  const [old, young] = ['0', '1'].map((digit) => join(dirname(own), `${digit.repeat(36)}.jsonl`));
  for (const orphan of [old, young]) writeFileSync(orphan, '');
  for (const aged of [own, old]) utimesSync(aged, 0, 0);
  // As after a crash just behind the commit.
  for (const receipt of [...stored('receipts'), ...stored('failures')]) rmSync(receipt);
  await run('compact');
  expect([own, old, young].map(existsSync)).toEqual([true, true, true]);
  await convert('a', 'csv');
  await run('compact');
  expect([own, old, young].map(existsSync)).toEqual([true, false, true]);
});
