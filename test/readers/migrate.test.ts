import { folderLog } from '../../lib/cli/lake';
import { scratchFolders } from '../support/cli';
import { addFirstTwoVersions, addRenamedVersion, schemaVersion } from '../support/evolving-table';
import { runCommand as run } from '../support/run-command';
import { READERS, readTable } from './read-table';

const scratch = scratchFolders();

/** pyarrow reads every file in the folder, so the replaced ones must go first. */
async function migrated(folder: string, ...flags: string[]) {
  expect(await run('migrate', folder, ...flags, '--yes')).toMatchObject({ status: 0 });
  await run('compact', folder, '--retention', '0s');
  return READERS.map((reader) => readTable(reader, folder).sort((a, b) => a.id - b.id));
}

test('other readers see new types, at any depth, in new partitions', async () => {
  const body = (amount: string, tag: string) =>
    `enum Kind { A = 0; B = 1; } message Item { ${amount} amount = 1; }
     message Row { int32 id = 1; ${tag} tag = 2; repeated Item items = 3; Kind kind = 4; string place = 5; string shop = 6; }`;
  const folder = scratch();
  await schemaVersion(body('int32', 'string'), { partitionBy: ['place'] }).add(
    await folderLog(folder),
    { id: 1, tag: 'x', items: [{ amount: -5 }], kind: 'B', place: 'a/b', shop: 's 1' },
    { id: 2, tag: 'y', place: 'c', shop: 's2' },
  );
  const schema = scratch({ 'row.proto': `syntax = "proto3"; ${body('int64', 'repeated string')}` });
  for (const rows of await migrated(folder, '--schema', schema, '--partition-by', 'shop', '--enums', 'number')) {
    expect(rows).toMatchObject([
      { id: 1, tag: ['x'], items: [{ amount: '-5' }], kind: 1, place: 'a/b', shop: 's 1' },
      { id: 2, tag: ['y'], items: [], kind: 0, place: 'c', shop: 's2' },
    ]);
  }
});

test('readers without column mapping read a table again once it is turned off', async () => {
  const folder = scratch();
  const log = await folderLog(folder);
  await addFirstTwoVersions(log);
  await addRenamedVersion(log);
  for (const rows of await migrated(folder)) {
    expect(rows).toMatchObject([
      { id: 1, zone: 'eu', kind: 'NEW_NAME', note_removed_4: 'old', items: [{ code: 'a', count: 2 }] },
      { id: 2, zone: 'us', kind: 'ADDED' },
      { id: 3, zone: 'eu', total: '30', items: [{ code: 'b', price: 1.5 }] },
      { id: 4, zone: 'us', note: [true], by_name: { k: { code: 'c' } } },
    ]);
  }
});
