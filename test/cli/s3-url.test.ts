import { folderLog, lakeTableFolder, withTable } from '../../lib/cli/lake';
import { Lake } from '../../lib/query/lake';
import { loadSnapshot } from '../../lib/query/run-query';
import { schemaOf } from '../query/tables';
import { refuse, startFakeS3 } from '../storage/fake-s3';
import { newTable } from '../support/tables';

let s3: Awaited<ReturnType<typeof startFakeS3>>;
beforeAll(async () => {
  s3 = await startFakeS3();
  const schema = schemaOf('syntax = "proto3"; message Row { int32 id = 1; }');
  await schema.add(newTable(s3.objects.at('kept/tables/things')), [{ id: 1 }]);
});
afterAll(() => s3.stop());

const open = (table: string, flags = {}) =>
  withTable(table, { lake: '.wirelake', ...flags }, async (log) => [
    log.store.location,
    (await loadSnapshot(log)).metadata.id,
  ]);

test.each([
  ['s3://kept/tables/things', {}],
  ['s3://kept/tables/things/', { stack: 'Destroyed' }],
  ['s3a://kept/tables/things', {}],
  ['things', { lake: 's3://kept' }],
])('%s with %j is the table in the bucket', async (table, flags) => {
  const { snapshot } = await new Lake(s3.objects.at('kept')).sqlTable('things');
  expect(await open(table, flags)).toEqual(['s3://kept/tables/things', snapshot.metadata.id]);
});

test.each([
  ['s3://kept/things', 'There is no table at s3://kept/things'],
  ['s3://kept', "A lake's tables are at s3://bucket/tables/name"],
  ['s3://', 'neither a folder nor an S3 address'],
  ['gs://kept/tables/things', 'neither a folder nor an S3 address'],
])('%s is refused', (url, message) => expect(open(url)).rejects.toThrow(message));

test('a bucket that cannot be listed is named, and no address becomes a local folder', async () => {
  s3.faults.push((_, response) => refuse(response, 403, 'AccessDenied'));
  await expect(folderLog('s3://kept/tables/things')).rejects.toThrow('s3://kept/tables/things could not be listed');
  expect(() => lakeTableFolder('s3://kept', 'things')).toThrow('is no local folder');
});
