import { commit } from '../../lib/delta/commit';
import { DeltaLog } from '../../lib/delta/delta-log';
import { applyDefinition, applyExpiry } from '../../lib/ingest/apply-definition';
import { expire, expireAfterOf } from '../../lib/maintenance/expire';
import { maintain } from '../../lib/maintenance/maintain';
import { schemaVersion } from '../support/evolving-table';
import { memoryStore } from '../support/memory-store';
import { ingestBytes, jsonRows } from '../support/tables';

const PROTO = `import "google/protobuf/timestamp.proto";
  message Row { int32 id = 1; google.protobuf.Timestamp t = 2; optional int64 ms = 3; google.protobuf.Timestamp u = 4; }`;
const ids = async (log: DeltaLog) => (await jsonRows(log)).map(({ id }) => id).sort();

async function table(partitionBy: string[], now: string, expireAfter = '10d') {
  const clock = { time: Date.parse(now), now: () => clock.time, sleep: async () => {} };
  const log = new DeltaLog(memoryStore({ now: clock.now }), { clock });
  const version = schemaVersion(PROTO, { partitionBy, expireAfter });
  await applyDefinition(log, version.definition);
  return { log, clock, ...version };
}

test.each([
  [['hour(t)'], '2025-03-04T13:00:00Z'],
  [['day(t)'], '2025-03-04T00:00:00Z'],
  [['id', 'month(t)'], '2025-03-01T00:00:00Z'],
  [['year(t)'], '2025-01-01T00:00:00Z'],
  [['year(t)', 'day(t)', 'hour(u)'], '2025-03-04T00:00:00Z'],
  [['day(ms, ms)'], '2025-03-04T00:00:00Z'],
])('%j: a partition goes once its end is that long ago, and the null partition never', async (partitionBy, end) => {
  const { log, clock, add } = await table(partitionBy, end);
  const at = (id: number, ms: number) => ({
    id,
    t: new Date(ms).toISOString(),
    ms: `${ms}`,
    u: '2000-01-01T00:00:00Z',
  });
  await add(log, at(1, clock.time - 1), at(2, clock.time), { id: 3 }, at(4, Date.parse('0987-01-01T00:00:00Z')));
  clock.time += 10 * 86_400_000 - 1;
  expect(await expire(log)).toEqual({ after: '10d', files: 1, rows: 1 });
  expect(await ids(log)).toEqual([1, 2, 3]);
  clock.time += 1;
  expect(await maintain(log)).toMatchObject({ expired: { files: 1, rows: 1 } });
  expect(await ids(log)).toEqual([2, 3]);
});

test('a redelivery brings no expired row back, and a late row goes at the next maintenance', async () => {
  const { log, add, definition, encode } = await table(['day(t)'], '2025-06-01T00:00:00Z');
  const deliver = () => ingestBytes(log, definition, encode([{ id: 1, t: '2025-01-01T00:00:00Z' }, { id: 2 }]), 'key');
  await deliver();
  await maintain(log);
  await deliver();
  await add(log, { id: 3, t: '2025-01-01T01:00:00Z' });
  expect(await ids(log)).toEqual([2, 3]);
  await maintain(log);
  expect(await ids(log)).toEqual([2]);
});

test('a deploy sets, changes and clears it, and no ingest does', async () => {
  const { log } = await table(['day(t)'], '2025-06-01T00:00:00Z');
  const stored = async () => expireAfterOf(await log.latest());
  const plain = schemaVersion(PROTO.replace('}', 'int32 more = 5; }'), { partitionBy: ['day(t)'] });
  await plain.add(log, { id: 1, t: '2025-01-01T00:00:00Z' });
  await applyExpiry(log, plain.definition);
  await applyExpiry(log, schemaVersion(PROTO, { partitionBy: ['day(u)'], expireAfter: '1d' }).definition);
  expect(await stored()).toBe('10d');
  await applyDefinition(log, { ...plain.definition, expireAfter: '36h' });
  await schemaVersion(PROTO, { partitionBy: ['day(t)'], expireAfter: '10d' }).add(log, { id: 2 });
  expect(await stored()).toBe('36h');
  await applyDefinition(log, plain.definition);
  expect(await maintain(log)).not.toHaveProperty('expired');
  expect(await ids(log)).toEqual([1, 2]);
});

test("another engine's file goes only if its statistics show that every row is due", async () => {
  const { log } = await table(['day(t)'], '2025-06-01T00:00:00Z');
  const file = (path: string, max?: string, nulls = 0, day = '2025-01-01') => ({
    path,
    size: 1,
    partitionValues: { t_day: day },
    stats: JSON.stringify({
      numRecords: 2,
      minValues: { t: '2025-01-01T00:00:00Z' },
      maxValues: { t: max },
      nullCount: { t: nulls },
    }),
    foreignStats: true as const,
  });
  const old = '2025-02-01T00:00:00Z';
  const kept = [file('new', '2025-05-22T00:00:00Z'), file('null', old, 1), file('bare'), file('empty', old, 0, '')];
  await commit(log, () => ({ operation: 'UPDATE', add: [file('old', old), ...kept] }));
  expect(await expire(log)).toMatchObject({ files: 1, rows: 2, hindrance: expect.stringContaining('such as new') });
  expect((await log.latest())!.files.map(({ path }) => path)).toEqual(kept.map(({ path }) => path));
});

test('an append-only table keeps its rows, and is still maintained', async () => {
  const { log, add } = await table(['day(t)'], '2025-06-01T00:00:00Z');
  for (const id of [1, 2]) await add(log, { id, t: '2025-01-01T00:00:00Z' });
  await commit(log, () => ({ operation: 'SET TBLPROPERTIES', properties: { 'delta.appendOnly': 'true' } }));
  const expired = { rows: 0, hindrance: 'the table has delta.appendOnly set' };
  expect(await maintain(log)).toMatchObject({ expired, filesRemoved: 2 });
});

test('it needs a time partition, and hours or days', () => {
  expect(() => schemaVersion(PROTO, { partitionBy: ['id'], expireAfter: '90d' })).toThrow(/time partitions.*has none/);
  for (const expireAfter of ['6m', '90', '-1d', '1.5d', ''])
    expect(() => schemaVersion(PROTO, { partitionBy: ['day(t)'], expireAfter })).toThrow('hours or days');
});
