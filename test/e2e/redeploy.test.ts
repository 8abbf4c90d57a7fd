import { join } from 'node:path';
import { builtCommand, jsonLines, scratchFolders } from '../support/cli';
import { defineProto, delimited, writeFiles } from '../support/proto';
import { type Deployment, deploy, destroy, destroyStack, projectOf, uniqueStackName } from './harness/cdk';
import { emulatorEnvironment } from './harness/environment';
import { testNeeding } from './harness/ignored-resources';
import { connect, sharedDeployment } from './harness/lake';

/* One stack's life. Each test goes on from the one before, since a deploy is costly. */

const scratch = scratchFolders();
const stack = uniqueStackName();
const schemaOf = (fields: string) => `syntax = "proto3"; message Row { ${fields} }`;
const uploadOf = (fields: string, ...rows: object[]) => delimited(defineProto(schemaOf(fields)).message, rows);
const { emulator } = sharedDeployment();
const project = projectOf(emulator, stack);
const command = builtCommand(emulatorEnvironment(emulator.endpoint, emulator.folder));
const wirelake = (...args: string[]) => command.wirelake(project, ...args, '--stack', stack);

function deployFields(fields: Record<string, string>, lakeBucket?: string) {
  const tables = Object.entries(fields).map(([name, text]) => [
    name,
    { schema: join(scratch({ 'row.proto': schemaOf(text) }), 'row.proto') },
  ]);
  return deploy(emulator, stack, Object.fromEntries(tables), { lakeBucket });
}

const NARROW = 'string name = 1;';
const WIDE = 'string name = 1; int32 size = 2;';
const WIDER = 'string name = 1; int64 size = 2;';
const FINAL = { first: NARROW, second: WIDE, sizes: WIDER };

const FIXED = uploadOf(WIDE, { name: 'a', size: -1 }, { name: 'b', size: 2 }, { name: 'private', size: 3 });
const MIGRATED = [
  { name: 'a', size: '-1' },
  { name: 'b', size: '2' },
];
const LARGE = { name: 'c', size: '5000000000' };
const sizes = async () => (await connect(deployment).query('sizes', { orderBy: 'name' })).rows;

let deployment: Deployment;
beforeAll(async () => {
  deployment = await deployFields({ first: NARROW, second: NARROW, sizes: WIDE });
});
afterAll(() => deployment && destroy(deployment));

testNeeding('Custom::WirelakeTables', 'an incompatible schema fails the deploy and changes no table', async () => {
  const lake = connect(deployment);
  expect((await lake.query('first')).rows).toEqual([]);
  const before = await lake.lakeKeys('tables/');

  await expect(deployFields({ first: WIDE, second: 'double name = 1;', sizes: WIDE })).rejects.toThrow(
    'Table "second": Field name is string in the table and double in the new schema.',
  );
  expect(await lake.lakeKeys('tables/')).toEqual(before);
});

test('a bad record is quarantined, its upload is replaced, and a row is deleted', async () => {
  const notText = Uint8Array.of(3, 10, 1, 0xff);
  writeFiles(project, { 'day.pb': Buffer.concat([uploadOf(WIDE, { name: 'a', size: 1 }), notText]) });
  expect(await wirelake('upload', 'sizes', 'day.pb', '--wait')).toMatchObject({ status: 3 });
  expect(jsonLines((await wirelake('quarantine', 'sizes')).stdout)).toMatchObject([
    { key: 'sizes/day.pb', reason: expect.stringContaining('UTF-8') },
  ]);

  writeFiles(project, { 'day.pb': FIXED });
  expect(await wirelake('upload', 'sizes', 'day.pb', '--replace', '--wait')).toMatchObject({ status: 0 });
  expect(await sizes()).toEqual([
    { name: 'a', size: -1 },
    { name: 'b', size: 2 },
    { name: 'private', size: 3 },
  ]);
  expect((await wirelake('quarantine', 'sizes')).stdout).toBe('');

  expect(await wirelake('delete', 'sizes', '--where', "nmae = 'private'", '--yes')).toMatchObject({ status: 1 });
  expect(await wirelake('delete', 'sizes', '--where', "name = 'private'", '--purge', '--yes')).toMatchObject({
    status: 0,
  });
  expect(await sizes()).toEqual([
    { name: 'a', size: -1 },
    { name: 'b', size: 2 },
  ]);
});

const MIGRATE = `wirelake migrate sizes --table sizes --stack ${stack}`;

testNeeding('Custom::WirelakeTables', 'a wider integer fails the deploy, which prints the migration', async () => {
  await expect(deployFields(FINAL)).rejects.toThrow(MIGRATE);
});

test('that command migrates the table, and the function that is still deployed goes on ingesting', async () => {
  writeFiles(project, { 'wider.proto': schemaOf(WIDER) });
  writeFiles(project, { 'wirelake.json': JSON.stringify({ tables: { sizes: { schema: 'wider.proto' } } }) });
  expect(await command.wirelake(project, ...MIGRATE.split(' ').slice(1), '--yes')).toMatchObject({ status: 0 });
  expect(await sizes()).toEqual(MIGRATED);
  await connect(deployment).ingest('sizes/large.pb', uploadOf(WIDER, LARGE));
  expect(await sizes()).toEqual([...MIGRATED, LARGE]);
});

test('a compatible schema applies, and keeps the earlier rows', async () => {
  const lake = connect(deployment);
  expect(await lake.ingest('second/a.pb', uploadOf(NARROW, { name: 'a' }))).toMatchObject({ status: 'committed' });

  await deployFields(FINAL);
  await lake.ingest('second/b.pb', uploadOf(WIDE, { name: 'b', size: 7 }));
  expect((await lake.query('second', { where: 'size = 7' })).rows).toEqual([{ name: 'b', size: 7 }]);
  expect((await lake.query('second', { select: ['name'] })).rows).toHaveLength(2);
  expect(await sizes()).toEqual([...MIGRATED, LARGE]);
});

test("a destroyed stack's lake can be read, and a new stack adopts it and doubles nothing", async () => {
  const lakeBucket = deployment.outputs.WirelakeLakeBucket;
  await destroyStack(deployment);
  const { stdout } = await command.wirelake(project, 'query', `s3://${lakeBucket}/tables/sizes`, '--order-by', 'name');
  expect(jsonLines(stdout)).toEqual([...MIGRATED, LARGE]);

  deployment = await deployFields(FINAL, lakeBucket);
  const lake = connect(deployment);
  await lake.unannounced(async () => {
    await lake.upload('sizes/day.pb', FIXED);
    await lake.upload('sizes/large.pb', uploadOf(WIDER, LARGE));
    await lake.upload('sizes/new.pb', uploadOf(WIDER, { name: 'd' }));
  });
  expect((await wirelake('redrive', 'sizes', '--backfill')).stderr).toContain('3 files queued');
  await lake.drained();
  expect(await sizes()).toEqual([...MIGRATED, LARGE, { name: 'd', size: '0' }]);
  await lake.invoke('Maintenance');
});
