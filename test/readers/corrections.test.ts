import { join } from 'node:path';
import { folderStore } from '../../lib/storage/folder-store';
import { scratchFolders } from '../support/cli';
import { deleteWhere, holdersOf, purgeWhere } from '../support/deleting';
import { schemaVersion } from '../support/evolving-table';
import { startEngine } from '../support/other-engine';
import { newTable } from '../support/tables';
import { READERS, readersPython, readTable } from './read-table';

const scratch = scratchFolders();

test('deltalake and pyarrow agree after a delete, a purge and an ingest that follows them', async () => {
  const { add } = schemaVersion(
    'message Row { int32 id = 1; string place = 2; optional double real = 3; repeated string tags = 4; }',
    { partitionBy: ['place'], sortBy: ['id'] },
  );
  const rows = Array.from({ length: 13 }, (_, id) => ({
    id,
    place: ['a/b c', 'ü%', 'x'][id % 3],
    ...(id % 4 > 0 && { real: id === 7 ? 'NaN' : id + 0.5 }),
    tags: [`tag ${id}`],
  }));
  const folder = scratch();
  const log = newTable(folderStore(folder));
  const read = (reader: (typeof READERS)[number]) =>
    readTable(reader, folder)
      .map(({ _source, ...row }) => row)
      .sort((a, b) => a.id - b.id);
  await add(log, ...rows.slice(0, 6));
  await add(log, ...rows.slice(6, 12));

  await deleteWhere(log, 'real > 10');
  const left = rows.slice(0, 10).filter(({ id }) => id !== 7);
  expect(read('deltalake')).toEqual(left);

  // pyarrow reads every file in the folder, so it also shows that no older one is left.
  await purgeWhere(log, `place = 'x' OR tags = 'tag 0'`);
  const purged = left.filter(({ id, place }) => id > 0 && place !== 'x');
  for (const reader of READERS) expect(read(reader)).toEqual(purged);

  await add(log, rows[12]);
  expect(read('deltalake')).toEqual([...purged, rows[12]]);
});

test('rows are deleted and purged from files that delta-rs wrote', async () => {
  const { add } = schemaVersion('message Row { int32 id = 1; string part = 2; string text = 3; }', {
    partitionBy: ['part'],
  });
  const rows = [1, 2, 3, 4].map((id) => ({ id, part: 'a/b c', text: `person ${id}` }));
  const folder = scratch();
  const log = newTable(folderStore(folder));
  const deltaRs = startEngine(readersPython(), ['-B', join(__dirname, 'change-table.py')]);
  try {
    await add(log, ...rows);
    await deltaRs.run(folder, 'delete');
    await deltaRs.run(folder, 'checkpoint');
    expect(await purgeWhere(log, 'id IN (2, 3)')).toMatchObject({ deletion: { rowsRemoved: 1 }, left: [] });
    expect(await deltaRs.run(folder)).toEqual([rows[0], rows[3]]);
    for (const { text } of rows.slice(1, 3)) expect(await holdersOf(folder, text)).toEqual([]);
  } finally {
    await deltaRs.stop();
  }
});
