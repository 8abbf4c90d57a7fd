import { execFileSync } from 'node:child_process';
import { compact } from '../../lib/maintenance/compact';
import { folderStore } from '../../lib/storage/folder-store';
import { scratchFolders } from '../support/cli';
import { timedRows, timesTable } from '../support/nano-times';
import { ingestBytes, jsonRows, newTable } from '../support/tables';
import { readersPython } from './read-table';

const UPDATE = `
import os, sys
from deltalake import DeltaTable
for remainder, time in enumerate(["ts + interval '1 hour'", "date_trunc('second', ts)", "'2030-01-01T00:00:00.123456Z'"]):
    DeltaTable(sys.argv[1]).update({"ts": time}, predicate=f"id % 4 = {remainder}")
os._exit(0)`;
const scratch = scratchFolders();

test('a time that delta-rs updates loses its cut digits, and every other keeps them', async () => {
  const [folder, rows, { definition, encode }] = [scratch(), timedRows(200), timesTable()];
  const log = newTable(folderStore(folder));
  await ingestBytes(log, definition, encode(rows));
  execFileSync(readersPython(), ['-c', UPDATE, folder]);
  const expected = rows.map(({ ts, ...row }) => {
    const moved = `${ts.slice(0, 26).replace('T05', 'T06').replace(/000$/, '')}Z`;
    return { ...row, ts: [moved, `${ts.slice(0, 19)}Z`, '2030-01-01T00:00:00.123456Z', ts][row.id % 4] };
  });
  const query = { where: 'id < 200', orderBy: ['id'] };
  expect(await jsonRows(log, query)).toEqual(expected);
  await ingestBytes(log, definition, encode([{ id: 200 }]));
  await compact(log);
  expect((await log.latest())!.files.map(({ foreign }) => foreign)).toEqual([undefined]);
  expect(await jsonRows(log, query)).toEqual(expected);
});
