import { builtCommand, jsonLines, scratchFolders } from '../support/cli';

const scratch = scratchFolders();
const { wirelake } = builtCommand();

test('status and compact work on a local table', async () => {
  const folder = scratch({
    'row.proto': 'syntax = "proto3"; message Row { int32 id = 1; }',
    good: Uint8Array.of(2, 8, 1),
    cut: Uint8Array.of(2, 8, 2, 2, 8),
    text: 'id,name\n1,a\n',
  });
  const run = (...args: string[]) => wirelake(folder, ...args);
  expect((await run('convert', 'good', 'cut', 'text', '--schema', 'row.proto', '--out', 't')).status).toBe(1);

  const [{ failures, ...table }] = jsonLines((await run('status', 't')).stdout);
  expect(table).toMatchObject({ table: 't', version: 0, rows: 2, files: 2 });
  expect(failures.map(({ status }: any) => status).sort()).toEqual(['partial', 'rejected']);
  const partial = await run('status', 't', 'cut');
  expect([partial.status, jsonLines(partial.stdout)]).toMatchObject([3, [{ status: 'partial', rows: 1 }]]);
  expect(await run('status', 't', 'never')).toMatchObject({
    status: 1,
    stderr: expect.stringContaining('never has no receipt'),
  });

  expect((await run('compact', 't', '--retention', 'soon')).status).toBe(2);
  expect(await run('compact', 't', '--retention', '0s')).toMatchObject({
    status: 0,
    stderr: expect.stringMatching(/2 files rewritten as 1; 2 unused files deleted/),
  });
  expect(jsonLines((await run('query', 't')).stdout)).toEqual([{ id: 1 }, { id: 2 }]);
});
