import { cpSync, readdirSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { seeded } from '../../bench/support/random';
import { folderStore } from '../../lib/storage/folder-store';
import { schemaVersion } from '../support/evolving-table';
import { newTable } from '../support/tables';

/** Copies a table with only its newest commit, so that a reader must take the rest from a checkpoint. */
export function copyWithoutHistory(from: string, to: string) {
  cpSync(from, to, { recursive: true });
  const log = join(to, '_delta_log');
  const commits = readdirSync(log).filter((name) => name.endsWith('.json'));
  for (const name of commits.sort().slice(0, -1)) rmSync(join(log, name));
}

export const FIRST_INSTANT = '0001-01-01T00:00:00.000000Z';
export const LAST_INSTANT = '9999-12-31T23:59:59.999999Z';

const random = seeded(1);
const cell = (id: number) => ({
  ...(random.below(4) && { rising: `${id * 7 + random.below(5)}` }),
  spread: random.pick(['-9223372036854775808', '9223372036854775807', '0']),
  rare: random.hex(random.below(12)),
  common: random.pick(['a', 'bb', '']),
  real: id === 3500 ? 'NaN' : random.next(),
  big: `${2n ** 64n - 9000n + BigInt(id)}`,
  flag: id % 3 === 0,
  time: { 10: FIRST_INSTANT, 8000: LAST_INSTANT }[id] ?? `2025-01-01T00:00:00.00${`${id}`.padStart(4, '0')}Z`,
});

/** Each third is one partition and one file. Only the first has the year 1, the second NaN, and the last the year 9999. */
export const VARIED_ROWS = Array.from({ length: 9000 }, (_, id) => ({
  id,
  place: ['a/b c=%', 'ü+:', 'x'.repeat(400)][Math.floor(id / 3000)],
  ...cell(id),
  ...((id === 3500 || random.below(3)) && { cell: cell(id) }),
  cells: Array.from({ length: random.below(3) }, () => cell(id)),
  map: random.below(2) ? { [random.pick(['x', 'y'])]: `${id}` } : {},
}));

export async function writeVariedTable(folder: string) {
  const fields = `optional int64 rising = 1; int64 spread = 2; string rare = 3; string common = 4; double real = 5;
    uint64 big = 6; bool flag = 7; google.protobuf.Timestamp time = 8;`;
  const { add } = schemaVersion(
    `import "google/protobuf/timestamp.proto";
     message Cell { ${fields} }
     message Row { ${fields} int32 id = 9; string place = 10; Cell cell = 11; repeated Cell cells = 12; map<string, int64> map = 13; }`,
    { partitionBy: ['place'] },
  );
  await add(newTable(folderStore(folder)), ...VARIED_ROWS);
}
