import { ingestUploads } from '../../lib/ingest/ingest';
import { removeUploads } from '../../lib/ingest/remove';
import { maintain } from '../../lib/maintenance/maintain';
import { folderStore } from '../../lib/storage/folder-store';
import { scratchFolders } from '../support/cli';
import { schemaVersion } from '../support/evolving-table';
import { memoryStore } from '../support/memory-store';
import { newTable } from '../support/tables';
import { READERS, readTable } from './read-table';

const scratch = scratchFolders();

test('other engines see a replace and a remove of uploads that compaction has mixed', async () => {
  const { definition, encode } = schemaVersion('message Row { int32 id = 1; repeated string tags = 2; }');
  const folder = scratch();
  const log = newTable(folderStore(folder));
  const row = (id: number) => ({ id, tags: [`${id}`, 'é'] });
  const convert = async (key: string, ids: number[], replace = false) => {
    const store = memoryStore();
    await store.put(key, encode(ids.map(row)));
    await ingestUploads(log, definition, [{ key, store, object: (await store.head(key))!, onPurpose: true, replace }]);
  };
  // pyarrow reads every file in the folder, so the replaced ones have to go.
  const check = async (...ids: number[]) => {
    for (const reader of READERS.toReversed()) {
      if (reader === 'pyarrow') await maintain(log, { retentionMs: 0 });
      const rows = readTable(reader, folder).map(({ id, tags }) => ({ id, tags }));
      expect(rows.sort((a, b) => a.id - b.id)).toEqual(ids.map(row));
    }
  };

  await convert('a', [1, 2]);
  await convert('b', [3]);
  await convert('c', [4]);
  await maintain(log);
  await convert('a', [2, 5], true);
  await check(2, 3, 4, 5);
  await removeUploads(log, { keys: ['b'] });
  await check(2, 4, 5);
});
