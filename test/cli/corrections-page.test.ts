import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { DuckDBInstance } from '@duckdb/node-api';
import { DeltaLog } from '../../lib/delta/delta-log';
import { folderStore } from '../../lib/storage/folder-store';
import { ROOT, scratchFolders } from '../support/cli';
import { runCommand } from '../support/run-command';

const scratch = scratchFolders();
const HEADER = 'id,customer,amount,placed_at\n';
const now = new Date().toISOString();
const monday = (amount: string) => `${HEADER}1,Ann,5,${now}\n2,Bob,${amount},${now}\n3,Cy,-1,2020-01-01T00:00:00Z\n`;
const proto = (type: string) => `syntax = "proto3"; import "google/protobuf/timestamp.proto";
  message Order { ${type} id = 1; string customer = 2; double amount = 3; google.protobuf.Timestamp placed_at = 4; }`;

async function idsIn(table: string) {
  const { files } = (await new DeltaLog(folderStore(table)).latest())!;
  const paths = files.map(({ path }) => `'${join(table, path)}'`);
  const connection = await (await DuckDBInstance.fromCache(':memory:')).connect();
  const ids = (await connection.runAndReadAll(`SELECT id FROM read_parquet([${paths}])`)).getRows().flat();
  connection.closeSync();
  return ids;
}

test('the commands of docs/corrections.md, run in order, leave the rows that the page says', async () => {
  const folder = scratch({
    'order.proto': proto('int32'),
    'order-v2.proto': proto('int64'),
    'monday.csv': monday('$9'),
    'tuesday.csv': `${HEADER}4,Di,1,${now}\n`,
  });
  const run = (command: string) => {
    const words = command.match(/"[^"]*"|\S+/g)!.map((word) => word.replace(/^"|"$/g, ''));
    const confirms = ['remove', 'delete', 'restore', 'migrate'].includes(words[0]);
    const placed = words.map((word) => (/^orders$|\.(csv|proto)$/.test(word) ? join(folder, word) : word));
    return runCommand(...placed, ...(confirms ? ['--yes'] : []));
  };
  for (const day of ['monday', 'tuesday'])
    await run(`convert ${day}.csv --schema order.proto --input csv --out orders`);
  writeFileSync(join(folder, 'monday.csv'), monday('9'));

  const page = readFileSync(join(ROOT, 'docs/corrections.md'), 'utf8');
  const steps: string[] = [];
  for (const [, command] of page.matchAll(/^wirelake (.*)$/gm)) {
    expect({ command, ...(await run(command)) }).toMatchObject({ status: 0 });
    const ids = await idsIn(join(folder, 'orders'));
    steps.push(`${command.split(' ')[0]} ${ids.sort().join('')}`);
  }
  expect(steps.join(', ')).toBe(
    'quarantine 134, convert 1234, remove 123, status 123, delete 12, history 12, restore 1234, delete 234, ' +
      'migrate 234, migrate 234, compact 24',
  );
});
