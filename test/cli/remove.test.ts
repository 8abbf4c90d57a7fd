import { cpSync, readFileSync, rmSync, symlinkSync } from 'node:fs';
import { join, relative } from 'node:path';
import { removeKeys } from '../../lib/cli/remove-keys';
import { ingestUploads } from '../../lib/ingest/ingest';
import { removeUploads } from '../../lib/ingest/remove';
import { folderStore } from '../../lib/storage/folder-store';
import { waitFor } from '../e2e/harness/wait';
import { FIRST_UPLOAD, frozenVersions } from '../fixtures/make-frozen';
import { idsIn, records, tableOf } from '../ingest/ingest-fixtures';
import { builtCommand, ROOT, scratchFolders } from '../support/cli';
import { memoryStore } from '../support/memory-store';
import { writeFiles } from '../support/proto';
import { runCommand } from '../support/run-command';
import { ingestBytes, jsonRows, newTable } from '../support/tables';

const scratch = scratchFolders();
const { start } = builtCommand();
const PROTO = 'syntax = "proto3"; message M { int32 id = 1; }';

test('a converted file is replaced, removed by a relative path once it is gone, and converted again', async () => {
  const folder = scratch({ 'm.proto': PROTO, 'in/day.pb': records(1, 2) });
  symlinkSync(join(folder, 'in'), join(folder, 'link'));
  const ids = () => idsIn(newTable(folderStore(join(folder, 't'))));
  const at = (path: string) => relative('.', join(folder, path));
  const settings = ['--schema', at('m.proto'), '--compression', 'snappy', '--out', at('t')];
  const convert = async (...flags: string[]) =>
    (await runCommand('convert', at('in/day.pb'), ...settings, ...flags)).stderr;
  await convert();
  writeFiles(folder, { 'in/day.pb': records(1, 3) });
  expect([await convert(), await ids()]).toEqual([expect.stringMatching(/--replace.*remove/), [1, 1, 2, 3]]);
  expect([await convert('--replace'), await ids()]).toEqual([expect.stringContaining('replaced'), [1, 3]]);

  rmSync(join(folder, 'in/day.pb'));
  expect(await runCommand('remove', at('t'), at('in/day.pb'), at('in/dya.pb'), '--yes')).toMatchObject({
    status: 1,
    stderr: expect.stringContaining(`Did you mean ${folder}/in/day.pb?`),
  });
  expect(await ids()).toEqual([1, 3]);
  expect([(await runCommand('remove', at('t'), at('link/day.pb'), '--yes')).status, await ids()]).toEqual([0, []]);
  expect((await runCommand('remove', at('t'), at('in/day.pb'))).stderr).toContain('already removed in version 3');
  expect((await runCommand('remove', at('t'), '--prefix', 'a', '--prefix', 'b')).status).toBe(2);

  writeFiles(folder, { 'in/day.pb': records(1, 3) });
  await convert();
  expect([await convert(), await ids()]).toEqual([expect.stringContaining('skipped'), [1, 3]]);
});

test('dev does not bring back a removed file when it starts, and does when the file is written again', async () => {
  const config = JSON.stringify({ tables: { t: { schema: 'm.proto', compression: 'snappy' } } });
  const folder = scratch({ 'm.proto': PROTO, 'wirelake.json': config, 'uploads/t/a.pb': records(1) });
  const log = newTable(folderStore(join(folder, '.wirelake/tables/t')));
  const uploads = folderStore(join(folder, 'uploads'));
  await ingestUploads(log, tableOf(), [{ key: 't/a.pb', store: uploads, object: (await uploads.head('t/a.pb'))! }]);
  expect(await runCommand('remove', log.store.location, join(folder, 'uploads/t/a.pb'), '--yes')).toMatchObject({
    status: 0,
  });

  const { child, finished } = start(folder, 'dev', '--port', '0');
  let said = '';
  child.stderr.on('data', (text) => {
    said += text;
  });
  try {
    await waitFor('the first look', async () => said.includes('t/a.pb: skipped'));
    expect(await idsIn(log)).toEqual([]);
    writeFiles(folder, { 'uploads/t/a.pb': readFileSync(join(folder, 'uploads/t/a.pb')) });
    await waitFor('the second', async () => said.includes('t/a.pb: 1 row'));
    expect(await idsIn(log)).toEqual([1]);
  } finally {
    child.kill();
    await finished;
  }
});

describe('in a deployed lake', () => {
  const remove = async (keys: string[], flags: object) => {
    const log = newTable(memoryStore().at('tables/calls'));
    for (const [id, key] of ['calls/a', 'calls/d/b', 'calls/d/e'].entries()) {
      await ingestBytes(log, tableOf(), records(id + 1), key);
    }
    const quiet = [process.stdout, process.stderr].map((stream) => jest.spyOn(stream, 'write').mockReturnValue(true));
    const error = await removeKeys(log, 'calls', keys, { yes: true, ...flags }).catch(({ message }) => message);
    for (const spy of quiet) spy.mockRestore();
    return [await idsIn(log), error];
  };

  test.each([
    [['a', 'calls/d/b'], {}, [3], undefined],
    [[], { prefix: 'd/' }, [1], undefined],
    [['a'], { prefix: 'calls/d/e' }, [2], undefined],
    [['a'], { dryRun: true }, [1, 2, 3], undefined],
    [['b'], {}, [1, 2, 3], expect.stringContaining('Did you mean calls/d/b?')],
    [[], { prefix: 'c' }, [1, 2, 3], expect.stringContaining('no upload under calls/c')],
  ])('remove %j %j leaves %j', async (keys, flags, ids, error) => {
    expect(await remove(keys, flags)).toEqual([ids, error]);
  });
});

test('an upload of a released table stays removed until it is sent again', async () => {
  const folder = scratch();
  cpSync(join(ROOT, 'test/fixtures/frozen/v1'), folder, { recursive: true });
  const log = newTable(folderStore(folder));
  const { first } = frozenVersions();
  const store = memoryStore();
  await store.put('first.pb', first.encode(FIRST_UPLOAD));
  const upload = { key: 'first.pb', store, object: (await store.head('first.pb'))! };
  const rowsAfter = async (onPurpose: boolean) => {
    await ingestUploads(log, first.definition, [{ ...upload, onPurpose }]);
    return (await jsonRows(log, { where: `_source = 'first.pb'` })).length;
  };
  await new Promise((done) => setTimeout(done, 20));
  expect(await removeUploads(log, { keys: ['first.pb'] })).toMatchObject({ rowsRemoved: 2 });
  expect([await rowsAfter(false), await rowsAfter(true), await rowsAfter(true)]).toEqual([0, 2, 2]);
});
