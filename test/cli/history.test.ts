import { historyLines } from '../../lib/cli/history';
import { builtCommand, jsonLines, scratchFolders } from '../support/cli';
import { schemaVersion } from '../support/evolving-table';

const { wirelake } = builtCommand();
const scratch = scratchFolders();

const PROTO = 'message Row { int32 id = 1; int64 ms = 2; }';

test('rows expire, history shows it, and restore brings them back while their files last', async () => {
  const { encode } = schemaVersion(PROTO);
  const folder = scratch({
    'row.proto': `syntax = "proto3"; ${PROTO}`,
    'a.pb': encode([
      { id: 1, ms: '1000' },
      { id: 2, ms: `${Date.now()}` },
    ]),
    'b.pb': encode([{ id: 3, ms: `${Date.now()}` }]),
  });
  const run = (line: string) => wirelake(folder, ...line.split(' '));
  const settings = '--schema row.proto --out t --partition-by day(ms,ms)';
  await run(`convert a.pb ${settings} --expire-after 30d`);
  await run(`convert b.pb ${settings}`);
  expect((await run('compact t')).stderr).toContain('t: 1 row in 1 file expired (expireAfter is 30d)');

  const refused = await run('restore t --to-version 0');
  expect(refused.status).toBe(1);
  expect(refused.stderr).toMatch(
    /brings back at most 1 row and takes out at most 1 row.*since: \S+b\.pb.*drops 1 file.*--yes/s,
  );
  expect((await run('restore t --to-version 0 --yes')).stderr).toContain('to undo this, restore --to-version');
  await run('compact t --retention 0s');

  const versions = jsonLines((await run('history t')).stdout);
  expect(versions.filter(({ operation }) => operation !== 'OPTIMIZE')).toMatchObject([
    { operation: 'EXPIRE', rowsAdded: 0, rowsRemoved: 1, restorable: true },
    { operation: 'RESTORE', rowsAdded: 1, rowsRemoved: 1, restorable: false },
    { operation: 'EXPIRE', rowsRemoved: 1 },
    { operation: 'WRITE', rowsAdded: 1, uploads: [`${folder}/b.pb`] },
    { operation: 'SET TBLPROPERTIES', parameters: { expireAfter: '30d' } },
    { version: 0, rowsAdded: 2, restorable: false },
  ]);
  expect(historyLines(versions).at(-1)).toMatch(
    /^ +0 +2 +0 {2}[\d-]+ [\d:]+ {2}WRITE \S+a\.pb \(cannot be restored\)$/,
  );
});
