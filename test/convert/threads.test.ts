import { BinaryWriter } from '@bufbuild/protobuf/wire';
import { seeded } from '../../bench/support/random';
import type { TableConfig } from '../../lib/config/table-config';
import { runTask, type Task } from '../../lib/convert/tasks';
import { evolve } from '../../lib/schema/evolve';
import { chunked, frame } from '../support/framing';
import { memoryStore } from '../support/memory-store';
import { defineProto } from '../support/proto';

const PROTO = 'syntax = "proto3"; message Row { int32 id = 1; string part = 2; sint32 rank = 3; bytes padding = 4; }';
const { below } = seeded(11);

/** Stands in for threads, which finish their tasks late and in any order. */
const runOnWorker = jest.fn(async (task: Task) => {
  await new Promise((resolve) => setTimeout(resolve, below(8)));
  return runTask(task);
});
jest.doMock('../../lib/convert/worker-pool', () => ({ runOnWorker }));
const { convertUpload }: typeof import('../../lib/convert/convert') = require('../../lib/convert/convert');

/** Enough for threads to be used for the last third. Two records are bad there: one in its key, and one elsewhere. */
const records = Array.from({ length: 2400 }, (_, id) => {
  const part = id === 2300 ? Uint8Array.of(0xff) : Buffer.from(`p${below(2) * below(12)}`);
  const writer = new BinaryWriter()
    .tag(1, 0)
    .int32(id)
    .tag(2, 2)
    .bytes(part)
    .tag(3, 0)
    .sint32(below(50) - 25);
  writer.tag(4, 2).bytes(new Uint8Array(8000));
  return (id === 2000 ? writer.raw(Uint8Array.of(0x0f)) : writer).finish();
});
const upload = frame('varint', records);

async function convert(config: Partial<TableConfig>, threads: number) {
  const { shape, options } = defineProto(PROTO, config).definition;
  const store = memoryStore();
  const request = { store, schema: evolve(undefined, shape), options, source: 'a key', uploadedAt: new Date(0) };
  const result = await convertUpload({ ...request, input: chunked(upload, [300_000]), batchBytes: 5e6, threads });
  const files = result.files.map(async ({ path, ...file }) => ({
    ...file,
    body: Buffer.from((await store.get(path))!).toString('base64'),
  }));
  return { ...result, files: await Promise.all(files), bad: result.bad.map(({ offset, reason }) => [offset, reason]) };
}

test.each([{ partitionBy: ['part'] }, { partitionBy: ['part'], sortBy: ['rank'] }])(
  'the files do not depend on the number of threads: %j',
  async (config) => {
    runOnWorker.mockClear();
    const alone = await convert(config, 1);
    expect(runOnWorker).not.toHaveBeenCalled();
    expect(alone).toMatchObject({ rows: 2398, bad: { length: 2 } });
    expect(await convert(config, 3)).toEqual(alone);
    expect(new Set(runOnWorker.mock.calls.map(([{ work }]) => Object.keys(work)[0]))).toEqual(
      new Set(['slice', 'records']),
    );
  },
);

test('nor does the record that a rejection names', async () => {
  const reason = (threads: number) =>
    convert({ partitionBy: ['part'], badRecords: 'reject-upload' }, threads).catch(String);
  const alone = await reason(1);
  expect(alone).toMatch(/reject-upload/);
  expect(await reason(3)).toBe(alone);
});
