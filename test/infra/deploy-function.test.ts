import { WirelakeError } from '../../lib/schema/errors';
import { startFakeS3 } from '../storage/fake-s3';
import { defineProto } from '../support/proto';
import { newTable } from '../support/tables';

let mockTables: object[] = [];
jest.mock('../../functions/lake', () => ({ bundledTables: () => mockTables, setting: () => 'new' }));
const applyDefinitions = jest.fn();
jest.mock('../../lib/ingest/apply-definition', () => ({ applyDefinitions }));
process.env.POWERTOOLS_LOG_LEVEL = 'SILENT';
// Not imported, since it must load after the mocks.
const { handler } = require('../../functions/deploy');

let s3: Awaited<ReturnType<typeof startFakeS3>>;
beforeAll(async () => {
  s3 = await startFakeS3();
});
afterAll(() => s3.stop());

/** The response that CloudFormation gets, as text. */
async function update(OldResourceProperties: object, ResourceProperties: object) {
  const ResponseURL = `${process.env.AWS_ENDPOINT_URL}/responses/last`;
  await handler({ RequestType: 'Update', ResponseURL, OldResourceProperties, ResourceProperties });
  return `${Buffer.from((await s3.objects.get('responses/last'))!)}`;
}

test('a deploy that forgets the adopted lake is refused, but not the rollback of an adoption', async () => {
  expect(JSON.parse(await update({ AdoptedBucket: 'kept' }, {}))).toMatchObject({
    Status: 'FAILED',
    Reason: expect.stringContaining('wirelake:lakeBucket=kept'),
  });
  expect(applyDefinitions).not.toHaveBeenCalled();
  expect(JSON.parse(await update({}, { AdoptedBucket: 'kept' })).Status).toBe('SUCCESS');
  await s3.objects.put('new/tables/calls/_delta_log/0.json', Uint8Array.of(1));
  expect(JSON.parse(await update({ AdoptedBucket: 'kept' }, {})).Status).toBe('SUCCESS');
});

test.each(['a', '語', '\u0001'])('a long refusal of %j fits a response, and keeps its command', async (letter) => {
  applyDefinitions.mockRejectedValueOnce(new WirelakeError(`Table "t": ${letter.repeat(9000)}\nwirelake migrate t`));
  const response = await update({}, {});
  expect(Buffer.byteLength(response)).toBeLessThan(3200);
  expect(JSON.parse(response).Reason).toMatch(/^Table "t": .*\nwirelake migrate t$/);
});

test('a rename that turns on column mapping is said in the answer, for the stack to print', async () => {
  const { applyDefinition } = jest.requireActual('../../lib/ingest/apply-definition');
  const log = newTable();
  mockTables = [{ name: 'calls', log }];
  const warningsWith = async (field: string) => {
    await applyDefinition(log, defineProto(`syntax = "proto3"; message M { int32 ${field} = 1; }`).definition);
    return JSON.parse(await update({}, {})).Data.Warnings;
  };
  expect(await warningsWith('a')).toBe('none');
  expect(await warningsWith('b')).toMatch(/column mapping in calls.*wirelake migrate calls --stack new$/);
});
