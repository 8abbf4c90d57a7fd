import { cpSync, mkdirSync, readdirSync, rmSync, utimesSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { writeCheckpoint } from '../../lib/delta/checkpoint';
import { maintain } from '../../lib/maintenance/maintain';
import { folderStore } from '../../lib/storage/folder-store';
import type { ObjectStore } from '../../lib/storage/object-store';
import { builtCommand, jsonLines, scratchFolders } from '../support/cli';
import { deleteWhere, holdersOf, purgeWhere } from '../support/deleting';
import { schemaVersion } from '../support/evolving-table';
import { ingestBytes, jsonRows, newTable } from '../support/tables';

const SECRET = 'zzsecret';
const WHERE = `name = '${SECRET}'`;
const ROW = 'int32 id = 1; string part = 2; string name = 3;';
const [table, producer] = ['', 'string later = 4;'].map((more) =>
  schemaVersion(`message Row { ${ROW} ${more} }`, { partitionBy: ['part'] }),
);
const FIRST = producer.encode([
  { id: 1, part: 'a', name: SECRET, later: `only in _raw: ${SECRET}` },
  { id: 2, part: 'a', name: 'kept' },
  { id: 3, part: SECRET, name: SECRET },
]);
const scratch = scratchFolders();
const { wirelake } = builtCommand();
const open = (folder: string) => newTable(folderStore(folder));
const ids = async (folder: string) => (await jsonRows(open(folder))).map(({ id }) => id).sort();

let template: string;
beforeAll(async () => {
  template = scratch();
  const log = open(template);
  await ingestBytes(log, table.definition, FIRST, 'first.pb');
  await ingestBytes(log, table.definition, table.encode([{ id: 4, part: 'a' }]), 'second.pb');
  await maintain(log);
});

function newFolder() {
  const folder = scratch();
  cpSync(template, folder, { recursive: true });
  return folder;
}

/** A table whose writes first wait for `before`. */
function intercepted(folder: string, before: (method: string) => unknown) {
  const store: any = folderStore(folder);
  const wrapped = ['put', 'putIfAbsent', 'delete'].map((method) => [
    method,
    async (...args: unknown[]) => {
      await before(`${method} ${args[0]}`);
      return store[method](...args);
    },
  ]);
  return newTable({ ...store, ...Object.fromEntries(wrapped) } as ObjectStore);
}

test('no byte of the folder holds the rows, even after a warm writer checkpoints', async () => {
  const folder = newFolder();
  const warm = open(folder);
  const crashed = intercepted(
    folder,
    (call) => /^(putIfAbsent _delta|delete)/.test(call) && Promise.reject(new Error('killed')),
  );
  await expect(table.add(crashed, { id: 9, part: 'b', name: SECRET })).rejects.toThrow();
  const halfWritten = join(folder, 'part=a', '.wirelake-tmp-1');
  writeFileSync(halfWritten, SECRET);
  utimesSync(halfWritten, 0, 0);
  expect((await holdersOf(folder, SECRET)).join()).toMatch(/checkpoint.*part=a.*part=b/);

  const onTraced = jest.fn();
  const log = intercepted(
    folder,
    (call) => call.includes('checkpoint.parquet') && call.startsWith('put') && warm.latest(),
  );
  await warm.latest();
  expect(await purgeWhere(log, WHERE, { onTraced })).toMatchObject({ deletion: { rowsRemoved: 2 }, left: [] });
  expect(onTraced).toHaveBeenCalledWith(['first.pb', expect.stringMatching(/^upload-/)]);
  await table.add(warm, { id: 5 });
  await writeCheckpoint(warm, (await warm.latest())!);
  expect(await holdersOf(folder, SECRET)).toEqual([]);
  expect(await ids(folder)).toEqual([2, 4, 5]);
});

test.each([false, true])('rows that were deleted earlier are purged (vacuumed: %s)', async (isVacuumed) => {
  const folder = newFolder();
  await deleteWhere(open(folder), WHERE);
  if (isVacuumed) await maintain(open(folder), { retentionMs: 0 });
  await purgeWhere(open(folder), WHERE);
  expect(await holdersOf(folder, SECRET)).toEqual([]);
  expect(await ids(folder)).toEqual([2, 4]);
});

test('after a kill at any write the table is whole, and a second purge finishes the work', async () => {
  for (let allowed = 0, isDone = false; !isDone; allowed++) {
    const folder = newFolder();
    let writes = 0;
    const log = intercepted(folder, () => writes++ >= allowed && Promise.reject(new Error('killed')));
    Object.assign(log, { warn() {}, clock: { ...log.clock, sleep: async () => {} } });
    isDone = await purgeWhere(log, WHERE).then(Boolean, () => false);
    expect(['1,2,3,4', '2,4']).toContain(`${await ids(folder)}`);
    await purgeWhere(open(folder), WHERE);
    expect({ allowed, holders: await holdersOf(folder, SECRET) }).toEqual({ allowed, holders: [] });
    expect(await ids(folder)).toEqual([2, 4]);
  }
});

test('a condition that no row ever met costs no history', async () => {
  const folder = newFolder();
  const before = readdirSync(folder, { recursive: true });
  expect(await purgeWhere(open(folder), `name = 'mistyped'`)).toEqual({ left: [] });
  expect(readdirSync(folder, { recursive: true })).toEqual(before);
});

test('a redelivery whose receipt a crash prevented brings nothing back, and keeps its counts', async () => {
  const folder = newFolder();
  rmSync(join(folder, '_wirelake/receipts'), { recursive: true });
  await purgeWhere(open(folder), WHERE);
  expect(await ingestBytes(open(folder), table.definition, FIRST, 'first.pb')).toMatchObject({ rows: 3, version: 0 });
  expect(await ids(folder)).toEqual([2, 4]);
});

test.each([
  ['other', 0],
  [SECRET, 0],
  [SECRET, 60_000],
])('a running writer of %s loses no row and doubles none (grace %d)', async (name, graceMs) => {
  const folder = newFolder();
  let purge: ReturnType<typeof purgeWhere> | undefined;
  const log = intercepted(folder, (call) => {
    if (call.startsWith('putIfAbsent _delta_log')) purge ??= purgeWhere(open(folder), WHERE, { graceMs });
    return purge;
  });
  const send = () => ingestBytes(log, table.definition, table.encode([{ id: 5, name }]), 'third.pb');
  await send().catch(send);
  expect((await purge)?.left).toHaveLength(graceMs > 0 ? 1 : 0);
  expect(await ids(folder)).toEqual([2, 4, 5]);
});

test("a row's siblings do not keep it in their _raw", async () => {
  const [narrow, wide] = ['', 'string later = 3;'].map((more) =>
    schemaVersion(`message Item { string name = 1; } message Row { int32 id = 1; repeated Item items = 2; ${more} }`, {
      rows: 'items',
    }),
  );
  const folder = scratch();
  const record = { id: 1, later: 'unknown', items: [{ name: SECRET }, { name: 'kept' }] };
  const encode = schemaVersion(
    'message Item { string name = 1; } message Row { int32 id = 1; repeated Item items = 2; string later = 3; }',
  ).encode;
  expect(await ingestBytes(open(folder), narrow.definition, encode([record]))).toMatchObject({ rawRows: 2 });
  await purgeWhere(open(folder), WHERE);
  expect(await holdersOf(folder, SECRET)).toEqual([]);
  await wide.add(open(folder));
  expect(await jsonRows(open(folder))).toMatchObject([{ name: 'kept' }]);
});

test('the command previews, refuses in a pipe, and says what is lost and what is left', async () => {
  const folder = newFolder();
  mkdirSync(join(folder, 'part=c'));
  writeFileSync(join(folder, 'part=c/theirs.parquet'), 'unreadable');
  const run = (...flags: string[]) => wirelake(folder, 'delete', '.', '--where', WHERE, ...flags);
  expect(await run('--dry-run')).toMatchObject({
    status: 0,
    stdout: expect.stringContaining('2 rows (1 file dropped, 1 rewritten)'),
  });
  expect(await run()).toMatchObject({ status: 1, stderr: expect.stringContaining('--yes') });
  const { status, stderr } = await run('--purge', '--yes');
  expect(stderr).toMatch(/uploads may still hold the rows:\n {2}first.pb\n.*2 rows deleted.*history.*lost.*theirs/s);
  expect(status).toBe(0);
  expect(jsonLines((await wirelake(folder, 'query', '.')).stdout)).toHaveLength(2);
});
