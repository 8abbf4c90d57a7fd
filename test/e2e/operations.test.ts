import { DeleteObjectCommand, PutObjectCommand } from '@aws-sdk/client-s3';
import { GetQueueAttributesCommand, SetQueueAttributesCommand } from '@aws-sdk/client-sqs';
import { announce } from '../../lib/ingest/redrive';
import { mapParallel } from '../../lib/storage/parallel';
import { s3Store } from '../../lib/storage/s3-store';
import { builtCommand, jsonLines } from '../support/cli';
import { people, uploadOf } from '../support/stories';
import { emulatorEnvironment } from './harness/environment';
import { connect, sharedDeployment } from './harness/lake';
import { waitFor } from './harness/wait';

const lake = connect();
const { emulator, outputs, stack } = sharedDeployment();
const { sqs, lengthOf, drained } = lake;
const command = builtCommand(emulatorEnvironment(emulator.endpoint, emulator.folder));
const wirelake = (...args: string[]) => command.wirelake(emulator.folder, ...args, '--stack', stack);

const describe = async (table: string): Promise<any> => (await lake.request(`v1/tables/${table}`)).json();
const namesIn = async (table: string) =>
  (await lake.query(table, { select: ['name'], limit: 5000 })).rows.map(({ name }: any) => name).sort();

test('a burst of 300 uploads with duplicate events gives each row once, before and after maintenance', async () => {
  const bucket = s3Store({ bucket: outputs.WirelakeUploadBucket, client: lake.s3 });
  const queue = { client: sqs, url: outputs.WirelakeQueueUrl };
  const names = Array.from({ length: 300 }, (_, index) => [`${index}-a`, `${index}-b`]);
  await mapParallel(names.entries(), 8, async ([index, pair]) => {
    const key = `burst/${index}.pb`;
    await lake.upload(key, uploadOf({ ...people, records: pair.map((name) => ({ ...people.records[0], name })) }));
    if (index % 3 === 0) await announce(queue, outputs.WirelakeUploadBucket, [(await bucket.head(key))!]);
  });
  await drained();
  expect(await describe('burst')).toMatchObject({ rows: 600, files: 300 });

  await lake.invoke('Maintenance');
  expect(await describe('burst')).toMatchObject({ rows: 600, files: 1 });
  expect(await namesIn('burst')).toEqual(names.flat().sort());
});

test('an upload that keeps failing reaches the dead-letter queue, and is redriven', async () => {
  // Two attempts instead of eight, which would take hours.
  const QueueUrl = outputs.WirelakeQueueUrl;
  const { Attributes } = await sqs.send(new GetQueueAttributesCommand({ QueueUrl, AttributeNames: ['RedrivePolicy'] }));
  const setPolicy = (RedrivePolicy: string) =>
    sqs.send(new SetQueueAttributesCommand({ QueueUrl, Attributes: { RedrivePolicy } }));
  await setPolicy(JSON.stringify({ ...JSON.parse(Attributes!.RedrivePolicy!), maxReceiveCount: 2 }));
  // The first version, if the deploy did not create the table.
  const log = 'tables/failing/_delta_log/';
  const next = (await lake.lakeKeys(log)).filter((key) => key.endsWith('.json')).length;
  const damage = { Bucket: outputs.WirelakeLakeBucket, Key: `${log}${String(next).padStart(20, '0')}.json` };
  await lake.s3.send(new PutObjectCommand({ ...damage, Body: 'not a commit' }));

  await lake.upload('failing/one.pb', uploadOf(people));
  await waitFor('a dead letter', () => lengthOf(outputs.WirelakeDeadLetterQueueUrl));
  await setPolicy(Attributes!.RedrivePolicy!);
  await lake.s3.send(new DeleteObjectCommand(damage));
  expect(jsonLines((await wirelake('status')).stdout).at(-1)).toEqual({ waiting: 0, deadLetters: 1 });

  expect(await wirelake('redrive')).toMatchObject({
    status: 0,
    stderr: expect.stringContaining('1 dead letter sent back'),
  });
  await drained();
  const { status, stdout } = await wirelake('status', 'failing', 'one.pb');
  expect([status, jsonLines(stdout)]).toMatchObject([0, [{ status: 'committed', rows: people.records.length }]]);
  expect(await lengthOf(outputs.WirelakeDeadLetterQueueUrl)).toBe(0);
});

test('a backfill takes what was never announced and skips the rest; a rejected upload is tried again', async () => {
  const uploadNamed = (name: string) => uploadOf({ ...people, records: [{ ...people.records[0], name }] });
  await lake.ingest('redriven/seen.pb', uploadNamed('seen'));
  const rejected = await lake.ingest('redriven/bad.pb', Buffer.from('{"not":"protobuf"}'));
  await lake.unannounced(() => lake.upload('redriven/old file+.pb', uploadNamed('old')));

  expect((await wirelake('redrive', 'redriven', '--rejected')).stderr).toContain('redriven: 1 rejected upload queued');
  await waitFor(
    'a second rejection',
    async () => (await lake.receipts('redriven/bad.pb'))[0].finishedAt > rejected.finishedAt,
  );
  expect(await namesIn('redriven')).toEqual(['seen']);
  expect((await wirelake('redrive', 'redriven', '--backfill')).stderr).toContain('redriven: 3 files queued');
  await drained();
  expect(await namesIn('redriven')).toEqual(['old', 'seen']);
});
