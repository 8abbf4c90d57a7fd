import { writeCheckpoint } from '../../lib/delta/checkpoint';
import { type Change, commit } from '../../lib/delta/commit';
import type { DataFile } from '../../lib/delta/data-file';
import { DeltaLog } from '../../lib/delta/delta-log';
import {
  CommitConflictError,
  CommitUnknownError,
  DamagedTableError,
  UnsupportedTableError,
  VersionUnavailableError,
} from '../../lib/delta/log-errors';
import { commitKey, listLog, readCommit } from '../../lib/delta/log-files';
import type { Column } from '../../lib/schema/column';
import { evolve } from '../../lib/schema/evolve';
import type { TableShape } from '../../lib/schema/table-schema';
import { type MemoryStoreOptions, memoryStore } from '../support/memory-store';

const DAY = 86_400_000;
const shapeOf = (...columns: Column[]): TableShape => ({
  source: { language: 'protobuf', content: '', message: 'M' },
  columns: [{ name: 'p', id: 1, type: { kind: 'string' } }, ...columns],
  partitionBy: [{ column: 'p', source: ['p'] }],
  sortBy: [],
});
const nested = (name: string): Column => ({
  name: 'items',
  id: 2,
  type: { kind: 'list', element: { kind: 'struct', fields: [{ name, id: 1, type: { kind: 'int64' } }] } },
});
const schema = evolve(undefined, shapeOf(nested('n')));
const file = (path: string, p: string | null = 'x'): DataFile => ({
  path,
  size: 5_000_000_000,
  partitionValues: { p },
  stats: '{"numRecords":1,"maxValues":{"n":18446744073709551615}}',
  footerSize: 7,
});

function bucket() {
  let time = Date.UTC(2025, 0, 1);
  const clock = { now: () => time, sleep: async () => {} };
  const objects: NonNullable<MemoryStoreOptions['objects']> = new Map();
  const warnings: string[] = [];
  const open = (around?: MemoryStoreOptions['around']) =>
    new DeltaLog(memoryStore({ objects, now: clock.now, around }), { clock, onWarning: (text) => warnings.push(text) });
  return { open, objects, warnings, wait: (days: number) => (time += days * DAY) };
}
const write = (log: DeltaLog, change: Partial<Change>) =>
  commit(log, (base) => ({ operation: 'WRITE', schema: base?.schema ?? schema, ...change }));
const append = (log: DeltaLog, ...paths: string[]) => write(log, { add: paths.map((path) => file(path)) });
const create = (log: DeltaLog) => write(log, { properties: { 'delta.checkpointInterval': '3' } });
const paths = async (log: DeltaLog) => (await log.latest())!.files.map(({ path }) => path);
const isCommitPut = ({ method, key }: { method: string; key: string }) =>
  method === 'putIfAbsent' && /^_delta_log.*json$/.test(key);

/** A writer that stalls just before its first commit is put, while `meanwhile` runs. */
function stalling(open: ReturnType<typeof bucket>['open'], meanwhile: () => Promise<unknown>) {
  let stalled = false;
  return open(async (call, run) => {
    if (isCommitPut(call) && !stalled) {
      stalled = true;
      await meanwhile();
    }
    return run();
  });
}

describe('snapshots', () => {
  test('a warm reader makes one request, and then reads only new commits', async () => {
    const { open } = bucket();
    const calls: string[] = [];
    const reader = open(async ({ method, key }, run) => {
      calls.push(`${method} ${key}`);
      return run();
    });
    expect(await reader.latest()).toBeUndefined();
    await append(open(), 'a');
    const first = (await reader.latest())!;
    calls.length = 0;
    expect(await reader.latest()).toBe(first);
    expect(calls).toEqual(['list _delta_log/']);

    await append(open(), 'b');
    calls.length = 0;
    const second = (await reader.latest())!;
    expect(calls).toEqual(['list _delta_log/', `get ${commitKey(1)}`]);
    expect(second.files[0]).toBe(first.files[0]);
    expect(second.schema).toBe(first.schema);
    expect([first.files.length, second.files.length]).toEqual([1, 2]);
  });

  test.each([0, 1, 2, 4])('a warm reader notices a table made again with %d commits', async (commits) => {
    const { open, objects } = bucket();
    const reader = open();
    await append(reader, 'old0');
    await append(reader, 'old1');
    objects.clear();
    const added = Array.from({ length: commits }, (_, index) => `new${index}`);
    for (const path of added) await append(open(), path);
    expect((await reader.latest())?.files.map(({ path }) => path) ?? []).toEqual(added);
  });

  test('clean-up keeps every version of the retention period, and a reader left behind catches up', async () => {
    const { open, wait } = bucket();
    const [writer, reader] = [open(), open()];
    await create(writer);
    await append(writer, '1');
    const [kept] = (await reader.latest())!.files;
    for (const path of '234') await append(writer, path);
    wait(31);
    for (const path of '56') await append(writer, path);

    expect((await listLog(writer.store, 0)).map(({ version }) => version)).toEqual([3, 3, 4, 5, 6, 6]);
    expect(await paths(reader)).toEqual([...'123456']);
    expect((await reader.latest())!.files[0]).toBe(kept);
    expect((await reader.at(4)).files.map(({ path }) => path)).toEqual([...'1234']);
    for (const version of [2, 7, -1, 3.5]) await expect(reader.at(version)).rejects.toThrow(VersionUnavailableError);
  });

  test('a checkpoint gives exactly the snapshot that the commits give', async () => {
    const { open, objects } = bucket();
    const log = open();
    const odd = { ...file('proto'), partitionValues: JSON.parse('{"__proto__":"v","key_value":null}') };
    const bare = { path: 'bare', size: 1, partitionValues: {}, stats: '{}' };
    const add = [
      file('p=a%2Fb #+é😀/1', 'a/b #+é😀'),
      file('empty', ''),
      file('null', null),
      file('gone %'),
      odd,
      bare,
    ];
    await write(log, { add, transactions: ['t'] });
    await write(log, { remove: [file('gone %')] });
    const expected = (await log.latest())!;
    expect((await readCommit(log.store, 0))!.find(({ add }) => add)!.add!.path).toBe(
      'p=a%252Fb%20%23%2B%C3%A9%F0%9F%98%80/1',
    );

    await writeCheckpoint(log, expected);
    objects.delete(commitKey(0));
    expect(await open().latest()).toEqual(expected);
    expect(JSON.stringify((await open().latest())!.files)).toBe(JSON.stringify(expected.files));
    expect(expected.files.map(({ partitionValues }) => partitionValues.p).slice(1, 3)).toEqual(['', null]);
    expect(JSON.parse(Buffer.from(objects.get('_delta_log/_last_checkpoint')!.body).toString()).size).toBe(9);
  });

  test('a checkpoint drops expired transactions and tombstones', async () => {
    const { open, wait } = bucket();
    const log = open();
    await write(log, { add: [file('a'), file('b')], properties: { 'delta.checkpointInterval': '2' } });
    await write(log, { remove: [file('a')], transactions: ['old'] });
    wait(16);
    await write(log, { remove: [file('b')], transactions: ['new'] });
    const { transactions, tombstones } = (await open().latest())!;
    expect([[...transactions.keys()], [...tombstones.keys()]]).toEqual([['new'], ['b']]);
  });

  test.each(['', 'junk', '{"version":1}', '{"version":99}'])('_last_checkpoint %j is only a hint', async (hint) => {
    const log = bucket().open;
    await create(log());
    for (const path of '1234') await append(log(), path);
    await log().store.put('_delta_log/_last_checkpoint', Buffer.from(hint));
    expect(await paths(log())).toEqual([...'1234']);
  });

  test('a missing commit is an error, not a smaller table', async () => {
    const { open, objects } = bucket();
    for (const path of '012') await append(open(), path);
    objects.delete(commitKey(1));
    await expect(open().latest()).rejects.toThrow(DamagedTableError);
  });

  test('newer formats and protocols are refused', async () => {
    const foreign = async (key: string, content: object) => {
      const { open } = bucket();
      await append(open(), 'a');
      await open().store.put(key, Buffer.from(JSON.stringify(content)));
      return open();
    };
    const format = await foreign('_wirelake/format.json', { version: 3 });
    await expect(format.latest()).rejects.toThrow('needs storage format version 3');
    const reader = await foreign(commitKey(1), { protocol: { minReaderVersion: 3, minWriterVersion: 7 } });
    await expect(reader.latest()).rejects.toThrow('needs Delta reader version 3');
    const writer = await foreign(commitKey(1), { protocol: { minReaderVersion: 1, minWriterVersion: 7 } });
    expect(await paths(writer)).toEqual(['a']);
    await expect(append(writer, 'b')).rejects.toThrow(UnsupportedTableError);
  });
});

describe('commits', () => {
  test('racing writers all get in, once each', async () => {
    const { open } = bucket();
    const results = await Promise.all([...'abcdefgh'].map((path) => append(open(), path)));
    expect(results.map((result) => result!.version).sort()).toEqual([0, 1, 2, 3, 4, 5, 6, 7]);
    expect((await paths(open())).sort()).toEqual([...'abcdefgh']);
  });

  test.each(['an error', 'a refusal'])('a put that succeeded but answered with %s counts once', async (reply) => {
    const { open } = bucket();
    let lost = false;
    const log = open(async (call, run) => {
      const result = run();
      if (!isCommitPut(call) || lost) return result;
      lost = true;
      if (reply === 'an error') throw new Error('timeout');
      return false as typeof result;
    });
    expect((await append(log, 'a'))!.version).toBe(0);
    expect((await open().latest())!.version).toBe(0);
  });

  test('a compaction survives an append, but not the loss of a file that it removes', async () => {
    const { open } = bucket();
    await append(open(), 'a', 'b');
    const merge = (...from: string[]) => ({
      remove: from.map((path) => file(path)),
      add: [file(from.join(''))],
      dataChange: false,
    });
    await write(
      stalling(open, () => append(open(), 'c')),
      merge('a', 'b'),
    );
    expect(await paths(open())).toEqual(['c', 'ab']);
    const actions = (await readCommit(open().store, 2))!.slice(1);
    expect(actions.map(({ add, remove }) => (add ?? remove)!.dataChange)).toEqual([false, false, false]);

    const loser = stalling(open, () => write(open(), merge('ab', 'c')));
    await expect(write(loser, merge('c', 'ab'))).rejects.toThrow(CommitConflictError);
    expect(await paths(open())).toEqual(['abc']);
  });

  test.each([true, false])('a put into the cleaned-up past is no success (table existed: %s)', async (existed) => {
    const { open, wait } = bucket();
    if (existed) await create(open());
    const sleeper = stalling(open, async () => {
      await create(open());
      for (const path of '123') await append(open(), path);
      wait(31);
      for (const path of '456') await append(open(), path);
    });
    await expect(append(sleeper, 'lost')).rejects.toThrow(CommitUnknownError);
    expect(await paths(sleeper)).toEqual([...'123456']);
  });

  test('a failed checkpoint does not fail its commit', async () => {
    const { open, warnings } = bucket();
    const log = open(async ({ key }, run) => (key.endsWith('.parquet') ? Promise.reject(new Error('503')) : run()));
    await create(log);
    for (const path of '123') await append(log, path);
    expect(await paths(open())).toEqual([...'123']);
    expect(warnings).toHaveLength(1);
  });

  test('column mapping starts with the first rename, at any depth, and stays', async () => {
    const log = bucket().open();
    const become = async (name: string) =>
      (await commit(log, (base) => ({ operation: 'X', schema: evolve(base?.schema, shapeOf(nested(name))) })))!.latest;
    const plain = await become('n');
    expect(plain.protocol).toEqual({ minReaderVersion: 1, minWriterVersion: 2 });
    expect(JSON.stringify(plain.metadata)).not.toContain('columnMapping');
    for (const name of ['renamed', 'n']) {
      const { protocol, metadata } = await become(name);
      expect(protocol).toEqual({ minReaderVersion: 2, minWriterVersion: 5 });
      expect(metadata.id).toBe(plain.metadata.id);
      expect(JSON.parse(metadata.schemaString).fields[1].type.elementType.fields).toEqual([
        {
          name,
          type: 'long',
          nullable: true,
          metadata: { 'delta.columnMapping.id': 3, 'delta.columnMapping.physicalName': 'n' },
        },
      ]);
    }
  });
});
