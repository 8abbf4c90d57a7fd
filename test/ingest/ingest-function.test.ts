import { DeltaLog } from '../../lib/delta/delta-log';
import { readReceipts } from '../../lib/ingest/receipts';
import { startFakeS3 } from '../storage/fake-s3';
import { idsIn, records, tableOf } from './ingest-fixtures';

let s3: Awaited<ReturnType<typeof startFakeS3>>;
let handler: typeof import('../../functions/ingest').handler;
let table: DeltaLog;

beforeAll(async () => {
  s3 = await startFakeS3();
  table = new DeltaLog(s3.objects.at('lake/tables/calls'));
  Object.assign(process.env, { LAKE_BUCKET: 'lake', POWERTOOLS_SERVICE_NAME: 'demo', POWERTOOLS_LOG_LEVEL: 'SILENT' });
  const tables = JSON.stringify({ calls: tableOf() });
  const fs = jest.requireActual('node:fs');
  jest.doMock('node:fs', () => ({
    ...fs,
    readFileSync: (path: string, ...rest: unknown[]) =>
      String(path).endsWith('tables.json') ? tables : fs.readFileSync(path, ...rest),
  }));
  ({ handler } = await import('../../functions/ingest'));
});
afterAll(() => s3.stop());

async function created(key: string, body: Uint8Array) {
  await s3.objects.put(`uploads/${key}`, body);
  const { etag } = (await s3.objects.head(`uploads/${key}`))!;
  const object = { key: new URLSearchParams({ key }).toString().slice(4), size: body.length, eTag: etag };
  const s3Part = { bucket: { name: 'uploads' }, object };
  return JSON.stringify({ Records: [{ eventName: 'ObjectCreated:Put', eventTime: new Date(), s3: s3Part }] });
}

async function invoke(bodies: Record<string, string>, getRemainingTimeInMillis = () => 900_000) {
  const output = jest.spyOn(process.stdout, 'write').mockImplementation(() => true);
  try {
    const Records = Object.entries(bodies).map(([messageId, body]) => ({ messageId, body }));
    const response = await handler({ Records } as any, { getRemainingTimeInMillis, memoryLimitInMB: '1769' } as any);
    const [metrics] = output.mock.calls.map(([line]) => JSON.parse(String(line)));
    return { retried: response.batchItemFailures.map(({ itemIdentifier }) => itemIdentifier), metrics };
  } finally {
    output.mockRestore();
  }
}

test('only what may yet succeed goes back to the queue', async () => {
  const good = await created('calls/year=2025/red flower+1.pb', records(1, 2));
  const replaced = await created('calls/replaced', records(7));
  await s3.objects.put('uploads/calls/replaced', records(8));
  const { retried, metrics } = await invoke({
    good,
    again: good,
    replaced,
    unknownTable: await created('constructor/a', records(9)),
    noTable: await created('calls', records(9)),
    marker: await created('other/', records()),
    testEvent: JSON.stringify({ Service: 'Amazon S3', Event: 's3:TestEvent' }),
    junk: 'hello',
  });
  expect(retried).toEqual(['junk']);
  expect(await idsIn(table)).toEqual([1, 2]);
  expect(await readReceipts(table.store, 'calls/year=2025/red flower+1.pb')).toMatchObject([{ status: 'committed' }]);
  expect((await readReceipts(table.store, 'calls/replaced'))[0].reasons[0]).toContain('deleted or replaced');
  expect(metrics).toMatchObject({
    _aws: { CloudWatchMetrics: [{ Namespace: 'Wirelake', Dimensions: [['service']] }] },
    service: 'demo',
    UploadsCommitted: 1,
    UploadsDuplicate: 1,
    UploadsRejected: [1, 1, 1],
    RowsCommitted: 2,
    RecordsQuarantined: 0,
    BytesIngested: 6,
    IngestLag: expect.any(Number),
  });
});

test('an invocation short of time hands back what it has not begun', async () => {
  const remaining = [900_000, 800_000];
  const bodies = { a: await created('calls/a', records(3)), b: await created('calls/b', records(4)) };
  const { retried, metrics } = await invoke(bodies, () => remaining.shift() ?? 1000);
  expect([retried, metrics.RowsCommitted]).toEqual([['b'], 1]);
});
