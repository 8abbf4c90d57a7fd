import { join } from 'node:path';
import { scratchFolders } from '../support/cli';
import { defineProto, delimited } from '../support/proto';
import { type Deployment, deploy, destroy, uniqueStackName } from './harness/cdk';
import { testNeeding } from './harness/ignored-resources';
import { connect, sharedDeployment } from './harness/lake';

const scratch = scratchFolders();
const stack = uniqueStackName();
const schemaOf = (fields: string) => `syntax = "proto3"; message Row { ${fields} }`;
const uploadOf = (fields: string, row: object) => delimited(defineProto(schemaOf(fields)).message, [row]);

function deployFields(fields: Record<string, string>) {
  const tables = Object.entries(fields).map(([name, text]) => [
    name,
    { schema: join(scratch({ 'row.proto': schemaOf(text) }), 'row.proto') },
  ]);
  return deploy(sharedDeployment().emulator, stack, Object.fromEntries(tables));
}

const NARROW = 'string name = 1;';
const WIDE = 'string name = 1; int32 size = 2;';

let deployment: Deployment;
beforeAll(async () => {
  deployment = await deployFields({ first: NARROW, second: NARROW });
});
afterAll(() => deployment && destroy(deployment));

testNeeding('Custom::WirelakeTables', 'an incompatible schema fails the deploy and changes no table', async () => {
  const lake = connect(deployment);
  expect((await lake.query('first')).rows).toEqual([]);
  const before = await lake.lakeKeys('tables/');

  await expect(deployFields({ first: WIDE, second: 'double name = 1;' })).rejects.toThrow(
    'Table "second": Field name is string in the table and double in the new schema.',
  );
  expect(await lake.lakeKeys('tables/')).toEqual(before);
});

test('a compatible schema applies, and keeps the earlier rows', async () => {
  const lake = connect(deployment);
  expect(await lake.ingest('second/a.pb', uploadOf(NARROW, { name: 'a' }))).toMatchObject({ status: 'committed' });

  await deployFields({ first: NARROW, second: WIDE });
  await lake.ingest('second/b.pb', uploadOf(WIDE, { name: 'b', size: 7 }));
  expect((await lake.query('second', { where: 'size = 7' })).rows).toEqual([{ name: 'b', size: 7 }]);
  expect((await lake.query('second', { select: ['name'] })).rows).toHaveLength(2);
});
