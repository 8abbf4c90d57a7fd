import { join } from 'node:path';
import { applyExpiry } from '../../lib/ingest/apply-definition';
import { restoreWithLedger } from '../../lib/ingest/ledger/restore-uploads';
import { expire } from '../../lib/maintenance/expire';
import { readHistory } from '../../lib/maintenance/history/history';
import { migrate } from '../../lib/maintenance/migrate/migrate';
import { planMigration } from '../../lib/maintenance/migrate/plan';
import { vacuum } from '../../lib/maintenance/vacuum';
import { folderStore } from '../../lib/storage/folder-store';
import { scratchFolders } from '../support/cli';
import { schemaVersion } from '../support/evolving-table';
import { startEngine } from '../support/other-engine';
import { jsonRows, newTable } from '../support/tables';
import { READERS, readersPython, readTable } from './read-table';

const scratch = scratchFolders();
const version = (type: string, partitionBy: string) =>
  schemaVersion(
    `import "google/protobuf/timestamp.proto";
     message Row { ${type} id = 1; google.protobuf.Timestamp ts = 2; string text = 3; }`,
    { partitionBy: [partitionBy], expireAfter: '30d' },
  );
const { add, definition } = version('int32', 'day(ts)');
const [OLD, NEW] = ['2020-01-01T00:00:00Z', '2999-01-01T00:00:00Z'];
const ids = (rows: any[]) => rows.map(({ id }) => id).sort();

test('delta-rs and pyarrow agree after an expiry, and after a restore across it and a migration', async () => {
  const folder = scratch();
  const log = newTable(folderStore(folder));
  await add(log, { id: 1, ts: OLD }, { id: 2, ts: NEW }, { id: 3 });
  await applyExpiry(log, definition);
  await expire(log);
  expect(ids(readTable('deltalake', folder))).toEqual([2, 3]);

  await migrate(log, (await planMigration(log, (await log.latest())!, version('int64', 'month(ts)').definition))!);
  await restoreWithLedger(log, 0);
  // pyarrow reads every file in the folder.
  await vacuum(log, { retentionMs: 0 });
  for (const reader of READERS) expect(ids(readTable(reader, folder))).toEqual([1, 2, 3]);
  await expire(log);
  await vacuum(log, { retentionMs: 0 });
  for (const reader of READERS) expect(ids(readTable(reader, folder))).toEqual([2, 3]);
});

test("history counts delta-rs's commits, and a restore brings its files back", async () => {
  const folder = scratch();
  const log = newTable(folderStore(folder));
  await add(log, ...[1, 2, 7, 9].map((id) => ({ id, ts: OLD })));
  const engine = startEngine(readersPython(), [join(__dirname, 'change-table.py')]);
  try {
    for (const step of ['delete', 'merge']) await engine.run(folder, step);
    expect(await readHistory(log, (await log.latest())!, 2)).toMatchObject([
      { operation: 'MERGE', rowsAdded: 2, rowsRemoved: 1, engine: expect.stringContaining('delta-rs') },
      { operation: 'DELETE', rowsAdded: 0, rowsRemoved: 1 },
    ]);
    await restoreWithLedger(log, 1);
    await vacuum(log, { retentionMs: 0 });
    expect(ids(await engine.run(folder))).toEqual([1, 7, 9]);
    expect(ids(await jsonRows(log))).toEqual([1, 7, 9]);
    await applyExpiry(log, definition);
    expect(await expire(log)).toEqual({ after: '30d', files: 1, rows: 3 });
  } finally {
    await engine.stop();
  }
});
