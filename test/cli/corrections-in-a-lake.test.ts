import { join } from 'node:path';
import { ingestUploads } from '../../lib/ingest/ingest';
import { folderStore } from '../../lib/storage/folder-store';
import { idsIn, records, tableOf } from '../ingest/ingest-fixtures';
import { scratchFolders } from '../support/cli';
import { writeFiles } from '../support/proto';
import { runCommand } from '../support/run-command';
import { jsonRows, newTable } from '../support/tables';

const scratch = scratchFolders();

function lakeWith(files: Record<string, Uint8Array>) {
  const folder = scratch({
    ...files,
    'm.proto': 'syntax = "proto3"; message M { int32 id = 1; }',
    'wirelake.json': JSON.stringify({
      tables: { t: { schema: 'm.proto', compression: 'snappy' } },
      rollups: { r: { sql: 'SELECT id, count(*) AS n FROM t GROUP BY ALL' } },
    }),
  });
  const run = (...args: string[]) => runCommand(...args, '--lake', join(folder, 'lake'));
  const config = ['--config', join(folder, 'wirelake.json')];
  return {
    folder,
    run,
    log: newTable(folderStore(join(folder, 'lake/tables/t'))),
    convert: (file: string, ...flags: string[]) =>
      run('convert', join(folder, file), '--table', 't', ...config, ...flags),
    refresh: () => run('rollup', ...config),
    rollupIds: async () =>
      (await jsonRows(newTable(folderStore(join(folder, 'lake/tables/r'))))).map(({ id }) => id).sort(),
  };
}

test('convert knows a watched file by the key that dev gave it, and says when it replaces nothing', async () => {
  const { folder, log, run, convert } = lakeWith({ 'uploads/t/a.pb': records(1, 2), 'other/t/a.pb': records(9) });
  const store = folderStore(join(folder, 'uploads'));
  await ingestUploads(log, tableOf(), [{ key: 't/a.pb', store, object: (await store.head('t/a.pb'))! }]);
  expect((await run('status', 't', join(folder, 'uploads/t/a.pb'))).stdout).toContain('"key":"t/a.pb"');
  expect((await convert('uploads/t/a.pb')).stderr).toContain('skipped');
  writeFiles(folder, { 'uploads/t/a.pb': records(1, 3) });
  expect((await convert('uploads/t/a.pb', '--replace')).stderr).not.toContain('nothing to replace');
  expect(await idsIn(log)).toEqual([1, 3]);
  expect((await convert('other/t/a.pb', '--replace')).stderr).toContain('nothing to replace');
  expect(await idsIn(log)).toEqual([1, 3, 9]);
});

test('a rollup is purged after its table, and goes on being refreshed', async () => {
  const { run, convert, refresh, rollupIds } = lakeWith({ 'a.pb': records(1, 2), 'b.pb': records(3) });
  await convert('a.pb');
  await refresh();
  expect((await run('delete', 't', '--where', 'id = 1', '--purge', '--yes')).stderr).toContain('refresh and purge');
  await refresh();
  expect(await run('delete', 'r', '--where', 'id = 1', '--purge', '--yes')).toMatchObject({ status: 0 });
  expect((await run('restore', 'r', '--to-version', '0', '--yes')).stderr).toContain('a purge has erased it');
  await convert('b.pb');
  await refresh();
  expect(await rollupIds()).toEqual([2, 3]);
});

test.each([
  ['delete', 'r', '--where', 'id = 1'],
  ['restore', 'r', '--to-version', '0'],
])('a refresh puts a rollup right after a %s in the rollup itself', async (...command) => {
  const { run, convert, refresh, rollupIds } = lakeWith({ 'a.pb': records(1, 2), 'b.pb': records(3) });
  for (const file of ['a.pb', 'b.pb']) {
    await convert(file);
    await refresh();
  }
  expect(await run(...command, '--yes')).toMatchObject({ status: 0 });
  expect(await rollupIds()).toHaveLength(2);
  await refresh();
  expect(await rollupIds()).toEqual([1, 2, 3]);
});
