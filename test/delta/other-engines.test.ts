import { cleanUpLog, writeCheckpoint } from '../../lib/delta/checkpoint';
import { type Change, commit } from '../../lib/delta/commit';
import { DeltaLog } from '../../lib/delta/delta-log';
import { commitKey, readCommit } from '../../lib/delta/log-files';
import { parsePartitionValue } from '../../lib/delta/partition-values';
import { rowCount, statisticsReader } from '../../lib/delta/statistics';
import { compareValues, toBound } from '../../lib/query/plan/outcomes';
import type { Column, ScalarType } from '../../lib/schema/column';
import { evolve } from '../../lib/schema/evolve';
import { memoryStore } from '../support/memory-store';

const shapeOf = (name: string) => ({
  source: { language: 'protobuf', content: '', message: 'M' },
  columns: [{ name, id: 1, type: { kind: 'int64' } }] as Column[],
  partitionBy: [],
  sortBy: [],
});
const file = (path: string) => ({ path, size: 1, partitionValues: {}, stats: '{"numRecords":1}', footerSize: 9 });

async function table() {
  const store = memoryStore();
  const open = () => new DeltaLog(store);
  const latest = async () => (await open().latest())!;
  const write = (change: Partial<Change>) => commit(open(), () => ({ operation: 'WRITE', ...change }));
  await write({ schema: evolve(undefined, shapeOf('n')), add: [file('a')] });
  const other = async (...actions: object[]) =>
    store.put(commitKey((await latest()).version + 1), Buffer.from(actions.map((a) => JSON.stringify(a)).join('\n')));
  const alter = async (change: (metadata: any, fields: any[]) => void) => {
    const metaData = JSON.parse(JSON.stringify((await latest()).metadata));
    const schema = JSON.parse(metaData.schemaString);
    change(metaData, schema.fields);
    await other({ metaData: { ...metaData, name: null, schemaString: JSON.stringify(schema) } });
  };
  return { store, open, latest, write, other, alter };
}

test('statistics count as our own only in their very text, also through a checkpoint', async () => {
  const { store, open, latest, other } = await table();
  const { add } = (await readCommit(store, 0))!.find(({ add }) => add)!;
  await other(
    { add: { ...add, path: 'respelled', stats: '{"numRecords": 1}' } },
    { add: { ...add, path: 'b%2dc', stats: null, tags: { theirs: 'x' } } },
  );
  const before = await latest();
  expect(
    before.files.map(({ path, foreign, foreignStats, stats }) => [path, foreign, foreignStats, rowCount(stats)]),
  ).toEqual([
    ['a', undefined, undefined, 1],
    ['respelled', undefined, true, 1],
    ['b-c', true, true, undefined],
  ]);
  await writeCheckpoint(open(), before);
  expect((await latest()).files).toEqual(before.files);
  expect(before.files[2].otherTags).toEqual({ theirs: 'x' });
  await commit(open(), () => ({ operation: 'DELETE', remove: [file('b-c')] }));
  expect((await readCommit(store, 2))![1].remove!.path).toBe('b%2dc');
});

test.each<[ScalarType['kind'], unknown, any]>([
  ['timestamp', '1970-01-01T00:00:00.001Z', 1999n],
  ['timestamp', '1970-01-01T00:00:00.000Z', -1n],
  ['timestamp', '1970-01-01T01:00:00.001+01:00', 1999n],
  ['double', 1, Number.NaN],
  ['float', 0.7, Math.fround(0.7)],
  ['string', 'ab', 'abz'],
  ['string', 'ab\ufffd', 'ab😀'],
  ['string', 'ab\x7f', 'abé'],
  ['string', 'ab\ud83d', 'ab😀'],
])("another engine's %s bound %j leaves room for %p", (kind, bound, value) => {
  const stats = JSON.stringify({ minValues: { v: bound }, maxValues: { v: bound } });
  const { min, max } = statisticsReader([], { parquetPath: ['v'], type: { kind } as ScalarType })({
    stats,
    foreignStats: true,
  });
  expect(compareValues(min!, toBound(value))).toBeLessThanOrEqual(0);
  expect(compareValues(max!, toBound(value))).toBeGreaterThanOrEqual(0);
});

test('partition values are read in other spellings, or refused', () => {
  const decimal = { kind: 'decimal', precision: 10, scale: 8 } as const;
  expect(['1E-8', '-0.5', '1.000000000', ''].map((text) => parsePartitionValue(text, decimal))).toEqual([
    1n,
    -50_000_000n,
    100_000_000n,
    null,
  ]);
  expect(parsePartitionValue('TRUE', { kind: 'boolean' })).toBe(true);
  expect(() => parsePartitionValue('1.5', { kind: 'int32' })).toThrow('"1.5", which is no int32');
});

test('an unfinished checkpoint and other log files are passed over, and cleaned up', async () => {
  const { store, open, latest, write } = await table();
  await write({ add: [file('b')], properties: { 'delta.logRetentionDuration': 'interval 0 seconds' } });
  const strays = ['checkpoint.0000000001.0000000002.parquet', 'crc', `${'1'.padStart(20, '0')}.compacted.json`];
  for (const name of strays) await store.put(commitKey(1).replace('json', name), Buffer.from('junk'));
  await write({ add: [file('c')] });
  expect((await latest()).files).toHaveLength(3);
  await writeCheckpoint(open(), await latest());
  const later = new DeltaLog(store, { clock: { now: () => Date.now() + 60_000, sleep: async () => {} } });
  expect(await cleanUpLog(later, await latest())).toBe(5);
  expect((await latest()).files).toHaveLength(3);
});

test.each(['delta.appendOnly', 'delta.enableChangeDataFeed'])('%s allows appends and compaction only', async (name) => {
  const { latest, write, alter } = await table();
  await alter(({ configuration }) => Object.assign(configuration, { [name]: 'TRUE' }));
  await expect(write({ remove: [file('a')], add: [file('b')] })).rejects.toThrow(`has ${name} set`);
  await write({ remove: [file('a')], add: [file('b')], dataChange: false });
  await write({ add: [file('c')] });
  expect((await latest()).files.map(({ path }) => path)).toEqual(['b', 'c']);
});

test.each<[string, (metadata: any, fields: any[]) => unknown]>([
  ['dropped or replaced column n', (_, fields) => fields.shift()],
  [
    'renamed column n to m',
    (_, [n]) => Object.assign(n, { name: 'm', metadata: { 'delta.columnMapping.physicalName': 'n' } }),
  ],
  ['changed column n from int64 to string', (_, [n]) => Object.assign(n, { type: 'string' })],
  ['changed the partition columns from () to (n)', ({ partitionColumns }) => partitionColumns.push('n')],
])('a table in which another engine has %s is refused', async (message, change) => {
  const { latest, alter } = await table();
  await alter(change);
  await expect(latest()).rejects.toThrow(message);
});

test('comments outlast a schema change, and NOT NULL stops writes', async () => {
  const { latest, write, alter } = await table();
  await alter((_, [n]) => Object.assign(n.metadata, { comment: 'theirs' }));
  await write({ schema: evolve((await latest()).schema, shapeOf('m')) });
  expect(JSON.parse((await latest()).metadata.schemaString).fields).toMatchObject([
    { name: 'm', metadata: { comment: 'theirs' } },
  ]);
  await alter((_, [m]) => Object.assign(m, { nullable: false }));
  await expect(write({ add: [file('b')] })).rejects.toThrow('NOT NULL on column m');
});

test('table features are kept, or refused by name', async () => {
  const { open, latest, write, other } = await table();
  await other({
    protocol: { minReaderVersion: 1, minWriterVersion: 7, readerFeatures: null, writerFeatures: ['appendOnly'] },
  });
  await write({ schema: evolve((await latest()).schema, shapeOf('m')) });
  await writeCheckpoint(open(), await latest());
  const protocol = { minReaderVersion: 2, minWriterVersion: 7, writerFeatures: ['appendOnly', 'columnMapping'] };
  expect((await latest()).protocol).toEqual(protocol);
  await other({ protocol: { ...protocol, writerFeatures: ['rowTracking'] } });
  await expect(write({ add: [file('b')] })).rejects.toThrow('with rowTracking');
  await other({ protocol: { ...protocol, minReaderVersion: 3, readerFeatures: ['deletionVectors'] } });
  await expect(latest()).rejects.toThrow('with deletionVectors');
});

test('a log that begins with a V2 checkpoint is refused for that, not as damaged', async () => {
  const { store, latest, write } = await table();
  await write({ add: [file('b')] });
  await store.put(commitKey(1).replace('json', 'checkpoint.80a083e8-7026-4e79-81be-64bd76c43a11.json'), Buffer.of());
  await store.delete([commitKey(0)]);
  await expect(latest()).rejects.toThrow('with v2Checkpoint');
});

test.each(['s3://elsewhere/x.parquet', '../x.parquet', 'a/%2E%2E/%2E%2E/x'])('the path %s is refused', async (path) => {
  const { latest, other } = await table();
  await other({ add: { ...file(path), dataChange: true } });
  await expect(latest()).rejects.toThrow(`has added ${path}`);
});
