import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { get } from 'node:http';
import { join } from 'node:path';
import { waitFor } from '../e2e/harness/wait';
import { builtCommand, jsonLines, scratchFolders } from '../support/cli';
import { writeFiles } from '../support/proto';

const scratch = scratchFolders();
const { wirelake, start } = builtCommand();

const PROTO = `syntax = "proto3"; package shop; import "google/protobuf/timestamp.proto"; import "google/protobuf/struct.proto";
  enum Kind { NEW = 0; USED = 1; }
  message Item { string sku = 1; repeated Item parts = 2; }
  message PlacedOrder { uint64 id = 1; google.protobuf.Timestamp placed = 2; repeated Item items = 3; map<string, Kind> kinds = 4;
    google.protobuf.Struct extra = 5; oneof payer { string card = 6; int32 account = 7; } }`;

test('init writes a working configuration, and dev ingests what appears and serves it', async () => {
  const folder = scratch({ 'proto/order.proto': PROTO });
  expect(await wirelake(folder, 'init', 'proto/order.proto', '--sample', 'sample.pb')).toMatchObject({ status: 0 });
  expect(JSON.parse(readFileSync(join(folder, 'wirelake.json'), 'utf8'))).toEqual({
    tables: {
      placed_order: { schema: 'proto/order.proto', message: 'shop.PlacedOrder', partitionBy: ['day(placed)'] },
    },
  });
  expect(await wirelake(folder, 'init', 'proto/order.proto')).toMatchObject({
    status: 1,
    stderr: expect.stringContaining('already has a table'),
  });

  const { child, finished } = start(folder, 'dev', '--port', '0');
  let said = '';
  child.stderr.on('data', (text) => {
    said += text;
  });
  try {
    const url = await waitFor('the address', async () => /http:\S+(?=\n)/.exec(said)?.[0]);
    const sample = readFileSync(join(folder, 'sample.pb'));
    writeFiles(join(folder, 'uploads'), {
      'placed_order/a.pb': sample,
      'placed_order/b.pb.part': sample,
      'stray.pb': sample,
    });
    const receipts = async () =>
      ((await (await fetch(`${url}/placed_order/uploads?key=placed_order/a.pb`)).json()) as any).uploads;
    expect(await waitFor('the receipt', async () => (await receipts())[0])).toMatchObject({
      status: 'committed',
      rows: 100,
    });
    expect(await (await fetch(`${url}/placed_order`)).json()).toMatchObject({ rows: 100, files: 5 });

    const [foreign] = await once(get(url, { headers: { host: 'another-name.test' } }), 'response');
    expect(foreign.resume().statusCode).toBe(403);
    // The watcher may come to this file a poll after the others.
    await waitFor('a word on the stray file', async () => said.includes('stray.pb'));
  } finally {
    child.kill();
  }
  expect((await finished).stderr).toContain("stray.pb is in no table's folder");

  const { stdout, stderr } = await wirelake(
    folder,
    'sql',
    'SELECT count(*) AS n FROM o WHERE id <= $most',
    '--param',
    'most=10',
    '--table',
    'o=.wirelake/tables/placed_order',
    '--stats',
  );
  expect([jsonLines(stdout), JSON.parse(stderr)]).toMatchObject([[{ n: 10 }], { rows: 1, filesTotal: 5 }]);
});

test('convert --replace knows a file that dev took from a folder of any name, and no namesake of it', async () => {
  const folder = scratch({
    'm.proto': 'syntax = "proto3"; message M { int32 n = 1; }',
    'wirelake.json': JSON.stringify({ tables: { t: { schema: 'm.proto', input: 'jsonl' } } }),
    'inbox/t/a.jsonl': '{"n":1}',
    'other/t/a.jsonl': '{"n":3}',
  });
  const { child, finished } = start(folder, 'dev', '--port', '0', '--uploads', 'inbox');
  let said = '';
  child.stderr.on('data', (text) => {
    said += text;
  });
  await waitFor('the row', async () => said.includes('1 row')).finally(() => child.kill());
  await finished;
  writeFiles(folder, { 'inbox/t/a.jsonl': '{"n":2}' });
  await wirelake(folder, 'convert', 'inbox/t/a.jsonl', 'other/t/a.jsonl', '--table', 't', '--replace');
  const { stdout } = await wirelake(folder, 'query', 't', '--select', 'n', '--order-by', 'n');
  expect(jsonLines(stdout)).toEqual([{ n: 2 }, { n: 3 }]);
});
