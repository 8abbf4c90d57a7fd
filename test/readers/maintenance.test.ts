import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { commit } from '../../lib/delta/commit';
import { maintain } from '../../lib/maintenance/maintain';
import { folderStore } from '../../lib/storage/folder-store';
import { scratchFolders } from '../support/cli';
import { schemaVersion } from '../support/evolving-table';
import { newTable } from '../support/tables';
import { readTable } from './read-table';

const scratch = scratchFolders();

test('deltalake returns the same rows after checkpoints, log clean-up, compaction and vacuum, with and without filters', async () => {
  const { add } = schemaVersion(
    `import "google/protobuf/timestamp.proto";
     message Row { int32 id = 1; string place = 2; uint64 big = 3; double real = 4; string text = 5; google.protobuf.Timestamp time = 6; repeated int32 list = 7; }`,
    { partitionBy: ['place'], sortBy: ['id'] },
  );
  const rows = Array.from({ length: 24 }, (_, id) => ({
    id,
    place: ['a/b c', 'ü%'][id % 2],
    big: `${2n ** 63n + BigInt(id)}`,
    real: id === 7 ? 'NaN' : id / 4,
    text: `${'x'.repeat(70)}${String.fromCodePoint(0xfff0 + id)}`,
    time: `2025-01-01T00:00:00.000${100 + id}Z`,
    list: [id],
  }));
  const filters: [string, (row: (typeof rows)[number]) => boolean][] = [
    [`place = 'a/b c' and id >= 20`, ({ id }) => id >= 20 && id % 2 === 0],
    [`big = ${rows[23].big} or text = '${rows[22].text}'`, ({ id }) => id >= 22],
    [`time > '2025-01-01T00:00:00.000121Z' or real > 100`, ({ id }) => id > 21 || id === 7],
  ];
  const folder = scratch();
  const check = () => {
    const read = (...args: [Parameters<typeof readTable>[0], string?]) =>
      readTable(args[0], folder, args[1])
        .map(({ _source, ...row }) => row)
        .sort((a, b) => a.id - b.id);
    expect(read('deltalake')).toEqual(rows);
    for (const [where, holds] of filters)
      expect(read('deltalake-sql', `select * from t where ${where}`)).toEqual(rows.filter(holds));
  };

  const log = newTable(folderStore(folder));
  await add(log);
  const properties = { 'delta.checkpointInterval': '4', 'delta.logRetentionDuration': 'interval 0 seconds' };
  await commit(log, () => ({ operation: 'SET TBLPROPERTIES', properties }));
  for (let from = 0; from < rows.length; from += 3) await add(log, ...rows.slice(from, from + 3));
  expect(readdirSync(join(folder, '_delta_log'))).not.toContain('00000000000000000000.json');
  check();

  expect(await maintain(log, { retentionMs: 0 })).toMatchObject({ filesRemoved: 16, filesAdded: 2, filesDeleted: 16 });
  check();
});
