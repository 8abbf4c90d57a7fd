import { HeadObjectCommand, PutObjectCommand } from '@aws-sdk/client-s3';
import { WirelakeClient } from '../../lib/client';
import { builtCommand, jsonLines } from '../support/cli';
import { people, uploadOf } from '../support/stories';
import { CREDENTIALS, emulatorEnvironment, REGION } from './harness/environment';
import { connect, sharedDeployment } from './harness/lake';
import { waitFor } from './harness/wait';

const lake = connect();
const { emulator, outputs, stack } = sharedDeployment();
const command = builtCommand(emulatorEnvironment(emulator.endpoint, emulator.folder));
const wirelake = (...args: string[]) => command.wirelake(emulator.folder, ...args, '--stack', stack);
const client = new WirelakeClient({
  apiUrl: lake.base,
  uploadBucket: outputs.WirelakeUploadBucket,
  lakeBucket: outputs.WirelakeLakeBucket,
  region: REGION,
  credentials: CREDENTIALS,
  s3: lake.s3,
});

const named = (name: string) => uploadOf({ ...people, records: [{ ...people.records[0], name }] });
const namesIn = async (table: string) =>
  (await lake.query(table, { select: ['name'], orderBy: 'name' })).rows.map(({ name }: any) => name);

test('a compacted upload is replaced, removed, restored, and uploaded again', async () => {
  await client.upload('corrected', 'other.pb', named('other'));
  await client.upload('corrected', 'day.pb', named('wrong'));
  expect((await wirelake('compact', 'corrected')).stderr).toContain('2 files rewritten as 1');
  const first = await client.upload('corrected', 'day.pb', named('right'), { replace: true });
  const again = await client.upload('corrected', 'day.pb', named('right'), { replace: true });
  expect(again.version).toBeGreaterThan(first.version!);
  expect(await namesIn('corrected')).toEqual(['other', 'right']);

  expect(await wirelake('remove', 'corrected', 'dya.pb', '--yes')).toMatchObject({ status: 1 });
  expect(await wirelake('remove', 'corrected', 'day.pb', '--yes')).toMatchObject({ status: 0 });
  await wirelake('redrive', 'corrected', '--backfill');
  await lake.drained();
  expect(await namesIn('corrected')).toEqual(['other']);
  expect(jsonLines((await wirelake('history', 'corrected')).stdout)[0]).toMatchObject({ rowsRemoved: 1 });

  expect(await wirelake('restore', 'corrected', '--to-version', `${again.version}`, '--yes')).toMatchObject({
    status: 0,
  });
  expect(await namesIn('corrected')).toEqual(['other', 'right']);

  await wirelake('remove', 'corrected', 'corrected/day.pb', '--yes');
  expect((await client.upload('corrected', 'day.pb', named('right'))).version).toBeGreaterThan(again.version!);
  expect(await namesIn('corrected')).toEqual(['other', 'right']);
});

test("an upload that only carries another key's mark of a replace takes no rows out", async () => {
  await client.upload('corrected', 'kept.pb', named('kept 1'));
  await client.upload('corrected', 'marked.pb', named('marked'), { replace: true });
  const Bucket = outputs.WirelakeUploadBucket;
  const { Metadata } = await lake.s3.send(new HeadObjectCommand({ Bucket, Key: 'corrected/marked.pb' }));
  await lake.s3.send(new PutObjectCommand({ Bucket, Key: 'corrected/kept.pb', Body: named('kept 2'), Metadata }));
  await waitFor('its receipt', async () => (await lake.receipts('corrected/kept.pb')).length === 2);
  expect(await namesIn('corrected')).toContain('kept 1');
});

test('with reupload: replace, the latest bytes win, even ones that the key had before', async () => {
  for (const name of ['a', 'b', 'a', 'a']) {
    await client.upload('replacing', 'day.pb', named(name));
    expect(await namesIn('replacing')).toEqual([name]);
  }
});
